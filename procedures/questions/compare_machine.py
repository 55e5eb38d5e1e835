"""`Compare`'s machines."""

import math
from dataclasses import dataclass

import numpy as np

from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.verdict import Outcomes, Standing, Verdict
from procedures.questions.anytime.history import History
from procedures.questions.anytime.rounds import MOST_HELD
from procedures.questions.percentage import absolute, may_be_zero, near_zero
from procedures.stats.intervals import two_sided_t
from procedures.stats.shape import COCHRAN, FEW, PATIENCE_REPLICATIONS, Shape, stretch
from procedures.stats.tally import Floats, Ints

PILOT, SECOND = 0.15, 0.6  # the shares of the projected total that the first two stages reach
LEAST_SECOND = 20  # replications in the second stage, whose spread gives the variance
PILOT_GROWTH_FACTOR = 3  # of the pilot, at most, from one look to the next
UNSEEN_TERMS_IN_STEIN = 2  # terms that a tied sample's sum of squares gets


@dataclass(frozen=True)
class Asked:
    """What `Compare`'s settings ask of its machine."""

    baseline: str | None
    replications: int | None
    wanted: dict[str, float | str]  # half-widths, by metric
    alpha: float
    n0: int
    claim: str


class _Intervals(Machine):
    totals: Floats  # that each system is likely to need
    lacks = Standing.NEEDS_MORE

    def __init__(self, settings: Asked, problem: Problem) -> None:
        super().__init__(problem, n0=0)
        self.settings = settings

    def leader(self) -> int | None:
        return None

    def outlook(self) -> Outlook:
        return self.no_further()

    def half_widths(self) -> dict[str, list[float | None]]:
        return {}

    def lacking(self) -> Floats:
        return np.maximum(np.ceil(self.totals) - self.tally.n, 0)

    def likely_left(self) -> float:
        return max(self._owed, float(self.lacking().sum()))

    def verdict(self, at_limit: bool) -> Verdict:
        survivors, widths = np.flatnonzero(self.alive).tolist(), self.half_widths()
        if self.alive.any():
            outcomes = Outcomes(self.problem.k, Standing.NONE)
            for system, left in enumerate(self.lacking().tolist()):
                if left >= 1:
                    outcomes.set([system], self.lacks, detail=left)
            return Verdict(
                "stopped", survivors, standings=outcomes.rows, half_widths=widths, notes=self.notes
            )
        return Verdict("done", survivors, claim=self.settings.claim, half_widths=widths)


class FixedSample(_Intervals):
    def __init__(self, settings: Asked, problem: Problem) -> None:
        super().__init__(settings, problem)
        self.n = int(settings.replications or 0)
        self.totals = np.full(problem.k, float(self.n))
        affordable = self.n if problem.limit is None else problem.limit // problem.k
        self.ask_for(np.arange(problem.k), min(self.n, affordable or self.n))

    def decide(self) -> None:
        self.alive = self.tally.n < self.n
        self.ask_for(np.arange(self.problem.k), self.n)
        if not self.alive.any():
            self.stage = None


@dataclass
class _Stages:
    """How far one system has got. Its arrays have an entry for each metric."""

    pilot: int = 0  # its size, once it has ended
    pilot_squares: Floats | None = None
    df: int = 0  # of Stein's variance, once the second stage has ended
    variance: Floats | None = None
    half_widths: Floats | None = None  # once they are narrow enough


