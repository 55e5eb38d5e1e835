"""Reading an estimate's difference from the baseline, the standard or the leader."""

import math

from procedures.core.float_noise import NOISE_SHARE
from simselect.records import Estimate
from simselect.views.facts.intervals import is_statistic, lacks_a_value, of_value


def direction(row: Estimate) -> int:
    """1 if it is clearly higher, -1 if it is clearly lower, and otherwise 0. One known end can show that."""
    if row.difference is None or is_unchanged(row):
        return 0
    if row.difference_low is not None and row.difference_low > 0:
        return 1
    if row.difference_high is not None and row.difference_high < 0:
        return -1
    return 0


def better_or_worse(row: Estimate, goal: str) -> str:
    """Of a clear difference."""
    wanted_direction = 1 if goal == "max" else -1
    return "better" if direction(row) == wanted_direction else "worse"


def merit(row: Estimate, goal: str | None) -> tuple[bool, float]:
    """The least is best: by the difference, or failing that by the mean."""
    if lacks_a_value(row):
        return True, math.inf
    value = (row.mean or 0) if row.difference is None else row.difference
    return row.difference is None, value if goal == "min" else -value


def is_unchanged(row: Estimate) -> bool:
    """Whether it was the same as its baseline in every replication, but for rounding."""
    # A percentile of counts can have an interval of no width, though the values differ.
    if is_statistic(row):
        return row.is_unchanged
    if row.difference_low is None or row.difference_high is None:
        return False
    # A result of release 0.3.0 or before shows it only by an interval of no width.
    is_empty = max(-row.difference_low, row.difference_high) <= NOISE_SHARE * abs(row.mean or 0)
    return row.is_unchanged or is_empty


def share(row: Estimate, base: Estimate) -> float | None:
    """The difference as a share of the base's value, if that is clear of 0."""
    if row.difference is None or not base.mean:
        return None
    _, low, high = of_value(base)
    if low is not None and high is not None and low <= 0 <= high:
        return None
    return row.difference / abs(base.mean)


def relative_size(row: Estimate, base: Estimate) -> float:
    """To rank the changes of metrics that have different units."""
    found = share(row, base)
    if found is not None:
        return abs(found)
    larger = max(abs(row.mean or 0), abs(base.mean or 0), abs(row.difference or 0))
    return abs(row.difference or 0) / larger if larger else 0.0
