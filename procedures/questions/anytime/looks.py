"""The sample sizes at which a system is looked at, and the share of a bound's error that each look may spend."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from procedures.stats.shape import stretch
from procedures.stats.tally import Floats, Ints

STEPS = (1, 1.5, 2, 3, 4, 5, 7)  # times n0, in each power of ten: round numbers suit recorded output
DECADES = 10
DECAY = 0.9  # of the weight, from one look to the next


class Looks:
    """They depend on n0 alone, so that the same bounds hold whatever delta is tried."""

    def __init__(self, n0: int) -> None:
        self.sizes: Ints = np.unique(
            np.ceil(n0 * np.outer(10.0 ** np.arange(DECADES), STEPS)).astype(np.int64)
        )
        self._weights = (1 - DECAY) * DECAY ** np.arange(len(self.sizes))  # They sum to less than 1.

    def reach(self, level: float) -> Floats:
        """At each look, how many standard deviations from the mean a t bound lies, if they are to fail
        at any look with probability `level` at most."""
        return -scipy.special.stdtrit(self.sizes - 1, level * self._weights) / np.sqrt(self.sizes)


@dataclass(frozen=True)
class Width:
    """How far some bounds lie from their means: now, and at later looks if the output goes on as it has."""

    sizes: Ints
    reach: Floats  # by look
    look: Ints
    variance: Floats
    extra: Floats  # what the widenings add to the sum of squares
    skewness: Floats | None = None  # towards the bound's side, from 0 up
    doubt: float = 0  # standard errors that are added to the skewness

    def at(self, look: Ints) -> Floats:
        reach = self.reach[look]
        if self.skewness is not None:
            reach = reach * stretch(reach, self.skewness + self.doubt * np.sqrt(6 / self.sizes[look]))
        return reach * np.sqrt(self.variance + self.extra / (self.sizes[look] - 1))

    def now(self) -> Floats:
        return self.at(self.look)

    def look_for(self, room: Floats) -> Ints:
        """The first look, from the present one on, at which each is within its `room`; else the last."""
        low = np.broadcast_to(self.look, np.broadcast_shapes(room.shape, self.look.shape))
        high = np.full(low.shape, len(self.sizes) - 1)
        for _ in range(len(self.sizes).bit_length()):
            middle = (low + high) // 2
            fits = self.at(middle) <= room
            low, high = np.where(fits, low, np.minimum(middle + 1, high)), np.where(fits, middle, high)
        return high

    def of(self, places: Ints) -> "Width":
        skewness = None if self.skewness is None else self.skewness[places]
        return replace(
            self,
            look=self.look[places],
            variance=self.variance[places],
            extra=self.extra[places],
            skewness=skewness,
        )
