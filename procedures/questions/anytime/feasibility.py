"""Which systems are shown to meet the limits, and which to be out. docs/methods/constraints.md has the proof."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from procedures.core.machine import Problem
from procedures.core.verdict import Outcomes, Standing
from procedures.questions.anytime.limits import Limit, on_metrics, ruled_out_by_parameters
from procedures.questions.obstacles import Doubt
from procedures.statistics.at_looks import LOWER, UPPER, AtLooks
from procedures.statistics.looks import Level
from procedures.statistics.widths import Width
from procedures.stats.tally import Bools, Floats, Ints

MEETS_SHARE = 0.5  # of the limits' alpha, for the bounds by which a system meets them; the rest is for "out"


@dataclass(frozen=True)
class _Side:
    """One side of a limit, turned so that the mean must be at least `edge`."""

    metric: str
    samples: AtLooks
    edge: float
    tolerance: float
    most_room: Floats  # each system's upper bound on its mean less the edge
    is_met: Bools

    def room(self, systems: Ints | int) -> Floats:
        return self.samples.estimates[systems] - self.edge

    @property
    def least_room(self) -> float:
        """A system that is shown to have less is out."""
        return 0 if self.samples.is_exact else self.tolerance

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
        follow: Callable[[str | None, int, float], AtLooks],
        problem: Problem,
        alpha: float,
        answers: int,
    ) -> None:
        k = problem.k
        self.sides = [
            _Side(
                metric,
                follow(metric, column, sign),
                sign * edge,
                limit.slack,
                np.full(k, np.inf),
                np.zeros(k, bool),
            )
            for column, (metric, limit) in enumerate(on_metrics(limits).items(), 1)
            for sign, edge in limit.sides()
        ]
        self._missed_exactly = ruled_out_by_parameters(limits, problem)
        self.out = np.zeros(k, bool)
        for misses in self._missed_exactly.values():
            self.out |= misses
        self.meets = np.zeros(k, bool) if self.sides else ~self.out
        # A system that a parameter rules out is never sampled, so it takes no share of alpha.
        self.allowed_count = max(int((~self.out).sum()), 1)
        if self.sides:
            looks = self.sides[0].samples.looks
            self._for_meeting = Level(looks, MEETS_SHARE * alpha / self.allowed_count)
            self._for_being_out = Level(looks, (1 - MEETS_SHARE) * alpha / (answers * len(self.sides)))

    def _widths(self, side: _Side, systems: Ints) -> tuple[Width, Width]:
        return (
            side.samples.for_a_limit(self._for_meeting, systems, LOWER, is_for_meeting=True, edge=side.edge),
            side.samples.for_a_limit(
                self._for_being_out, systems, UPPER, is_for_meeting=False, edge=side.edge
            ),
        )

    def update(self, systems: Ints) -> None:
        """These have reached a new look. None of them is ruled out by a parameter."""
        self.meets[systems] = True
        self.out[systems] = False
        for side in self.sides:
            lower, upper = self._widths(side, systems)
            side.is_met[systems] = side.room(systems) >= lower.now()
            self.meets[systems] &= side.is_met[systems]
            side.most_room[systems] = side.samples.rounded(side.room(systems) + upper.now(), side.edge)
            self.out[systems] |= side.most_room[systems] < side.least_room

    # What follows only guides the sampling, or describes.

    def room(self, systems: Ints) -> Floats:
        """By how many tolerances the means are inside the nearest limit."""
        rooms = [np.full(len(systems), np.inf)]
        for side in self.sides:
            room = side.room(systems) / side.tolerance
            rooms.append(np.where(room >= 0, np.inf, room) if side.samples.is_exact else room)
        return np.min(rooms, axis=0)

    def looks_to_settle(self, systems: Ints) -> tuple[Ints, Ints]:
        """The looks at which each would meet the limits, and be out, if its means stay as they are."""
        meets = []
        out = []
        for side in self.sides:
            lower, upper = self._widths(side, systems)
            meets.append(lower.look_for(side.room(systems)))
            shortfall = side.least_room - side.room(systems)
            out.append(upper.look_for(np.where(shortfall > 0, shortfall, -1)))
        return np.max(meets, axis=0), np.min(out, axis=0)

    def explain(self, outcomes: Outcomes) -> None:
        """Put in why each system that is out, and is not shown to meet the limits, is so."""
        for side in reversed(self.sides):
            is_out = (side.most_room < side.least_room) & ~self.meets
            seems_outside = side.samples.estimates < side.edge
            outcomes.set(is_out, Standing.TOO_LITTLE_ROOM, detail=side.described)
            outcomes.set(is_out & seems_outside, Standing.SEEMS_TO_MISS, detail=side.described)
            outcomes.set(is_out & (side.most_room < 0), Standing.MISSES, detail=side.described)
        for described, misses in self._missed_exactly.items():
            outcomes.set(misses, Standing.MISSES, detail=described)

    def doubts(self) -> list[Doubt]:
        return [
            Doubt(side.metric, side.samples, ~side.is_met & ~self.out, side.tolerance) for side in self.sides
        ]

    def metrics(self) -> dict[str, AtLooks]:
        return {side.metric: side.samples for side in self.sides}

    def zero_one(self) -> list[str]:
        """The metrics whose bounds are exact, as all their output has been 0 or 1."""
        return [metric for metric, samples in self.metrics().items() if samples.is_zero_one]

    def decided_by(self, metric: str, chosen: Ints | list[int]) -> Ints:
        """The systems whose place rests on a metric: the chosen, and those that it has put out."""
        systems = np.array(chosen, np.int64)
        for side in self.sides:
            if side.metric == metric:
                systems = np.union1d(systems, np.flatnonzero(side.most_room < side.least_room))
        return systems
