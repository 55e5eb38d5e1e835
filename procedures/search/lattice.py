"""A space of designs as the explorer sees it: a design is a row of places, one on each axis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from procedures.stats.tally import Bools, Floats, Ints

MOST_COARSE_VALUES = 50  # An axis of fractions with more stands for a continuous parameter.


@dataclass(frozen=True)
class Axis:
    name: str
    values: Sequence[Any]  # ascending, if they are numbers
    is_ordered: bool

    @property
    def is_fine(self) -> bool:
        """Whether one step on it is too small to matter."""
        if not self.is_ordered or len(self.values) <= MOST_COARSE_VALUES:
            return False
        return isinstance(self.values[0], float) or len(self.values) > 100 * MOST_COARSE_VALUES

    def numbers(self, places: Ints) -> Floats:
        if isinstance(self.values, range):
            return self.values.start + self.values.step * places.astype(float)
        return self._numbers[places]

    @cached_property
    def _numbers(self) -> Floats:
        return np.array(self.values, float)


class Lattice:
    def __init__(self, axes: Sequence[Axis], is_allowed: Callable[[dict[str, Any]], object] | None) -> None:
        self.axes = list(axes)
        self.lengths: Ints = np.array([len(axis.values) for axis in axes], np.int64)
        self.is_ordered: Bools = np.array([axis.is_ordered for axis in axes])
        self._is_allowed = is_allowed

    def parameters(self, design: Sequence[int]) -> dict[str, Any]:
        return {axis.name: axis.values[place] for axis, place in zip(self.axes, design)}

    def allowed(self, designs: Ints) -> Bools:
        """Those that lie on the axes, and that `where` allows."""
        allowed = np.asarray(((designs >= 0) & (designs < self.lengths)).all(axis=1))
        if self._is_allowed is not None:
            rows = designs[allowed].tolist()
            allowed[allowed] = [bool(self._is_allowed(self.parameters(row))) for row in rows]
        return allowed

    def uniform(self, rng: np.random.Generator, count: int) -> Ints:
        return rng.integers(self.lengths, size=(count, len(self.axes)))

    def neighbours(self, design: Ints, steps: Ints | None = None) -> Ints:
        """The allowed designs that differ on one axis: by one step, or by its entry in `steps`, or in category."""
        found = [np.empty((0, len(design)), np.int64)]
        for number, axis in enumerate(self.axes):
            step = 1 if steps is None else steps[number]
            last = len(axis.values) - 1
            own = design[number]
            places = {max(own - step, 0), min(own + step, last)} if axis.is_ordered else set(range(last + 1))
            moved = np.tile(design, (len(places - {own}), 1))
            moved[:, number] = sorted(places - {own})
            found.append(moved)
        designs = np.concatenate(found)
        return designs[self.allowed(designs)]
