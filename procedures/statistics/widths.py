"""How far some one-sided bounds lie from their samples' estimates: now, and at later looks if the output goes on so."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
import scipy

from procedures.statistics.looks import Level
from procedures.stats.betting import reach_below, size_for
from procedures.stats.shape import PATIENCE_REPLICATIONS, THIN_REPLICATIONS, stretch
from procedures.stats.tally import Bools, Floats, Ints

ANY_WIDTH = 1e150  # Every bound that is not infinite is within it.


@dataclass(frozen=True)
class Width:
    """Each array has an entry for each sample. This base is for a parameter, which is exact."""

    level: Level
    look: Ints
    n: Ints  # It is the look's size, except at the end of recorded output.

    @property
    def sizes(self) -> Ints:
        return self.level.sizes

    def now(self) -> Floats:
        return self.at(self.look)

    def at(self, look: Ints) -> Floats:
        look, n = np.broadcast_arrays(look, np.maximum(self.sizes[look], self.n))
        return self._width(look, n)

    def _width(self, look: Ints, n: Ints) -> Floats:
        return np.zeros(look.shape)

    def look_for(self, room: Floats) -> Ints:
        """The first look, from the present one on, at which each is within its `room`; else the last."""
        low = np.broadcast_to(self.look, np.broadcast_shapes(room.shape, self.look.shape))
        high = np.full(low.shape, len(self.sizes) - 1)
        for _ in range(len(self.sizes).bit_length()):
            middle = (low + high) // 2
            fits = self.at(middle) <= room
            low = np.where(fits, low, np.minimum(middle + 1, high))
            high = np.where(fits, middle, high)
        return high

    def sizes_wanted(self) -> Ints:
        """For each that is infinite, the size at which it would not be; and 0 for the others."""
        first = self.look_for(np.full(len(self.look), ANY_WIDTH))
        return np.where(first > self.look, self.sizes[first], 0)

    def of(self, places: Ints) -> Self:
        arrays: dict[str, Any] = {}
        for field in fields(self):
            if isinstance(value := getattr(self, field.name), np.ndarray):
                arrays[field.name] = value[places]
        return replace(self, **arrays)


@dataclass(frozen=True)
class StudentWidth(Width):
    """A t bound. It is exact for normal output, and each field after the first only widens it."""

    variance: Floats
    extra: Floats  # what is added to the sum of squares
    skewness: Floats | None = None  # towards the bound's side, from 0 up
    doubt: float = 0  # standard errors that are added to the skewness
    jump: float = 0  # towards the bound's side, which some system has shown and a thin sample may not have
    waits: Bools | None = None  # whether a sample has varied too seldom to have a bound while it is small

    def _width(self, look: Ints, n: Ints) -> Floats:
        reach = self.level.reach(look, n)
        if self.skewness is not None:
            reach = reach * stretch(reach, self.skewness + self.doubt * np.sqrt(6 / n))
        width = reach * np.sqrt(self.variance + self.extra / (n - 1))
        if self.waits is not None:
            width = np.where(self.waits & (n < PATIENCE_REPLICATIONS), np.inf, width)
        if not self.jump:
            return width
        step = np.where(n < THIN_REPLICATIONS, self.jump, 0)
        # An event can be as common as this, and yet not show in n replications.
        unseen_share = -np.expm1(np.log(self.level.by_look[look]) / n)
        return np.maximum(width, step * unseen_share)


@dataclass(frozen=True)
class BinomialWidth(Width):
    """Clopper and Pearson's bound, which is exact for output that takes only two values."""

    share: Floats  # of the values that lie towards the bound's side
    step: float = 1  # from one value to the other

    def _width(self, look: Ints, n: Ints) -> Floats:
        events = self.share * n
        others = n - events
        most = scipy.special.betainccinv(events + 1, np.maximum(others, 1e-9), self.level.by_look[look])
        return self.step * (np.where(others > 0, most, 1) - self.share)


@dataclass(frozen=True)
class BettingWidth(Width):
    """A bound for any distribution within a range. It holds at every n, so the looks do not share its level."""

    room: Floats  # from the mean to the end of the range on the bound's side
    variance: Floats

    def _width(self, look: Ints, n: Ints) -> Floats:
        return reach_below(self.room, self.variance, n, self.level.chance)

    def look_for(self, room: Floats) -> Ints:
        """The same looks as the search gives, from a closed form."""
        size = size_for(self.room, self.variance, room, self.level.chance)
        look = np.where(size <= self.n, self.look, np.searchsorted(self.sizes, size))
        look = np.clip(look, self.look, len(self.sizes) - 1)
        while True:  # The closed form errs a little on the high side.
            may_be_late = (look > self.look) & (room > 0)
            if may_be_late.any():
                may_be_late &= self.at(np.maximum(look - 1, self.look)) <= room
            if not may_be_late.any():
                return look
            look = look - may_be_late
