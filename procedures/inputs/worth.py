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

MOST_RIVALS = 5  # that a system with few replications is set against


class Gain(NamedTuple):
    """What one rule gains, in the benefits' units."""

    value: float
    low: float
    picks: Floats  # for each system, the share of the replications in which the rule picks it
    stretches: Sequence[Stretch] = ()


def gains(terms: Terms, sources: Sources, benefits: Floats, alpha: float) -> tuple[int, list[Gain]]:
    """The leader, and the gain from each input and then from all. `benefits` has a column for each system.

    All the lower bounds share `alpha`.
    """
    leader = int(benefits.mean(axis=0).argmax())
    leads = benefits - benefits[:, [leader]]
    unit = float(np.abs(leads).max()) or 1.0  # In this unit, no power overflows or vanishes.
    leads = leads / unit
    level = alpha / (len(sources) + 1)
    fitter = Fitter(terms, leads)

    of_each = []
    for which, fit in enumerate(fitter.for_each_input(sources)):
        rule = _Rule(leads, leader, fit.held_out_means + fit.held_out_part(which))
        repeats = terms.folds.repeats[which]
        gain = rule.gain(unit, level, repeats)
        if is_ahead(rule.terms, level, repeats):
            gain = gain._replace(
                stretches=stretches(terms.draws[which], fit.given(which), leads, level, repeats)
            )
        of_each.append(gain)

    of_all = _Rule(leads, leader, held_out_with_pairs(fitter.of_all, leads)).gain(
        unit, level, max(terms.folds.repeats)
    )
    # Whoever knows all the inputs knows each.
    value = max(gain.value for gain in (of_all, *of_each))
    low = max(gain.low for gain in (of_all, *of_each))
    return leader, [*of_each, Gain(value, low, of_all.picks)]


def contenders(benefits: Sequence[Floats], alpha: float) -> list[int]:
    """The systems, but for those that are clearly behind one with more replications.

    A rule can be scored only on the replications that all its systems have. Without a system that is not the best, the
    gain can only be lower.
    """
    means = np.array([values.mean() for values in benefits])
    counts = np.array([len(values) for values in benefits])

    def is_beaten(system: int) -> bool:
        own = benefits[system]
        longer = np.flatnonzero(counts > len(own))
        rivals = longer[np.argsort(-means[longer])[:MOST_RIVALS]]
        return any(is_ahead(benefits[rival][: len(own)] - own, alpha / len(benefits)) for rival in rivals)

    return [system for system in range(len(benefits)) if not is_beaten(system)]


class _Rule:
    """It picks the system with the best prediction. `terms` are its gains over each system, in each replication."""

    def __init__(self, leads: Floats, leader: int, predicted: Floats) -> None:
        picked = predicted.argmax(axis=1)
        gained = np.take_along_axis(leads, picked[:, None], axis=1)
        self.terms = gained - leads
        picked[gained[:, 0] == 0] = leader  # Where the two tie, the fit has only tossed a coin.
        self._picks = np.bincount(picked, minlength=leads.shape[1]) / len(picked)

    def gain(self, unit: float, level: float, repeats: float) -> Gain:
        """Over the best system. That one is unknown, so this is the least over any system.

        Only the bound against the truly best system needs to hold, so each bound takes the whole level.
        """
        # A rule that departs from a system in a few replications may have been lucky in all of them.
        unseen = np.minimum(worse_than_seen(self.terms), -self.terms.max(axis=0))
        value = max(float(self.terms.mean(axis=0).min()), 0.0)
        low = float(lower_bounds(self.terms, unseen, level, repeats).min())
        return Gain(unit * value, unit * min(max(low, 0.0), value), self._picks)
