"""Each system's ratio of means at its latest look, and the bounds on it. docs/methods/statistics.md has the proof."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from procedures.core.wording import ENOUGH_REPLICATIONS
from procedures.statistics.at_looks import UPPER, Followed
from procedures.statistics.looks import Level
from procedures.statistics.samples import MetricAtLooks
from procedures.statistics.widths import StudentWidth, Width
from procedures.stats.fieller import Linearised, fieller_reach
from procedures.stats.shape import FAR_APART, Shape
from procedures.stats.tally import Floats, Ints

SIGN_SHARE = 0.1  # of a bound's level, for the test of its denominator's sign
# For planning, a denominator is taken to be this many standard errors from zero at least. One that seemed to be zero
# would otherwise never be sampled, as no size would seem to help.
HOPED_STANDARD_ERRORS = 2


@dataclass(frozen=True, kw_only=True)
class FiellerWidth(StudentWidth):
    """Fieller's bound, from the widened t bound on the pseudo-values. It waits for the denominator's sign."""

    sign_level: Level
    variation: Floats
    covariance: Floats  # for an upper bound; negated for a lower one
    hoped_variation: Floats  # stands for `variation` at later looks
    least_early: Floats | float = 0  # the least width, while a sample is too small to have shown a rare event

    def _width(self, look: Ints, n: Ints) -> Floats:
        variation = np.where(look > self.look, self.hoped_variation, self.variation)
        width = fieller_reach(super()._width(look, n), self.level.reach(look, n), variation, self.covariance)
        width = np.maximum(width, np.where(n < ENOUGH_REPLICATIONS, self.least_early, 0))
        is_sign_known = np.square(self.sign_level.reach(look, n)) * variation < 1
        return np.where(is_sign_known, width, np.inf)


def single_ratios(numerators: Floats, denominators: Floats) -> Floats:
    """Of each replication. One that has none takes its sample's median, so that it makes no tie and breaks none."""
    has_none = denominators == 0
    ratios = numerators / np.where(has_none, np.inf, denominators)
    for row in np.flatnonzero(has_none.any(axis=1) & ~has_none.all(axis=1)).tolist():
        ratios[row, has_none[row]] = np.quantile(ratios[row, ~has_none[row]], 0.5, method="lower")
    return ratios


def with_ties_of(shape: Shape, of_single_ratios: Shape) -> Shape:
    """A share that is 0 on most days has few events, though its pseudo-values differ with the day's denominator."""
    return shape._replace(unequal=np.minimum(shape.unequal, of_single_ratios.unequal))


class RatioAtLooks(MetricAtLooks):
    """Its samples are pseudo-values, made anew at each look, so that every widening of a mean's bounds applies."""

    takes_range = False

    def __init__(self, followed: Followed) -> None:
        super().__init__(followed)
        assert followed.denominator_column is not None
        self._denominator_column = followed.denominator_column
        self._to_output = -1.0 if followed.is_negated else 1.0
        self.variation = np.zeros(followed.k)
        self._covariance = np.zeros(followed.k)
        self._strictest: Level | None = None  # of those that have been asked for

    def _slabs(self, systems: Ints, n: Ints) -> Iterator[tuple[Ints, Floats, Floats]]:
        """Some systems at a time, with their signed numerators and their denominators."""
        numerators = self.history.slabs(self.column, systems, n)
        denominators = self.history.slabs(self._denominator_column, systems, n)
        for (part, above), (_, below) in zip(numerators, denominators):
            yield part, self.sign * above, below

    def _sum_up(self, systems: Ints, n: Ints) -> None:
        for part, above, below in self._slabs(systems, n):
            fit = Linearised.of(above, below)
            self.variation[part] = fit.variation
            self._covariance[part] = fit.covariance
            singles = single_ratios(above, below)
            shape = with_ties_of(Shape.of(fit.pseudo_values), Shape.of(singles))
            self._see(part, shape._replace(mean=fit.ratio), singles)

    def differences(self, anchor: int, systems: Ints, n: Ints) -> Iterator[tuple[Ints, Shape]]:
        for part, above, below in self._slabs(systems, n):
            ((_, own_above, own_below),) = self._slabs(np.array([anchor]), np.array([above.shape[1]]))
            pseudo = Linearised.of(above, below).pseudo_values
            own_pseudo = Linearised.of(own_above, own_below).pseudo_values
            of_singles = _shape_of_differences(
                single_ratios(above, below), single_ratios(own_above, own_below)
            )
            yield part, with_ties_of(_shape_of_differences(pseudo, own_pseudo), of_singles)

    @property
    def is_zero_one(self) -> bool:
        return False

    def sample(self, system: int) -> Floats:
        denominators = self.history.row(self._denominator_column, system, self.n[system])
        return np.array([self._to_output * super().sample(system), denominators])

    def for_comparing(
        self, level: Level, systems: Ints, side: int, borrowed: Floats | float = 0
    ) -> FiellerWidth:
        if self._strictest is None or level.chance < self._strictest.chance:
            self._strictest = level
        student = self._student_for_comparing(level.part(1 - SIGN_SHARE), systems, side, borrowed)
        return self._fieller(student, level, systems, side)

    def for_a_limit(
        self, level: Level, systems: Ints, side: int, is_for_meeting: bool, edge: float | None = None
    ) -> Width:
        """A share's few bad days decide it, so a small sample settles a limit only from very far away."""
        if is_for_meeting:
            self._strictest = level
        student = self._student_for_a_limit(level.part(1 - SIGN_SHARE), systems, side, is_for_meeting)
        shape = self.shape.at(systems)
        far = np.where(shape.tied, np.inf, FAR_APART * np.sqrt(shape.variance))
        return replace(self._fieller(student, level, systems, side), least_early=far)

    def _fieller(self, student: StudentWidth, level: Level, systems: Ints, side: int) -> FiellerWidth:
        return FiellerWidth(
            **vars(student),
            sign_level=level.part(SIGN_SHARE),
            variation=self.variation[systems],
            hoped_variation=np.minimum(self.variation[systems], self.n[systems] / HOPED_STANDARD_ERRORS**2),
            covariance=side * self._covariance[systems],
        )

    def sizes_wanted(self, systems: Ints) -> Ints:
        if self._strictest is None:
            return super().sizes_wanted(systems)
        width = self.for_comparing(self._strictest, systems, UPPER)
        return replace(width, hoped_variation=width.variation).sizes_wanted()


def _shape_of_differences(rows: Floats, own: Floats) -> Shape:
    return Shape.of(rows - own, np.abs(rows).max(axis=1) + np.abs(own).max())
