"""A space of designs as a proposer sees it: a design is a row of places, one on each axis."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from procedures.core import total_moves
from procedures.core.machine import Refusal
from procedures.core.total import Summed, TotalRule
from procedures.stats.tally import Bools, Floats, Ints

MOST_COARSE_VALUES = 50  # An axis of fractions with more stands for a continuous parameter.
MOST_DRAWN = 300_000  # designs, to see which `where` allows
DRAWN_AT_ONCE = 2000
ENOUGH_FOUND = 100  # allowed designs, after which no more are drawn
LEAST_FOUND = 20  # below which there are too few to search among
MOST_KNOWN = 200  # that `some_allowed` gives


@dataclass(frozen=True)
class Axis:
    """The values that one parameter can take."""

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


@dataclass(frozen=True, repr=False)
class Region:
    """What a procedure is told of a space."""

    axes: tuple[Axis, ...]
    allows: Callable[[dict[str, Any]], object] | None
    constants: Mapping[str, Any] = field(default_factory=dict)  # that a study gives every design


class Lattice:
    """Knows which rows of places are designs, and which designs lie next to each other."""

    def __init__(
        self,
        axes: Sequence[Axis],
        is_allowed: Callable[[dict[str, Any]], object] | None,
        summed: Summed | None = None,
    ) -> None:
        """A total is given as `is_allowed`; or as `summed`, if there is another condition too."""
        if isinstance(is_allowed, TotalRule):
            summed = Summed(is_allowed, {axis.name: axis.values for axis in axes})
            is_allowed = None
        self.axes = list(axes)
        self.lengths: Ints = np.array([len(axis.values) for axis in axes], np.int64)
        self.is_ordered: Bools = np.array([axis.is_ordered for axis in axes])
        self._summed = summed
        self._is_allowed = is_allowed
        # A search sets this, to keep away from some rows that `where` allows. Its answers change as the search learns.
        self.is_avoided: Callable[[Ints], Bools] | None = None

    @cached_property
    def ends(self) -> tuple[Ints, Ints]:
        """The first and the last place on each axis, leaving out those that a total puts beyond reach."""
        ends = np.stack([np.zeros_like(self.lengths), self.lengths - 1])
        if (summed := self._summed) is not None:
            ends = np.sort(summed.placed(np.stack([summed.firsts, summed.lasts]), ends), axis=0)
        return ends[0], ends[1]

    def parameters(self, design: Sequence[int]) -> dict[str, Any]:
        return {axis.name: axis.values[place] for axis, place in zip(self.axes, design)}

    def allowed(self, designs: Ints) -> Bools:
        """Those that lie on the axes, that `where` allows, and that are not avoided."""
        allowed = np.asarray(((designs >= 0) & (designs < self.lengths)).all(axis=1))
        if self._summed is not None:
            allowed[allowed] = self._summed.are_met(self._summed.ranks_of(designs[allowed]))
        if self._is_allowed is not None:
            rows = designs[allowed].tolist()
            allowed[allowed] = [bool(self._is_allowed(self.parameters(row))) for row in rows]
        if self.is_avoided is not None:
            allowed[allowed] = ~self.is_avoided(designs[allowed])
        return allowed

    def snapped(self, designs: Ints, box: tuple[Ints, Ints] | None = None) -> Ints:
        """Each row, moved onto the axes, and to a nearby row that meets any total. `allowed` still has the last word.

        What a row becomes depends on no other row. With a `box`, of first and last places, the move keeps within that
        as far as the axes' steps let it.
        """
        designs = designs.clip(0, self.lengths - 1)
        if (summed := self._summed) is None:
            return designs
        ranks = summed.ranks_of(designs)
        misses = ~summed.are_met(ranks)
        ranks[misses] = total_moves.snapped(summed, ranks[misses], *summed.terms_between(*box or self.ends))
        return summed.placed(ranks, designs)

    def uniform(self, rng: np.random.Generator, count: int, box: tuple[Ints, Ints] | None = None) -> Ints:
        """Random rows from all over the space, or a `box` in it. They meet any total, but no other `where`."""
        low, high = box or self.ends
        designs = rng.integers(low, high + 1, size=(count, len(self.axes)))
        if (summed := self._summed) is None:
            return designs
        ranks = summed.ranks_of(designs)
        misses = ~summed.are_met(ranks)
        ranks[misses] = total_moves.drawn(summed, rng, int(misses.sum()), *summed.terms_between(low, high))
        return summed.placed(ranks, designs)

    def some_allowed(self, seed: int) -> Ints:
        """Distinct allowed designs from all over the space."""
        rng = np.random.default_rng(seed)
        found = np.zeros((0, len(self.axes)), np.int64)
        for _ in range(MOST_DRAWN // DRAWN_AT_ONCE):
            designs = self.uniform(rng, DRAWN_AT_ONCE)
            found = np.unique(np.concatenate([found, designs[self.allowed(designs)]]), axis=0)
            if len(found) >= ENOUGH_FOUND:
                break
        if len(found) < min(LEAST_FOUND, math.prod(self.lengths.tolist())):
            raise Refusal(
                f"where, with any limits on parameters, allows only {len(found)} of {MOST_DRAWN:,} designs that were "
                f"drawn at random, which is too few to search among. {self._advice()}"
            )
        return rng.permutation(found)[:MOST_KNOWN]

    def _advice(self) -> str:
        if self._summed is not None:
            return "Narrow the axes to what the limits allow, or list the designs with grid."
        return (
            "Narrow the axes. If some parameters share a total or a budget, say so with "
            'where=simselect.Total(["a", "b"], 100), or with at_most=100; in a study, '
            'where = { of = ["a", "b"], total = 100 }.'
        )

    def neighbours(self, design: Ints, steps: Ints | None = None) -> Ints:
        """The allowed designs that differ on one axis: by one step, or by its entry in `steps`, or in category.

        Under a total, they include those in which one axis gains and another pays for it.
        """
        found = [np.empty((0, len(design)), np.int64)]
        for number, axis in enumerate(self.axes):
            step = 1 if steps is None else steps[number]
            last = len(axis.values) - 1
            own = design[number]
            places = {max(own - step, 0), min(own + step, last)} if axis.is_ordered else set(range(last + 1))
            moved = np.tile(design, (len(places - {own}), 1))
            moved[:, number] = sorted(places - {own})
            found.append(moved)
        if (summed := self._summed) is not None:
            own_steps = np.ones_like(summed.columns) if steps is None else steps[summed.columns]
            ranks = total_moves.transfers(summed, summed.ranks_of(design[None])[0], own_steps)
            found.append(summed.placed(ranks, np.tile(design, (len(ranks), 1))))
        designs = np.concatenate(found)
        return designs[self.allowed(designs)]
