"""The part of the space that the explorer is looking at. It spans all the categories."""

from dataclasses import dataclass

import numpy as np

from procedures.core.lattice import Lattice
from procedures.stats.tally import Floats, Ints

LEAST_RADIUS = 1.5  # steps, so that a design's neighbours are always inside
MOST_WIDENING = 1.3
MOST_OPTIMA = 0.85  # the share of the possible optima whose distance sets the radius


@dataclass(frozen=True)
class Pace:
    reach: float  # times that distance
    most_shrinking: float  # the factor in one round


# On steep ground a wide box is mostly wasted. On gentle ground only a wide box shows the slopes.
CLOSING_IN = Pace(reach=2.0, most_shrinking=0.82)
KEEPING_WIDE = Pace(reach=3.5, most_shrinking=0.88)


@dataclass(frozen=True)
class Box:
    lattice: Lattice
    centre: Floats
    radius: Floats

    @staticmethod
    def whole(lattice: Lattice) -> "Box":
        first, last = lattice.ends
        half = (last - first) / 2
        return Box(lattice, (first + last) / 2, np.maximum(half, 0.5))

    @property
    def low(self) -> Ints:
        low = np.ceil(self.centre - self.radius - 1e-9).clip(min=0)
        return np.where(self.lattice.is_ordered, low, 0).astype(np.int64)

    @property
    def high(self) -> Ints:
        last = self.lattice.lengths - 1
        high = np.minimum(np.floor(self.centre + self.radius + 1e-9), last)
        return np.where(self.lattice.is_ordered, high, last).astype(np.int64)

    def scaled(self, designs: Ints) -> Floats:
        """The ordered axes, from -1 to 1 across the box."""
        middle = (self.low + self.high) / 2
        half = np.maximum((self.high - self.low) / 2, 0.5)
        return ((designs - middle) / half)[:, self.lattice.is_ordered]

    def uniform(self, rng: np.random.Generator, count: int) -> Ints:
        return self.lattice.uniform(rng, count, (self.low, self.high))

    def snapped(self, designs: Ints) -> Ints:
        """Each row, moved into the box, and to any total."""
        return self.lattice.snapped(designs.clip(self.low, self.high), (self.low, self.high))

    def around(self, favourite: Ints, optima: Ints, pace: Pace) -> "Box":
        """The next box: centred on the favourite, and reaching the designs that may yet prove best."""
        wanted = pace.reach * np.quantile(np.abs(optima - favourite), MOST_OPTIMA, axis=0)
        present = np.maximum(favourite - self.low, self.high - favourite)
        least = pace.most_shrinking * np.minimum(present, self.radius)
        # A favourite at the edge may be on its way out of the box.
        stride = np.abs(favourite - self.centre) * self._is_at_edge(favourite)
        least = np.maximum(least, MOST_WIDENING * stride)
        most = np.maximum(MOST_WIDENING * self.radius, np.minimum(present, wanted / pace.reach))
        radius = np.clip(wanted, least, np.maximum(most, least)).clip(LEAST_RADIUS, self.lattice.lengths)
        return Box(self.lattice, favourite.astype(float), np.maximum(radius, LEAST_RADIUS))

    def _is_at_edge(self, design: Ints) -> Floats:
        at_low = (design <= self.low) & (self.low > 0)
        at_high = (design >= self.high) & (self.high < self.lattice.lengths - 1)
        return (at_low | at_high).astype(float)
