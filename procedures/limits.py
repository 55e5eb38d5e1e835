"""Limits on the means of metrics, and which systems are shown to meet them or to be out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
import scipy
from pydantic import model_validator

from procedures.bounds import Samples
from procedures.looks import Width
from procedures.settings import Entry, Number, Positive, must
from procedures.tally import Floats, Ints

MEETS_SHARE = 0.5  # of the limits' alpha, for the bounds by which a system meets them; the rest is for "out"
USUAL_REACH = 3.5  # standard errors from a mean to its bound
DOUBT = (
    2  # standard errors of skewness: a small sample that seems to meet a limit may not have shown its tail
)


class Limit(Entry):
    at_least: Number | None = None
    at_most: Number | None = None
    tolerance: Positive

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, data: Any) -> Any:
        if not hasattr(data, "keys") and not isinstance(data, Limit):
            raise ValueError(
                f"{data!r} is not a limit. Write one such as {{'at_most': 5, 'tolerance': 0.5}}."
            )
        if hasattr(data, "keys") and "tolerance" not in data and set(data) <= set(cls.model_fields):
            raise ValueError(
                "tolerance is missing. Give how far inside the limit a mean must be, in the metric's units, for its "
                "system to be sure of being considered. The answer always meets the limit itself. Halving the "
                "tolerance can cost four times the replications."
            )
        return data

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("a limit needs at_most or at_least, or both.")
        if self.at_least is None or self.at_most is None:
            return self
        if self.at_least >= self.at_most:
            raise ValueError(
                f"at_least = {self.at_least:g} and at_most = {self.at_most:g} contradict each other. Make at_least "
                "the smaller."
            )
        if self.at_most - self.at_least < 2 * self.tolerance * (1 - 1e-9):
            raise ValueError(
                f"no mean is between {self.at_least:g} and {self.at_most:g} with tolerance = {self.tolerance:g} to "
                "spare on both sides. Lower the tolerance, or widen the limits."
            )
        return self

    def shortfall(self, mean: float) -> float:
        under = -math.inf if self.at_least is None else self.at_least - mean
        return max(under, -math.inf if self.at_most is None else mean - self.at_most)

    def words(self) -> str:
        sides = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{side} {value:.12g}" for side, value in sides.items() if value is not None)


Limits = Annotated[dict[str, Limit], must(bool, "a mapping of one or more metrics to their limits")]


def in_words(limits: dict[str, Limit]) -> str:
    return ", ".join(f"{metric} {limit.words()}" for metric, limit in limits.items())


@dataclass(frozen=True)
class _Side:
    """One side of a limit, turned so that the mean must be at least `edge`."""

    metric: str
    samples: Samples
    edge: float
    tolerance: float
    most_room: Floats  # each system's upper bound on its mean less the edge

    def room(self, systems: Ints | int) -> Floats:
        return self.samples.shape.mean[systems] - self.edge

    def words(self) -> str:
        sign = self.samples.sign
        return f"{self.metric} {'at least' if sign > 0 else 'at most'} {sign * self.edge + 0:.12g}"


class Feasibility:
    """A system `meets` the limits when it is shown to, and is `out` when it is shown not to meet them with their
    tolerances to spare. It may be both. `answers` is how many systems must not be out wrongly."""

    def __init__(
        self,
        limits: dict[str, Limit],
        follow: Callable[[int, float], Samples],
        k: int,
        alpha: float,
        answers: int,
    ) -> None:
        self.sides = [
            _Side(metric, follow(column, sign), sign * edge, limit.tolerance, np.full(k, np.inf))
            for column, (metric, limit) in enumerate(limits.items(), 1)
            for sign, edge in ((1, limit.at_least), (-1, limit.at_most))
            if edge is not None
        ]
        self.meets, self.out = np.full(k, not limits), np.zeros(k, bool)
        if self.sides:
            reach = self.sides[0].samples.looks.reach
            self._lower = reach(MEETS_SHARE * alpha / k)
            self._upper = reach((1 - MEETS_SHARE) * alpha / (answers * len(self.sides)))

    def _widths(self, side: _Side, systems: Ints) -> tuple[Width, Width]:
        lower = side.samples.width(self._lower, systems, side=-1)
        return replace(lower, doubt=DOUBT), side.samples.width(self._upper, systems, side=1)

    def update(self, systems: Ints) -> None:
        """These have reached a new look."""
        self.meets[systems], self.out[systems] = True, False
        for side in self.sides:
            lower, upper = self._widths(side, systems)
            self.meets[systems] &= side.room(systems) >= lower.now()
            most_room = side.room(systems) + upper.now()
            self.out[systems] |= most_room < side.tolerance
            side.most_room[systems] = most_room

    def room(self, systems: Ints) -> Floats:
        """By how many tolerances the means are inside the nearest limit."""
        rooms = [side.room(systems) / side.tolerance for side in self.sides]
        return np.min(rooms, axis=0) if rooms else np.full(len(systems), np.inf)

    def looks_to_settle(self, systems: Ints) -> tuple[Ints, Ints]:
        """The looks at which each would meet the limits, and be out, if its means stay as they are."""
        meets, out = [], []
        for side in self.sides:
            lower, upper = self._widths(side, systems)
            meets.append(lower.look_for(side.room(systems)))
            out.append(upper.look_for(side.tolerance - side.room(systems)))
        return np.max(meets, axis=0), np.min(out, axis=0)

    def guess(self, rows: Floats) -> tuple[float, float]:
        """From a few rows of the limited metrics: about how many replications would settle a system, and the
        chance that it would meet the limits."""
        values = np.array(
            [side.samples.sign * rows[:, side.samples.column - 1] - side.edge for side in self.sides]
        )
        room, sd = values.mean(axis=1), values.std(axis=1, ddof=1) + 1e-100
        error, tolerance = sd / math.sqrt(len(rows)), np.array([side.tolerance for side in self.sides])
        distance = np.abs(room - tolerance / 2).clip(min=error) + tolerance / 2
        sizes, inside = (USUAL_REACH * sd / distance) ** 2, room > tolerance / 2
        chance = scipy.special.ndtr((room - tolerance / 2) / error).prod()
        return float(sizes.max() if inside.all() else sizes[~inside].min()), float(chance)

    def explain(self, outcomes: list[str]) -> None:
        """Put in why each system that is out, and is not shown to meet the limits, is so."""
        for side in reversed(self.sides):
            for system in np.flatnonzero((side.most_room < side.tolerance) & ~self.meets).tolist():
                verb = "seems to miss" if side.room(system) < 0 else "too little room on"
                outcomes[system] = f"{'misses' if side.most_room[system] < 0 else verb} {side.words()}"

    def decided_by(self, chosen: Ints | list[int]) -> list[tuple[Ints, str, Samples]]:
        """For each metric, the systems whose place rests on it: the chosen, and those that it has put out."""
        found: dict[str, tuple[Ints, str, Samples]] = {}
        for side in self.sides:
            earlier = found[side.metric][0] if side.metric in found else np.array(chosen, np.int64)
            out = np.flatnonzero(side.most_room < side.tolerance)
            found[side.metric] = np.union1d(earlier, out), side.metric, side.samples
        return list(found.values())
