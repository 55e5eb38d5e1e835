"""Which systems are shown to meet the limits, and which to be out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy

from procedures.core.verdict import Outcomes, Standing
from procedures.questions.anytime.bounds import MetricAtLooks
from procedures.questions.anytime.limits import Limit
from procedures.questions.anytime.looks import Width
from procedures.stats.tally import Floats, Ints

MEETS_SHARE = 0.5  # of the limits' alpha, for the bounds by which a system meets them; the rest is for "out"
USUAL_REACH = 3.5  # standard errors from a mean to its bound
DOUBT = (
    2  # standard errors of skewness: a small sample that seems to meet a limit may not have shown its tail
)


@dataclass(frozen=True)
class _Side:
    """One side of a limit, turned so that the mean must be at least `edge`."""

    metric: str
    samples: MetricAtLooks
    edge: float
    tolerance: float
    most_room: Floats  # each system's upper bound on its mean less the edge

    def room(self, systems: Ints | int) -> Floats:
        return self.samples.shape.mean[systems] - self.edge

    @property
    def described(self) -> tuple[str, float, float]:
        """The metric, 1 for a least mean or -1 for a greatest, and the user's own edge."""
        sign = self.samples.sign
        return self.metric, sign, sign * self.edge + 0


class Feasibility:
    """A system `meets` the limits when it is shown to, and is `out` when it is shown not to meet them with their
    tolerances to spare. It may be both. `answers` is how many systems must not be out wrongly."""

    def __init__(
        self,
        limits: dict[str, Limit],
        follow: Callable[[int, float], MetricAtLooks],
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

    def explain(self, outcomes: Outcomes) -> None:
        """Put in why each system that is out, and is not shown to meet the limits, is so."""
        for side in reversed(self.sides):
            is_out = (side.most_room < side.tolerance) & ~self.meets
            seems_outside = side.samples.shape.mean < side.edge
            outcomes.set(is_out, Standing.TOO_LITTLE_ROOM, detail=side.described)
            outcomes.set(is_out & seems_outside, Standing.SEEMS_TO_MISS, detail=side.described)
            outcomes.set(is_out & (side.most_room < 0), Standing.MISSES, detail=side.described)

    def decided_by(self, chosen: Ints | list[int]) -> list[tuple[Ints, str, MetricAtLooks]]:
        """For each metric, the systems whose place rests on it: the chosen, and those that it has put out."""
        found: dict[str, tuple[Ints, str, MetricAtLooks]] = {}
        for side in self.sides:
            earlier = found[side.metric][0] if side.metric in found else np.array(chosen, np.int64)
            out = np.flatnonzero(side.most_room < side.tolerance)
            found[side.metric] = np.union1d(earlier, out), side.metric, side.samples
        return list(found.values())
