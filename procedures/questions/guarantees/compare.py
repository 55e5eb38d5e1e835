"""`Compare`'s intervals: Stein's for normal output, and betting intervals for a metric with a range.

docs/compare.md has the argument.
"""

import math
from dataclasses import dataclass

import numpy as np

from procedures.questions.ranges import Range
from procedures.stats.betting import reach_below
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


def betting_interval(values: Floats, limits: Range, level: float) -> tuple[float, float]:
    mean = float(values.mean())
    below, above = betting_reaches(mean, float(values.var(ddof=1)), np.array(len(values)), limits, level)[
        :, 0
    ]
    return mean - float(below), mean + float(above)
