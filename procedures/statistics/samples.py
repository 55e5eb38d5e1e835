"""Each system's sample of one metric at its latest look, and the bounds on its mean.

docs/methods/best.md has the proof for normal output, and docs/methods/ranges.md for a metric with a range.
"""

from collections.abc import Iterator

import numpy as np

from procedures.core.percentage import near_zero
from procedures.core.wording import ENOUGH_REPLICATIONS
from procedures.statistics.at_looks import LOWER, UPPER, AtLooks, Followed
from procedures.statistics.looks import Level
from procedures.statistics.widths import BettingWidth, BinomialWidth, StudentWidth, Width
from procedures.stats.shape import SKEWNESS_DOUBT, Shape
from procedures.stats.steps import Steps
from procedures.stats.tally import Floats, Ints
from procedures.stats.values_seen import ValuesSeen


class MetricAtLooks(AtLooks):
    """The bounds on means. `shape`, `steps` and `values` hold what the samples have shown, for the widenings."""

    takes_range = True  # whether a declared range would make its bounds hold for any distribution

    def __init__(self, followed: Followed) -> None:
        super().__init__(followed)
        sign = followed.sign
        has_range = followed.range is not None and self.takes_range
        self.range = tuple(sorted(sign * end for end in followed.range or ())) if has_range else None
        self.shape = Shape.blank(followed.k)
        self.steps = Steps(followed.k)
        self.values = ValuesSeen(one=-sign if followed.is_negated else sign)
        self._total_skewness = 0.0
        self._untied_samples = 0

    def _sum_up(self, systems: Ints, n: Ints) -> None:
        for part, rows in self.history.slabs(self.column, systems, n):
            signed = self.sign * rows
            self._see(part, Shape.of(signed), signed)

    def _see(self, systems: Ints, found: Shape, values: Floats) -> None:
        self.shape.store(systems, found)
        self.steps.see(systems, found)
        self.values.see(values)
        self._total_skewness += float(found.skewness[~found.tied].sum())
        self._untied_samples += int((~found.tied).sum())

    def differences(self, anchor: int, systems: Ints, n: Ints) -> Iterator[tuple[Ints, Shape]]:
        """Some systems at a time, with the shape of their first `n[j]` differences from the anchor."""
        for part, rows in self.history.slabs(self.column, systems, n):
            own = self.history.row(self.column, anchor, rows.shape[1])
            size = np.abs(rows).max(axis=1) + np.abs(own).max()
            yield part, Shape.of(self.sign * (rows - own), size)

    @property
    def estimates(self) -> Floats:
        return self.shape.mean

    @property
    def is_proven(self) -> bool:
        return self.is_exact or self.range is not None

    @property
    def is_zero_one(self) -> bool:
        return self.values.are_zero_one

    @property
    def is_binomial(self) -> bool:
        """Whether it has shown 0 and 1 and nothing else, so that its bounds for a limit are exact."""
        return self.is_zero_one and self.values.are_two

    @property
    def assumed_step(self) -> float:
        """The unit shows only once some sample has varied. Until then, whole numbers are taken to step by 1."""
        return 1 if self.values.are_whole and not self.steps.step() else 0

    def for_comparing(self, level: Level, systems: Ints, side: int, borrowed: Floats | float = 0) -> Width:
        """`borrowed` is added to each variance."""
        if self.is_proven:
            return self._proven(level, systems, side)
        return self._student_for_comparing(level, systems, side, borrowed)

    def _student_for_comparing(
        self, level: Level, systems: Ints, side: int, borrowed: Floats | float
    ) -> StudentWidth:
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
        if self.is_proven:
            return self._proven(level, systems, side)
        if (ends := self.values.outcomes_about(edge)) is not None:
            low, high = ends
            share = np.clip((self.shape.mean[systems] - low) / (high - low), 0, 1)
            towards = share if side == UPPER else 1 - share
            return BinomialWidth(level, self.look[systems], self.n[systems], towards, high - low)
        return self._student_for_a_limit(level, systems, side, is_for_meeting)

    def _student_for_a_limit(
        self, level: Level, systems: Ints, side: int, is_for_meeting: bool
    ) -> StudentWidth:
        """Nothing cancels the skewness of such a bound, so it allows for it."""
        look = self.look[systems]
        n = self.n[systems]
        shape = self.shape.at(systems)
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
        """A few replications cannot back one: if a common event has not shown in them, it is far too narrow."""
        level = Level(self.looks, alpha / 2)
        mean = self.shape.mean[systems]
        is_backed = (self.n[systems] >= ENOUGH_REPLICATIONS) | self.is_proven | self.is_binomial
        ends = []
        for side in (LOWER, UPPER):
            width = self.for_a_limit(level, systems, side, is_for_meeting=False).now()
            ends.append(mean + side * np.where(is_backed, width, np.inf))
        return np.sort(self.sign * np.column_stack(ends), axis=1) + 0.0

    def is_near_zero(self, system: int) -> bool:
        return near_zero(self.history.row(self.column, system, self.n[system]))
