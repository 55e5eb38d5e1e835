"""At which values of one input another system is better than the leader. These describe, and promise nothing."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from procedures.inputs.terms import FEW_LEVELS, is_numeric, levels_of
from procedures.stats.constants import t_quantile
from procedures.stats.tally import Floats

LEAST_REPLICATIONS = 5  # in a stretch
DIGITS_OF_SPREAD = 2  # An edge is rounded as the input's interquartile range would be, to so many digits.


class Stretch(NamedTuple):
    """An end is None if the stretch goes on to the last value that was drawn. For a text, both are that text."""

    system: int
    start: Any
    end: Any


def stretches(values: np.ndarray, fitted: Floats, leads: Floats, level: float) -> list[Stretch]:
    """Those in which one system has the best fitted lead over the leader, and the replications bear that out."""
    levels, places, _ = levels_of(values)
    best = np.zeros(len(levels), int)
    best[places] = fitted.argmax(axis=1)
    is_ordered = is_numeric(values)
    changes = np.flatnonzero(np.diff(best)) + 1 if is_ordered else np.arange(1, len(levels))
    found = []
    for first, stop in itertools.pairwise([0, *changes.tolist(), len(levels)]):
        system = int(best[first])
        if not is_ahead(leads[(first <= places) & (places < stop), system], level):
            continue
        if is_ordered:
            found.append(Stretch(system, _edge(levels, first, first), _edge(levels, stop, stop - 1)))
        else:
            found.append(Stretch(system, str(levels[first]), str(levels[first])))
    return found


def _edge(levels: np.ndarray, gap: int, inside: int) -> Any:
    """At the gap before that level: a round number in the gap, or for a discrete input the level `inside`."""
    if gap in (0, len(levels)):
        return None
    if levels.dtype.kind != "f" or len(levels) <= FEW_LEVELS:
        return levels[inside].item()
    lower_quartile, upper_quartile = np.percentile(levels, (25, 75))
    decimals = DIGITS_OF_SPREAD - 1 - math.floor(math.log10(upper_quartile - lower_quartile))
    return round(float(levels[gap - 1 : gap + 1].mean()), decimals) + 0.0


def is_ahead(leads: Floats, level: float) -> bool:
    """Whether the mean, or that of every column, is above 0 by Student's test."""
    n = len(leads)
    if n < LEAST_REPLICATIONS:
        return False
    reach = t_quantile(n - 1, level) * leads.std(axis=0, ddof=1) / math.sqrt(n)
    return bool((leads.mean(axis=0) > reach).all())
