"""Each system's quantile at its latest look, and the bounds on it. docs/methods/statistics.md has the proof."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from procedures.core.percentage import NEAR_ZERO
from procedures.statistics.at_looks import LOWER, UPPER, AtLooks, Followed
from procedures.statistics.looks import Level
from procedures.statistics.widths import Width
from procedures.stats.order_statistics import (
    at_rank,
    bound_of,
    rank_of_bound,
    rank_of_estimate,
    without_rounding_error,
)
from procedures.stats.tally import Floats, Ints

NEAR_ZERO_CHANCE = 1e-3  # of the bounds by which a quantile is taken to be near zero
NEAR_ZERO_TAIL = 5000  # values beyond the quantile


@dataclass(frozen=True)
class RankWidth(Width):
    """A bound from ranks. Only `present` is a bound: the later ones are forecast from it, to plan the sampling."""

    present: Floats
    spread: Floats  # the standard deviation of values whose mean would be as hard to estimate
    first_look: int  # at which a sample is large enough to have the bound

    def _width(self, look: Ints, n: Ints) -> Floats:
        later = np.where(look < self.first_look, np.inf, self.spread * normal_reach(self.level, look, n))
        return np.where(look <= self.look, self.present, later)


def normal_reach(level: Level, look: Ints, n: Ints) -> Floats:
    return -scipy.special.ndtri(level.by_look[look]) / np.sqrt(np.maximum(n, 1))


def rank_width(level: Level, look: Ints, n: Ints, present: Floats, first_look: int) -> RankWidth:
    """A bound that is still infinite is expected to do, once there is one."""
    spread = np.where(np.isfinite(present), np.maximum(present, 0), 0) / normal_reach(level, look, n)
    return RankWidth(level, look, n, present, spread, first_look)


class _Bounds:
    """Every system's bound at one level and on one side, in the output's own sign. Each is found when asked for."""

    def __init__(self, samples: "QuantileAtLooks", level: Level, side: int) -> None:
        self._samples = samples
        self._level = level
        self._side = side
        self._n = np.zeros(len(samples.n), np.int64)  # at which each was found
        self._values = np.full(len(samples.n), side * np.inf)
        sizes = level.sizes.tolist()
        self.first_look = next(
            (look for look, n in enumerate(sizes) if 1 <= self._rank(look, n) <= n), len(sizes) - 1
        )

    def _rank(self, look: int, n: int) -> int:
        return rank_of_bound(n, self._samples.p, self._side, self._level.by_look.item(look))

    def of(self, systems: Ints) -> Floats:
        samples = self._samples
        stale = systems[self._n[systems] != samples.n[systems]]
        for part, rows in samples.history.slabs(samples.column, stale, samples.n[stale]):
            rank = self._rank(samples.look.item(part[0]), rows.shape[1])
            self._values[part] = at_rank(samples.to_output * rows, rank)
        self._n[stale] = samples.n[stale]
        return self._values[systems]

    def sizes_wanted(self, systems: Ints) -> Ints:
        is_lacking = (self._n[systems] > 0) & (self._samples.look[systems] < self.first_look)
        is_lacking &= np.isinf(self._values[systems])
        return np.where(is_lacking, self._level.sizes[self.first_look], 0)


class QuantileAtLooks(AtLooks):
    """Quantiles are taken of the output as the model gave it, and get their sign afterwards.

    Of a count, the 5th percentile of the negatives need not be minus the 95th.
    """

    def __init__(self, followed: Followed, p: float) -> None:
        super().__init__(followed)
        self.p = p
        self.to_output = -1.0 if followed.is_negated else 1.0  # turns the column into the output
        self.direction = int(self.to_output * followed.sign)  # 1 if a larger output is better, and else -1
        self._estimates = np.zeros(followed.k)
        self.errors = np.zeros(followed.k)  # rough standard errors, for ranking only
        self._bounds: dict[tuple[float, int], _Bounds] = {}

    def _sum_up(self, systems: Ints, n: Ints) -> None:
        for part, rows in self.history.slabs(self.column, systems, n):
            size = rows.shape[1]
            rank = rank_of_estimate(size, self.p)
            ranks_in_an_error = math.ceil(math.sqrt(size * self.p * (1 - self.p)))
            below = max(rank - ranks_in_an_error, 1)
            above = min(rank + ranks_in_an_error, size)
            ordered = np.partition(self.to_output * rows, [below - 1, rank - 1, above - 1], axis=1)
            self._estimates[part] = self.direction * ordered[:, rank - 1]
            self.errors[part] = (
                (ordered[:, above - 1] - ordered[:, below - 1]) * ranks_in_an_error / (above - below)
            )

    @property
    def estimates(self) -> Floats:
        return self._estimates

    @property
    def is_proven(self) -> bool:
        return True

    def sample(self, system: int) -> Floats:
        return self.to_output * super().sample(system)

    def _bounds_at(self, level: Level, side: int) -> _Bounds:
        key = level.chance, side
        if key not in self._bounds:
            self._bounds[key] = _Bounds(self, level, self.direction * side)
        return self._bounds[key]

    def bounds(self, level: Level, systems: Ints, side: int) -> Floats:
        """In the output's own sign. The `side` is that of the signed estimates."""
        return self._bounds_at(level, side).of(systems)

    def for_comparing(self, level: Level, systems: Ints, side: int) -> RankWidth:
        signed = self.direction * self.bounds(level, systems, side)
        present = side * (signed - self._estimates[systems])
        first_look = self._bounds_at(level, side).first_look
        return rank_width(level, self.look[systems], self.n[systems], present, first_look)

    def for_a_limit(
        self, level: Level, systems: Ints, side: int, is_for_meeting: bool, edge: float | None = None
    ) -> RankWidth:
        return self.for_comparing(level, systems, side)

    def intervals(self, systems: Ints, alpha: float) -> Floats:
        level = Level(self.looks, alpha / 2)
        ends = [self.to_output * _Bounds(self, level, side).of(systems) for side in (LOWER, UPPER)]
        return np.sort(np.column_stack(ends), axis=1) + 0.0

    def sizes_wanted(self, systems: Ints) -> Ints:
        wanted = [bounds.sizes_wanted(systems) for bounds in self._bounds.values()]
        return np.max([np.zeros(len(systems), np.int64), *wanted], axis=0)

    def rounded(self, distances: Floats, edge: float) -> Floats:
        return without_rounding_error(distances, abs(edge) + np.abs(distances))

    def is_near_zero(self, system: int) -> bool:
        return quantile_is_near_zero(self.sample(system), self.p)


def quantile_is_near_zero(values: Floats, p: float) -> bool:
    """Not if it is just 0, as its bounds can then meet. If only one bound is 0, the other is given time to join it."""
    low, high = (bound_of(values, p, side, NEAR_ZERO_CHANCE) for side in (LOWER, UPPER))
    has_had_time = len(values) * min(p, 1 - p) >= NEAR_ZERO_TAIL
    if not (low < 0 < high or (has_had_time and low < high and 0 in (low, high))):
        return False
    least, most = np.quantile(values, [p / 2, (1 + p) / 2])
    return bool(high - low < NEAR_ZERO * (most - least))
