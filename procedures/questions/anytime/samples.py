"""Each system's sample of one metric at its latest look, and the bounds on its mean.

docs/methods/best.md has the proof for normal output, and docs/methods/ranges.md for a metric with a range.
"""

import numpy as np

from procedures.questions.anytime.history import History
from procedures.questions.anytime.looks import Level, Looks
from procedures.questions.anytime.widths import BettingWidth, BinomialWidth, StudentWidth, Width
from procedures.questions.ranges import Range
from procedures.stats.shape import Shape, Steps
from procedures.stats.tally import Floats, Ints

UPPER = 1  # the side of a bound
LOWER = -1
SKEWNESS_DOUBT = 2  # standard errors: a small sample that seems to meet a limit may not have shown its tail


class MetricAtLooks:
    """Larger is better, once `sign` is applied."""

    def __init__(
        self,
        history: History,
        column: int,
        sign: float,
        looks: Looks,
        k: int,
        limits: Range | None,
        is_negated: bool = False,
    ) -> None:
        """`limits` is the column's range, if it has one. `is_negated` says that it holds the output's negatives."""
        self.history = history
        self.column = column
        self.sign = sign
        self._output_sign = -sign if is_negated else sign  # turns a signed value back into the model's own
        self.looks = looks
        self.range = None if limits is None else tuple(sorted(sign * end for end in limits))
        self.look = np.full(k, -1)
        self.n = np.zeros(k, np.int64)
        self.shape = Shape.blank(k)
        self.steps = Steps()
        self.is_whole = True  # whether all output has been whole numbers
        self._least = np.inf
        self._greatest = -np.inf
        self._total_skewness = 0.0
        self._untied_samples = 0

    def update(self, systems: Ints, look: Ints, n: Ints) -> None:
        self.look[systems] = look
        self.n[systems] = n
        for part, rows in self.history.slabs(self.column, systems, n):
            found = Shape.of(self.sign * rows)
            self.shape.store(part, found)
            self.steps.see(found)
            self.is_whole = self.is_whole and bool((rows == np.rint(rows)).all())
            ends = self._output_sign * self.sign * np.array([rows.min(), rows.max()])
            self._least = min(self._least, ends.min())
            self._greatest = max(self._greatest, ends.max())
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
    def is_zero_one(self) -> bool:
        return self.is_whole and self._least >= 0 and self._greatest <= 1

    @property
    def has_varied(self) -> bool:
        return self._least < self._greatest

    def for_comparing(self, level: Level, systems: Ints, side: int, least_variance: float = 0) -> Width:
        """Bounds that are to be set against another system's."""
        if self.is_proven:
            return self._proven(level, systems, side)
        shape = self.shape.at(systems)
        return StudentWidth(
            level,
            self.look[systems],
            self.n[systems],
            variance=np.maximum(shape.variance, least_variance),
            extra=self._unseen(shape),
            jump=self.steps.jump(side),
        )

    def for_a_limit(self, level: Level, systems: Ints, side: int, is_for_meeting: bool) -> Width:
        """Bounds that are to be set against a number. Nothing cancels their skewness, so they allow for it."""
        if self.is_proven:
            return self._proven(level, systems, side)
        look = self.look[systems]
        n = self.n[systems]
        shape = self.shape.at(systems)
        is_upwards = side * self._output_sign > 0
        if self.is_zero_one:
            ones = np.abs(shape.mean)
            return BinomialWidth(level, look, n, share=ones if is_upwards else 1 - ones)
        usual = side * self._total_skewness / max(self._untied_samples, 1)  # An unlucky sample hides its own.
        # Zeros alone, or ones alone, count as 0/1 output. A few values close to them must not count for more.
        far_end = 0 if is_upwards else 1
        is_mostly_at_end = shape.has_few_events & (self._output_sign * shape.commonest == far_end)
        return StudentWidth(
            level,
            look,
            n,
            variance=shape.variance,
            extra=self._unseen(shape),
            skewness=np.where(shape.tied, 0, np.maximum(side * shape.skewness, max(usual, 0))),
            doubt=SKEWNESS_DOUBT if is_for_meeting else 0,
            jump=self.steps.jump(side),
            least_step=is_mostly_at_end.astype(float) if is_mostly_at_end.any() else None,
        )

    def _unseen(self, shape: Shape) -> Floats:
        return shape.unseen(shape.own_step_or(self.steps.step(self.is_whole), self.is_whole))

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
        """A (low, high) row for each, before the sign. Each holds at every look, except with the chance `alpha`."""
        level = Level(self.looks, alpha / 2)
        mean = self.shape.mean[systems]
        ends = [
            mean + side * self.for_a_limit(level, systems, side, is_for_meeting=False).now()
            for side in (LOWER, UPPER)
        ]
        return np.sort(self.sign * np.column_stack(ends), axis=1) + 0.0
