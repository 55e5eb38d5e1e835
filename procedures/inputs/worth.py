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
    value: float
    low: float
    stretches: Sequence[Stretch] = ()


class Gains(NamedTuple):
    leader: int  # the system with the best mean
    of_each: list[Gain]
    of_all: Gain


def gains(draws: Sequence[np.ndarray], sources: Sources, benefits: Floats, alpha: float) -> Gains:
    """`benefits` has a column for each system, and more is better. All the lower bounds share `alpha`."""
    leader = int(benefits.mean(axis=0).argmax())
    leads = benefits - benefits[:, [leader]]
    unit = float(np.abs(leads).max()) or 1.0  # In this unit, no power overflows or vanishes.
    leads = leads / unit
    level = alpha / (len(draws) + 1)
    fitter = Fitter(Terms.of(draws), leads)

    of_each = []
    for which, fit in enumerate(fitter.for_each_input(sources)):
        terms = _gains_over_each(leads, fit.held_out_means + fit.held_out_part(which))
        value, low = _value_and_bound(terms, level)
        found = stretches(draws[which], fit.given(which), leads, level) if is_ahead(terms, level) else []
        of_each.append(Gain(unit * value, unit * low, found))

    terms = _gains_over_each(leads, held_out_with_pairs(fitter.of_all, leads))
    value, low = _value_and_bound(terms, level)
    # Who knows all the inputs knows each.
    of_all = Gain(
        max(unit * value, *(gain.value for gain in of_each)),
        max(unit * low, *(gain.low for gain in of_each)),
    )
    return Gains(leader, of_each, of_all)


def _gains_over_each(benefits: Floats, predicted: Floats) -> Floats:
    """In each replication, by how much the system with the best prediction beat each system."""
    picked = np.take_along_axis(benefits, predicted.argmax(axis=1)[:, None], axis=1)
    return picked - benefits


def _value_and_bound(terms: Floats, level: float) -> tuple[float, float]:
    """Of the gain over the best system. That one is unknown, so each is the least over any system.

    Only the bound against the truly best system needs to hold, so each bound takes the whole level.
    """
    # A rule that departs from a system in a few replications may have been lucky in all of them.
    unseen = np.minimum(worse_than_seen(terms), -terms.max(axis=0))
    value = max(float(terms.mean(axis=0).min()), 0.0)
    low = float(lower_bounds(terms, unseen, level).min())
    return value, min(max(low, 0.0), value)
