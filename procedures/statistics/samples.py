"""Each system's sample of one metric at its latest look, and the bounds on its mean.

docs/methods/best.md has the proof for normal output, and docs/methods/ranges.md for a metric with a range.
"""

import numpy as np

from procedures.core.wording import ENOUGH_REPLICATIONS
from procedures.statistics.history import History
from procedures.statistics.looks import Level, Looks
from procedures.statistics.widths import BettingWidth, BinomialWidth, StudentWidth, Width
from procedures.stats.shape import SKEWNESS_DOUBT, Shape
from procedures.stats.steps import Steps
from procedures.stats.tally import Floats, Ints
from procedures.stats.values_seen import ValuesSeen

UPPER = 1  # the side of a bound
LOWER = -1


class MetricAtLooks:
    """Every system's sample of one metric, summed up at its latest look. Larger is better, once `sign` is applied.

    A machine calls `update` after each round. The estimates are then in `shape.mean`, and `for_comparing`,
    `for_a_limit` and `intervals` give the bounds on them.
    """

    def __init__(
        self,
        history: History,
        column: int,
        sign: float,
        looks: Looks,
        k: int,
        limits: tuple[float, float] | None,
        is_negated: bool = False,
    ) -> None:
        """`limits` is the column's range, if it has one. `is_negated` says that it holds the output's negatives."""
        self.history = history
        self.column = column
        self.sign = sign
        self.looks = looks
        self.range = None if limits is None else tuple(sorted(sign * end for end in limits))
        self.look = np.full(k, -1)
        self.n = np.zeros(k, np.int64)
        self.shape = Shape.blank(k)
        self.steps = Steps(k)
        self.values = ValuesSeen(one=-sign if is_negated else sign)
        self._total_skewness = 0.0
        self._untied_samples = 0

    def update(self, systems: Ints, look: Ints, n: Ints) -> None:
        self.look[systems] = look
        self.n[systems] = n
        for part, rows in self.history.slabs(self.column, systems, n):
            signed = self.sign * rows
            found = Shape.of(signed)
            self.shape.store(part, found)
            self.steps.see(part, found)
            self.values.see(signed)
            self._total_skewness += float(found.skewness[~found.tied].sum())
            self._untied_samples += int((~found.tied).sum())

    @property
    def is_exact(self) -> bool:
        return self.column in self.history.parameter_columns

    @property
    def is_proven(self) -> bool:
        """Whether its bounds hold whatever its distribution is."""
        return self.is_exact or self.range is not None

    @property
    def is_binomial(self) -> bool:
        """Whether it has shown 0 and 1 and nothing else, so that its bounds for a limit are exact."""
        return self.values.are_zero_one and self.values.are_two

    @property
    def assumed_step(self) -> float:
        """The unit shows only once some sample has varied. Until then, whole numbers are taken to step by 1."""
        return 1 if self.values.are_whole and not self.steps.step() else 0

    def for_comparing(self, level: Level, systems: Ints, side: int, borrowed: Floats | float = 0) -> Width:
        """Bounds that are to be set against another system's."""
        if self.is_proven:
            return self._proven(level, systems, side)
        shape = self.shape.at(systems)
        return StudentWidth(
            level,
            self.look[systems],
            self.n[systems],
            variance=shape.variance + borrowed,
            extra=self._unseen(shape, self.steps.step()),
            jump=self.steps.jump(side),
        )

    def for_a_limit(
        self, level: Level, systems: Ints, side: int, is_for_meeting: bool, edge: float | None = None
    ) -> Width:
        """Bounds that are to be set against a number. Nothing cancels their skewness, so they allow for it."""
        if self.is_proven:
            return self._proven(level, systems, side)
        look = self.look[systems]
        n = self.n[systems]
        shape = self.shape.at(systems)
        if (ends := self.values.outcomes_about(edge)) is not None:
            low, high = ends
            share = np.clip((shape.mean - low) / (high - low), 0, 1)
            return BinomialWidth(level, look, n, share if side == UPPER else 1 - share, high - low)
        usual = side * self._total_skewness / max(self._untied_samples, 1)  # An unlucky sample hides its own.
        step = self.steps.doubted_step() if is_for_meeting else self.steps.step()
        may_wait = is_for_meeting and step > 0  # A metric that never varies is not held up.
        return StudentWidth(
            level,
            look,
            n,
            variance=shape.variance,
            extra=self._unseen(shape, step),
            skewness=np.where(shape.tied, 0, np.maximum(side * shape.skewness, max(usual, 0))),
            doubt=SKEWNESS_DOUBT if is_for_meeting else 0,
            jump=self.steps.jump(side),
            waits=shape.has_few_events if may_wait else None,
        )

    def _unseen(self, shape: Shape, step: float) -> Floats:
        return shape.unseen(shape.own_step_or(step or self.assumed_step))

    def _proven(self, level: Level, systems: Ints, side: int) -> Width:
        look = self.look[systems]
        n = self.n[systems]
        if self.is_exact or self.range is None:
            return Width(level, look, n)
        low, high = self.range
        mean = self.shape.mean[systems]
        room = high - mean if side == UPPER else mean - low
        return BettingWidth(level, look, n, np.maximum(room, 0), self.shape.variance[systems])

    def intervals(self, systems: Ints, alpha: float) -> Floats:
        """A (low, high) row for each, before the sign. Each holds at every look, except with the chance `alpha`.

        A few replications cannot back an interval, as one in which a common event has not shown is far too narrow.
        """
        level = Level(self.looks, alpha / 2)
        mean = self.shape.mean[systems]
        is_backed = (self.n[systems] >= ENOUGH_REPLICATIONS) | self.is_proven | self.is_binomial
        ends = []
        for side in (LOWER, UPPER):
            width = self.for_a_limit(level, systems, side, is_for_meeting=False).now()
            ends.append(mean + side * np.where(is_backed, width, np.inf))
        return np.sort(self.sign * np.column_stack(ends), axis=1) + 0.0
