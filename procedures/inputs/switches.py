"""At which values of one input another system is better than the leader. These describe, and promise nothing."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from procedures.inputs.levels import FEW_LEVELS, is_ordered, levels_of
from procedures.stats.constants import t_quantile
from procedures.stats.tally import Floats, Ints

LEAST_REPLICATIONS = 5  # in a stretch
# A stretch ends only where the leader is ahead at this level.
GAP_LEVEL = 0.05
NEAR_SHARE = 0.02  # of the draws. An edge's last digit is finer than the span of so many on each side of it.


class Stretch(NamedTuple):
    """An end is None if the stretch goes on to the last value that was drawn. For a text, both are that text."""

    system: int
    start: Any
    end: Any


class _Run(NamedTuple):
    """The levels from the place `first`, up to the place `stop`."""

    system: int
    first: int
    stop: int


def stretches(
    values: np.ndarray, fitted: Floats, leads: Floats, level: float, repeats: float
) -> list[Stretch]:
    """Those in which one system has the best fitted lead over the leader, and the replications bear that out."""
    levels, places, _ = levels_of(values)
    best = np.zeros(len(levels), int)
    best[places] = fitted.argmax(axis=1)
    changes = np.flatnonzero(np.diff(best)) + 1 if is_ordered(values) else np.arange(1, len(levels))
    ends = itertools.pairwise([0, *changes.tolist(), len(levels)])
    runs = [_Run(int(best[first]), first, stop) for first, stop in ends]
    runs = [run for run in runs if is_ahead(_leads_in(run, places, leads), level, repeats)]
    if not is_ordered(values):
        return [Stretch(run.system, str(levels[run.first]), str(levels[run.first])) for run in runs]
    return [
        Stretch(system, _edge(levels, first, first), _edge(levels, stop, stop - 1))
        for system, first, stop in _without_false_gaps(runs, places, leads)
    ]


def _leads_in(run: _Run, places: Ints, leads: Floats) -> Floats:
    return leads[(run.first <= places) & (places < run.stop), run.system]


def _without_false_gaps(runs: list[_Run], places: Ints, leads: Floats) -> list[_Run]:
    """A polynomial ripples beside a jump, which cuts a stretch into pieces, or ends it early."""

    def is_real(gap: _Run) -> bool:
        return is_ahead(-_leads_in(gap, places, leads), GAP_LEVEL)

    joined: list[_Run] = []
    for run in runs:
        if (
            joined
            and joined[-1].system == run.system
            and not is_real(_Run(run.system, joined[-1].stop, run.first))
        ):
            joined[-1] = joined[-1]._replace(stop=run.stop)
        else:
            joined.append(run)
    count = int(places.max()) + 1
    if joined and not is_real(_Run(joined[0].system, 0, joined[0].first)):
        joined[0] = joined[0]._replace(first=0)
    if joined and not is_real(_Run(joined[-1].system, joined[-1].stop, count)):
        joined[-1] = joined[-1]._replace(stop=count)
    return [run for run in joined if (run.first, run.stop) != (0, count)]


def _edge(levels: np.ndarray, gap: int, inside: int) -> Any:
    """At the gap before that level: a round number in the gap, or for a discrete input the level `inside`."""
    if gap in (0, len(levels)):
        return None
    near = math.ceil(NEAR_SHARE * len(levels))
    around = levels[max(gap - near, 0) : gap + near]
    if levels.dtype.kind != "f" or len(levels) <= FEW_LEVELS or not np.isfinite(around).all():
        value = levels[inside].item()
        return value if math.isfinite(value) else str(value)
    decimals = -math.floor(math.log10(np.ptp(around)))
    return round(float(levels[gap - 1 : gap + 1].mean()), decimals) + 0.0


def is_ahead(leads: Floats, level: float, repeats: float = 1) -> bool:
    """Whether the mean, or that of every column, is above 0 by Student's test. Every `repeats` leads count as one."""
    n = len(leads) / repeats
    if n < LEAST_REPLICATIONS:
        return False
    reach = t_quantile(n - 1, level) * leads.std(axis=0, ddof=1) / math.sqrt(n)
    return bool((leads.mean(axis=0) > reach).all())
