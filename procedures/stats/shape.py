"""What a sample shows of its distribution, and the widenings that keep t bounds honest when that is not normal."""

from typing import NamedTuple

import numpy as np

from procedures.stats.tally import Bools, Floats, Ints

ROUNDING = 1e-13  # Values that differ by less than this share of their size are equal.
UNSEEN_TERMS = (
    4  # terms that a tied sample's sum of squares gets: about what an exact binomial bound would add
)
FEW = 5  # A sample with fewer unequal values than this says nothing of how often they come.
COCHRAN = 25  # A t interval wants this many times the squared skewness in observations.
# Standard errors that are added to a skewness, as a small sample may not have shown its tail. With one, a lognormal
# mean from 30 values was missed in 6% of runs.
SKEWNESS_DOUBT = 2
FAR_APART = 10  # standard deviations between two systems, beyond which a rare event is not feared
PATIENCE_REPLICATIONS = 100  # replications before such a sample is believed
ENOUGH_EVENTS = 20  # A tied sample with this many unequal values borrows no other sample's step.
JUMP_SPREADS = 20  # interquartile ranges from the median, beyond which a value is a jump
THIN_REPLICATIONS = 150  # A smaller sample may not have shown a jump that another system has.


class Shape(NamedTuple):
    """An entry for each of several samples."""

    mean: Floats
    variance: Floats
    skewness: Floats
    range: Floats
    unequal: Floats  # how many values are not the commonest, if that is half the sample; else infinite
    commonest: Floats  # that value, in a tied sample
    rise: Floats  # how far above the median the greatest value is, if that is a jump; else 0
    fall: Floats  # the same, below

    @staticmethod
    def blank(k: int) -> "Shape":
        return Shape(*np.zeros((len(Shape._fields), k)))

    @staticmethod
    def of(rows: Floats, size: Floats | None = None) -> "Shape":
        """`size` is that of the values whose differences these are."""
        n = rows.shape[1]
        shifted = rows - rows[:, :1]
        offset = shifted.mean(axis=1)
        centred = shifted - offset[:, None]
        squares = np.square(centred)
        total = squares.sum(axis=1)
        # Each cube is scaled first, as one of a large value could overflow.
        scale = np.sqrt(np.where(total > 0, total / n, 1))[:, None]
        skewness = (centred / scale * (squares / scale**2)).mean(axis=1)
        ordered = np.sort(rows, axis=1)
        low, high = ordered[:, 0], ordered[:, -1]
        rounding = ROUNDING * (np.maximum(-low, high) if size is None else size)
        # A value that fills half the sample is at its middle.
        middles = ordered[:, [(n - 1) // 2, n // 2]].T
        unequal_to = [(np.abs(rows - middle[:, None]) > rounding[:, None]).sum(axis=1) for middle in middles]
        unequal = np.minimum(*unequal_to)
        tied = (unequal <= n / 2) & (n - unequal > 1)
        median = np.where(unequal_to[0] <= unequal_to[1], middles[0], middles[1])
        least_jump = JUMP_SPREADS * (ordered[:, -1 - n // 4] - ordered[:, n // 4]) + rounding
        return Shape(
            mean=rows[:, 0] + offset,
            variance=total / (n - 1),
            skewness=skewness,
            range=high - low,
            unequal=np.where(tied, unequal, np.inf),
            commonest=median,
            rise=np.where(high - median > least_jump, high - median, 0),
            fall=np.where(median - low > least_jump, median - low, 0),
        )

    def store(self, places: Ints, found: "Shape") -> None:
        for column, values in zip(self, found):
            column[places] = values

    def at(self, places: Ints) -> "Shape":
        return Shape(*(column[places] for column in self))

    @property
    def tied(self) -> Bools:
        return np.isfinite(self.unequal)

    @property
    def has_few_events(self) -> Bools:
        return self.unequal < ENOUGH_EVENTS

    def own_step_or(self, borrowed: float | Floats) -> Floats:
        """A sample borrows a step from the others only until it has enough events of its own."""
        return np.where(self.has_few_events, borrowed, self.range)

    def unseen(self, step: float | Floats) -> Floats:
        """What a tied sample's sum of squares gets for the values, `step` away, that it may not have shown."""
        return np.where(self.tied, UNSEEN_TERMS * np.square(step), 0)


def stretch(reach: Floats, skewness: Floats) -> Floats:
    """The factor, from 1 up, by which a bound `reach` standard deviations away is widened for skewness.

    In a skewed family, the variance at the true mean exceeds the sample's by skewness * sd * distance.
    """
    tilt = reach * skewness / 2
    return tilt + np.sqrt(1 + tilt * tilt)
