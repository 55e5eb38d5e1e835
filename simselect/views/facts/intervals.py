"""An estimate's two intervals, as the views read them.

A record has None both for an interval that does not exist, and for an end that a percentile or a ratio does not have
yet. Here the first stays None and the second is infinite, so that it can be shown as unknown.
"""

import math
from typing import NamedTuple

from simselect.records import Estimate


class Interval(NamedTuple):
    """A value and its ends. They need not be equally far from it."""

    centre: float | None
    low: float | None
    high: float | None

    @property
    def is_open(self) -> bool:
        return self.low == -math.inf or self.high == math.inf

    @property
    def known_part(self) -> tuple[float | None, float | None]:
        """Its ends, with the centre in place of one that is unknown."""
        low = self.centre if self.low == -math.inf else self.low
        high = self.centre if self.high == math.inf else self.high
        return low, high


def is_statistic(row: Estimate) -> bool:
    """Whether it is for a percentile or a ratio."""
    return row.statistic != "mean"


def lacks_a_value(row: Estimate) -> bool:
    """Although it has replications, as when a ratio would divide by zero."""
    return is_statistic(row) and row.n > 0 and row.mean is None


def of_value(row: Estimate) -> Interval:
    if is_statistic(row) and row.n:
        return _opened(row.mean, row.low, row.high)
    return Interval(row.mean, row.low, row.high)


def of_difference(row: Estimate) -> Interval:
    if is_statistic(row) and row.n and row.baseline is not None:
        return _opened(row.difference, row.difference_low, row.difference_high)
    return Interval(row.difference, row.difference_low, row.difference_high)


def _opened(centre: float | None, low: float | None, high: float | None) -> Interval:
    return Interval(centre, -math.inf if low is None else low, math.inf if high is None else high)
