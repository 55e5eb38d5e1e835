"""How much better one could choose by knowing the inputs: the expected value of perfect information.

A fit gives a rule, which picks a system from the inputs. No rule gains more on average than the best rule does. So
the gain of a rule that was fitted to other replications is a lower estimate, and noise cannot raise it. Taking the
best system in each replication would count the noise as information.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procedures.inputs.additive import Fitter, Sources
from procedures.inputs.bounds import lower_bounds, worse_than_seen
from procedures.inputs.pairs import held_out_with_pairs
from procedures.inputs.switches import Stretch, is_ahead, stretches
from procedures.inputs.terms import Terms
from procedures.stats.tally import Floats


class Gain(NamedTuple):
    """What one rule gains, in the benefits' units."""

    value: float
    low: float
    picks: Floats  # for each system, the share of the replications in which the rule picks it
    stretches: Sequence[Stretch] = ()


def gains(
    draws: Sequence[np.ndarray], sources: Sources, benefits: Floats, alpha: float
) -> tuple[list[Gain], Gain]:
    """Of each input, and of all. `benefits` has a column for each system. All the lower bounds share `alpha`."""
    leader = int(benefits.mean(axis=0).argmax())
    leads = benefits - benefits[:, [leader]]
    unit = float(np.abs(leads).max()) or 1.0  # In this unit, no power overflows or vanishes.
    leads = leads / unit
    level = alpha / (len(draws) + 1)
    fitter = Fitter(Terms.of(draws), leads)

    of_each = []
    for which, fit in enumerate(fitter.for_each_input(sources)):
        rule = _Rule(leads, fit.held_out_means + fit.held_out_part(which))
        gain = rule.gain(unit, level)
        if is_ahead(rule.terms, level):
            gain = gain._replace(stretches=stretches(draws[which], fit.given(which), leads, level))
        of_each.append(gain)

    of_all = _Rule(leads, held_out_with_pairs(fitter.of_all, leads)).gain(unit, level)
    # Whoever knows all the inputs knows each.
    value = max(gain.value for gain in (of_all, *of_each))
    low = max(gain.low for gain in (of_all, *of_each))
    return of_each, Gain(value, low, of_all.picks)


class _Rule:
    """It picks the system with the best prediction. `terms` are its gains over each system, in each replication."""

    def __init__(self, benefits: Floats, predicted: Floats) -> None:
        picked = predicted.argmax(axis=1)
        self.terms = np.take_along_axis(benefits, picked[:, None], axis=1) - benefits
        self._picks = np.bincount(picked, minlength=benefits.shape[1]) / len(picked)

    def gain(self, unit: float, level: float) -> Gain:
        """Over the best system. That one is unknown, so this is the least over any system.

        Only the bound against the truly best system needs to hold, so each bound takes the whole level.
        """
        # A rule that departs from a system in a few replications may have been lucky in all of them.
        unseen = np.minimum(worse_than_seen(self.terms), -self.terms.max(axis=0))
        value = max(float(self.terms.mean(axis=0).min()), 0.0)
        low = float(lower_bounds(self.terms, unseen, level).min())
        return Gain(unit * value, unit * min(max(low, 0.0), value), self._picks)
