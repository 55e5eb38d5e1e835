"""`Compare`'s intervals for a precision: Stein's, betting intervals for a metric with a range, and a statistic's.

docs/methods/compare.md, ranges.md and statistics.md have the arguments.
"""

import math
from dataclasses import dataclass

import numpy as np

from procedures.questions.ranges import Range
from procedures.statistics.named import NamedStatistic
from procedures.statistics.statistic import Ends, IntervalTerms, ends_of
from procedures.stats.betting import least_mean_by_stakes, predictable_stakes, reach_below
from procedures.stats.intervals import two_sided_t
from procedures.stats.tally import Floats


@dataclass
class SteinStages:
    """How far one system has got. Its arrays have an entry for each metric."""

    pilot: int = 0  # its size, once it has ended
    pilot_squares: Floats | None = None
    df: int = 0  # of Stein's variance, once the second stage has ended
    variance: Floats | None = None

    def end_pilot(self, n: int, squares: Floats) -> None:
        self.pilot = n
        self.pilot_squares = squares

    def see(self, n: int, squares: Floats) -> None:
        """At the first size after the pilot, the variance is fixed from the growth of the sum of squares."""
        if self.pilot_squares is not None and not self.df:
            self.df = n - self.pilot
            self.variance = (squares - self.pilot_squares) / self.df

    def t(self, level: float) -> float:
        return two_sided_t(self.df or math.inf, level)


def range_of_studied(limits: Range, is_difference: bool) -> Range:
    low, high = limits
    return (low - high, high - low) if is_difference else limits


def betting_reaches(mean: float, variance: float, n: Floats, limits: Range, level: float) -> Floats:
    """How far below and above a sample's mean the true one can be, at each size `n`. Each side has half the level."""
    low, high = limits
    rooms = np.maximum([[mean - low], [high - mean]], 0)
    return reach_below(rooms, np.array(variance), np.atleast_1d(n).astype(np.int64), level / 2)


@dataclass(frozen=True)
class Bets:
    """One system's interval on a metric with a range. Each field is fixed before any output is seen."""

    limits: Range
    level: float
    half_width: float | None  # that the stakes aim at; None for a percentage, which takes the fixed stakes
    least_size: int  # that the sample is sure to reach

    def sides(self, values: Floats) -> list[tuple[Floats, Floats]]:
        """For the lower end and then the upper: the values' distances from that end of the range, and their stakes."""
        assert self.half_width is not None
        low, high = self.limits
        return [
            (rooms, predictable_stakes(rooms, high - low, self.half_width, self.least_size, self.level / 2))
            for rooms in (values - low, high - values)
        ]

    def reaches(self, values: Floats) -> Floats:
        """How far below and above the sample's mean the true one can be."""
        if self.half_width is None:
            n = np.array(len(values))
            return betting_reaches(values.mean(), values.var(ddof=1), n, self.limits, self.level)[:, 0]
        sides = self.sides(values)
        return np.array(
            [rooms.mean() - least_mean_by_stakes(rooms, stakes, self.level / 2) for rooms, stakes in sides]
        )

    def interval(self, values: Floats) -> tuple[float, float]:
        mean = values.mean()
        below, above = self.reaches(values)
        return float(mean - below), float(mean + above)


def interval_at_look(statistic: NamedStatistic, samples: list[Floats], chance: float) -> Ends:
    """For one sample's statistic, or its difference from a second's. Their size must be fixed in advance.

    The rows are paired, which is right with common random numbers or without.
    """
    bases = [None] if len(samples) == 1 else [1, None]
    terms = IntervalTerms([], bases, paired=True, alpha=chance, widens=True)
    figures, changes = statistic.estimates(dict(enumerate(samples)), terms)
    low, high = ends_of(figures[0] if len(samples) == 1 else changes[0])
    if math.isnan(low) or math.isnan(high):
        return -math.inf, math.inf
    unseen = statistic.unseen_reach(samples, chance)
    return low - unseen, high + unseen
