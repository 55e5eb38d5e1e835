"""At which values of one input another system is better than the leader. These describe, and promise nothing."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from procedures.inputs.terms import is_numeric, levels_of
from procedures.stats.constants import t_quantile
from procedures.stats.tally import Floats

LEAST_REPLICATIONS = 5  # in a stretch


class Stretch(NamedTuple):
    """Its ends are values that were drawn, or None beyond the last of those. For a text, both are that text."""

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
        start = None if is_ordered and first == 0 else levels[first].item()
        end = None if is_ordered and stop == len(levels) else levels[stop - 1].item()
        found.append(Stretch(system, start, end))
    return found


def is_ahead(leads: Floats, level: float) -> bool:
    """Whether the mean, or that of every column, is above 0 by Student's test."""
    n = len(leads)
    if n < LEAST_REPLICATIONS:
        return False
    reach = t_quantile(n - 1, level) * leads.std(axis=0, ddof=1) / math.sqrt(n)
    return bool((leads.mean(axis=0) > reach).all())