class ToPrecision(_Intervals):
    """A system's sample is its values, or their differences from the baseline's, replication by replication."""

    lacks = Standing.NEEDS_ABOUT

    def __init__(self, settings: Asked, problem: Problem) -> None:
        super().__init__(settings, problem)
        self.base = None if settings.baseline is None else list(problem.names).index(settings.baseline)
        self.stages = {system: _Stages() for system in range(problem.k) if system != self.base}
        self.level = settings.alpha / len(self.stages)
        self.history = History(problem.k, settings.n0, len(settings.wanted))
        self.totals = np.zeros(problem.k)
        self.ask_for(np.arange(problem.k), settings.n0)

    @property
    def in_first_stage(self) -> bool:
        return not self.totals.any()

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        self.history.put(
            systems, self.tally.n[systems], counts, values[:, None] if beside is None else beside
        )
        super().observe(systems, counts, values)

    def decide(self) -> None:
        sizes = self.tally.n.copy()
        for system, stages in self.stages.items():
            if stages.half_widths is None:
                sizes[system] = min(self._next_size(system, stages), 10 * MOST_HELD)
        if self.base is not None:
            sizes[self.base], self.totals[self.base] = sizes.max(), self.totals.max()
        self.alive = np.array(
            [i in self.stages and self.stages[i].half_widths is None for i in range(len(sizes))]
        )
        if self.refusal is None and (sizes - self.settings.n0).sum() * len(self.settings.wanted) > MOST_HELD:
            self.refusal = (
                f"That precision would take about {self.totals.sum():.2g} replications, which is more than can be "
                "kept in memory. Check that it is in the metric's units, or ask for less."
            )
        if self.refusal is not None or not self.alive.any():
            self.stage = None
            return
        self.history.reserve(np.arange(len(sizes)), sizes)
        self.ask_for(np.arange(len(sizes)), sizes)

    def _rows(self, system: int, n: int) -> Floats:
        return np.array([self.history.row(column, system, n) for column in range(len(self.settings.wanted))])

    def _next_size(self, system: int, stages: _Stages) -> int:
        n = int(self.tally.n[system])
        own = self._rows(system, n)
        base = np.zeros_like(own) if self.base is None else self._rows(self.base, n)
        shape = Shape.of(own - base, np.abs(own).max(axis=1) + np.abs(base).max(axis=1))
        squares = shape.variance * (n - 1)
        wanted, is_firm = self._wanted(system if self.base is None else self.base)
        if stages.pilot_squares is not None and not stages.df:
            stages.df = n - stages.pilot
            stages.variance = (squares - stages.pilot_squares) / stages.df
        # Every widening only raises Stein's variance, or the sample's size.
        variance = shape.variance if stages.variance is None else np.maximum(stages.variance, shape.variance)
        extra = self._unseen(shape, own, base)
        t = two_sided_t(stages.df or math.inf, self.level)
        reach = np.minimum(wanted / np.sqrt(np.maximum(variance, 1e-300)), t / math.sqrt(n))
        variance = variance * np.square(stretch(reach, np.where(shape.tied, 0, np.abs(shape.skewness))))
        total = self._total(shape, variance, extra, np.maximum(wanted / t, 1e-150))
        self.totals[system] = max(min(total, 1e15), n + (0 if stages.df else LEAST_SECOND))
        if not is_firm:
            return PILOT_GROWTH_FACTOR * n
        if not stages.pilot and PILOT * total > 1.5 * n:
            return math.ceil(min(PILOT * total, PILOT_GROWTH_FACTOR * n))
        if not stages.pilot:
            stages.pilot, stages.pilot_squares = n, squares
            return max(math.ceil(SECOND * total), n + LEAST_SECOND)
        if total > n:
            return math.ceil(min(total, PILOT_GROWTH_FACTOR * n))
        stages.half_widths = t * np.sqrt((variance + extra / n) / n)
        return n

    def _unseen(self, shape: Shape, own: Floats, base: Floats) -> Floats:
        """What a tied sample's sum of squares gets, for the values that it may not have shown."""
        whole = (own == np.rint(own)).all(axis=1) & (base == np.rint(base)).all(axis=1)
        spread = 0 if self.base is None else np.maximum(own.var(axis=1), base.var(axis=1))
        return np.where(
            shape.tied, UNSEEN_TERMS_IN_STEIN * np.square(np.maximum(shape.range, whole)) + spread, 0
        )

    @staticmethod
    def _total(shape: Shape, variance: Floats, extra: Floats, error: Floats) -> float:
        """The least n at which every metric's (variance + extra / n) / n is within its squared `error`."""
        with np.errstate(over="ignore"):
            half = variance / error / error / 2
            total = half + np.sqrt(half * half + extra / error / error)
        least = np.where(shape.unequal < FEW, PATIENCE_REPLICATIONS, COCHRAN * np.square(shape.skewness))
        return float(np.maximum(total, least).max())

    def _wanted(self, system: int) -> tuple[Floats, bool]:
        """The half-widths, with percentages of this system's means; and whether those means are clear of zero."""
        wanted, is_firm = [], True
        for (metric, amount), values in zip(
            self.settings.wanted.items(), self._rows(system, self.tally.n[system])
        ):
            wanted.append(absolute(amount, values.mean()))
            if isinstance(amount, str) and near_zero(values):
                self.refusal = (
                    f"The precision {amount!r} is a percentage of the mean of {metric or 'the output'} in "
                    f"{self.problem.names[system]!r}, but that is near zero, so the run might never end. Give it as "
                    "a number in the metric's own units."
                )
            is_firm = is_firm and not (isinstance(amount, str) and may_be_zero(values))
        return np.array(wanted), is_firm

    def outlook(self) -> Outlook:
        assert self.stage is not None
        systems = self.stage.systems
        likely = np.maximum(self.totals[systems] - self.stage.stops, 0)
        likely += LEAST_SECOND * self.in_first_stage
        return Outlook(systems, likely / 2, likely)

    def half_widths(self) -> dict[str, list[float | None]]:
        found = [self.stages[i].half_widths if i in self.stages else None for i in range(self.problem.k)]
        return {
            metric: [None if widths is None else widths.item(column) for widths in found]
            for column, metric in enumerate(self.settings.wanted)
        }
