"""`Compare`'s machines: for a fixed number of replications, and for a precision."""

import math
from dataclasses import dataclass

import numpy as np

from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.percentage import absolute, may_be_zero, near_zero
from procedures.core.verdict import Bound, Outcomes, Standing, Verdict
from procedures.questions.anytime.rounds import MOST_HELD, recorded_counts
from procedures.questions.guarantees.compare import Bets, SteinStages, range_of_studied
from procedures.questions.ranges import Range
from procedures.questions.sampling import compare as sampling
from procedures.statistics.history import History
from procedures.stats.shape import Shape
from procedures.stats.tally import Floats, Ints

COMPARED = ""  # in place of a metric's name, for the run's `metric`


@dataclass(frozen=True)
class Asked:
    """What `Compare`'s settings ask of its machine."""

    bases: list[int | None]  # for each system, the one that its difference is from
    replications: int | None
    width: int  # how many columns the machine is given: the compared metric, the side metrics and any denominators
    metrics: list[str]  # whose means it works on
    columns: list[int]  # of each
    ranges: list[Range | None]  # of each
    wanted: list[float | str]  # the half-width of each, for a precision
    alpha: float
    n0: int
    claim: str

    @property
    def held_width(self) -> int:
        """About how many values of each replication a run to a precision holds."""
        return max(len(self.metrics), self.width - 1, 1)


class _Intervals(Machine):
    """A system's sample is its values, or their differences from its baseline's, replication by replication."""

    lacks = Standing.NEEDS_MORE

    def __init__(self, asked: Asked, problem: Problem, first_size: int) -> None:
        super().__init__(problem, n0=0)
        self.asked = asked
        has_baseline = any(base is not None for base in asked.bases)
        self.studied = [i for i, base in enumerate(asked.bases) if base is not None or not has_baseline]
        self.level = asked.alpha / len(self.studied)
        self.history = History(problem.k, first_size, len(asked.metrics))
        self.totals = np.zeros(problem.k)  # that each system is likely to need
        self.least_sizes = np.full(problem.k, first_size)  # that each system is sure to reach

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        sign = -1 if self.problem.is_negated else 1
        given = [sign * values] if beside is None else [sign * values, beside]
        self._keep(systems, counts, np.column_stack(given))
        super().observe(systems, counts, values)

    def _keep(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        if self.asked.metrics:
            self.history.put(systems, self.tally.n[systems], counts, rows[:, self.asked.columns])

    def rows(self, system: int, n: int) -> Floats:
        """A row for each metric."""
        return np.array([self.history.row(column, system, n) for column in range(len(self.asked.metrics))])

    def sample_size(self, system: int) -> int:
        base = self.asked.bases[system]
        return int(self.tally.n[system] if base is None else self.tally.n[[system, base]].min())

    def sample(self, system: int) -> Floats:
        n = self.sample_size(system)
        base = self.asked.bases[system]
        return self.rows(system, n) if base is None else self.rows(system, n) - self.rows(base, n)

    def bets(self, system: int, column: int) -> Bets | None:
        limits = self.asked.ranges[column]
        if limits is None:
            return None
        base = self.asked.bases[system]
        least_size = self.least_sizes[system] if base is None else self.least_sizes[[system, base]].min()
        amount = self.asked.wanted[column] if self.asked.wanted else math.inf
        half_width = None if isinstance(amount, str) else amount
        return Bets(range_of_studied(limits, base is not None), self.level, half_width, int(least_size))

    def leader(self) -> int | None:
        return None

    def outlook(self) -> Outlook:
        return self.no_further()

    def half_widths(self) -> dict[str, list[float | None]]:
        return {}

    def _betting_intervals(self) -> list[Bound]:
        """They hold at every size, so a stopped run has them too."""
        found: list[Bound] = []
        for system in self.studied if any(self.asked.ranges) else ():
            if self.sample_size(system) < 2:
                continue
            for column, values in enumerate(self.sample(system)):
                if (bets := self.bets(system, column)) is not None:
                    metric = self.asked.metrics[column] or None
                    found.append((system, metric, *bets.interval(values)))
        return found

    def lacking(self) -> Floats:
        return np.maximum(np.ceil(self.totals) - self.tally.n, 0)

    def likely_left(self) -> float:
        return max(self._owed, float(self.lacking().sum()))

    def verdict(self, at_limit: bool) -> Verdict:
        survivors = np.flatnonzero(self.alive).tolist()
        widths = self.half_widths()
        intervals = self._betting_intervals()
        if not survivors:
            return Verdict(
                "done",
                survivors,
                claim=self.asked.claim,
                half_widths=widths,
                intervals=intervals,
                bases=self.asked.bases,
                widens_intervals=True,
            )
        outcomes = Outcomes(self.problem.k, Standing.NONE)
        for system, left in enumerate(self.lacking().tolist()):
            if left >= 1:
                outcomes.set([system], self.lacks, detail=left)
        return Verdict(
            "stopped",
            survivors,
            standings=outcomes.rows,
            half_widths=widths,
            intervals=intervals,
            bases=self.asked.bases,
            widens_intervals=True,
            findings=self.findings,
        )


class FixedSample(_Intervals):
    """Runs the same number of replications of every system."""

    def __init__(self, asked: Asked, problem: Problem) -> None:
        self.n = int(asked.replications or 0)
        super().__init__(asked, problem, self.n)
        self.totals[:] = self.n
        affordable = self.n if problem.limit is None else problem.limit // problem.k
        self.ask_for(np.arange(problem.k), min(self.n, affordable or self.n))

    def decide(self) -> None:
        self.alive = self.tally.n < self.n
        self.ask_for(np.arange(self.problem.k), self.n)
        if not self.alive.any():
            self.stage = None


class ToPrecision(_Intervals):
    """Runs each system in stages, until its intervals are as narrow as was asked."""

    lacks = Standing.NEEDS_ABOUT

    def __init__(self, asked: Asked, problem: Problem) -> None:
        super().__init__(asked, problem, asked.n0)
        self.stages = {system: SteinStages() for system in self.studied}
        self.reached: dict[int, Floats] = {}  # the half-widths of the systems that have their precision
        self._unranged = [column for column, limits in enumerate(asked.ranges) if limits is None]
        recorded = recorded_counts(problem, MOST_HELD // asked.held_width)
        self._is_recorded = recorded is not None
        if recorded is not None:  # It costs nothing, so all of it is the first stage.
            self.least_sizes = np.maximum(self.least_sizes, recorded)
        self._ask_up_to(self.least_sizes.copy())

    def _ask_up_to(self, sizes: Ints) -> None:
        everyone = np.arange(self.problem.k)
        self.history.reserve(everyone, sizes)
        self.ask_for(everyone, sizes)

    @property
    def in_first_stage(self) -> bool:
        return not self.totals.any()

    def decide(self) -> None:
        sizes = self.tally.n.copy()
        for system, size in self._next_sizes().items():
            size = min(size, 10 * MOST_HELD)
            sizes[system] = max(sizes[system], size)
            if (base := self.asked.bases[system]) is not None:
                sizes[base] = max(sizes[base], size)
        self._project_baselines()
        self.alive[:] = False
        self.alive[list(self._unfinished())] = True
        if self.refusal is None and (sizes - self.asked.n0).sum() * self.asked.held_width > MOST_HELD:
            self.refusal = (
                f"That precision would take about {self.totals.sum():.2g} replications, which is more than can be "
                "kept in memory. Check that it is in the metric's units, or ask for less."
            )
        if self.refusal is not None or not self.alive.any():
            self.stage = None
        else:
            self._ask_up_to(sizes)

    def _unfinished(self) -> set[int]:
        return self.stages.keys() - self.reached.keys()

    def _project_baselines(self) -> None:
        """Each needs as many replications as the neediest system that is measured from it."""
        most: dict[int, float] = {}
        for system, base in enumerate(self.asked.bases):
            if base is not None:
                most[base] = max(most.get(base, 0), self.totals[system])
        self.totals[list(most)] = list(most.values())

    def _next_sizes(self) -> dict[int, int]:
        """For the systems that do not have their precision yet."""
        waiting = [system for system in self.studied if system not in self.reached]
        if not self._unranged:
            return {system: self._next_size_by_ranges(system) for system in waiting}
        shapes = {system: self._shape(system) for system in self.studied}
        skewnesses = np.array([shape.skewness for shape in shapes.values()])
        lengths = np.array([self.sample_size(system) for system in shapes])
        has_constant = any((shapes[system].unequal == 0).any() for system in waiting)
        steps = self._least_gaps() if has_constant else np.zeros(len(self._unranged))
        sizes = {}
        for system in waiting:
            pooled = sampling.pooled_skewness(skewnesses, lengths, self.sample_size(system))
            sizes[system] = self._next_size(system, shapes[system], sampling.Others(pooled, steps))
        return sizes

    def _least_gaps(self) -> Floats:
        """For each metric that has no range."""
        counts = list(enumerate(self.tally.n.tolist()))
        by_metric = (
            [self.history.row(column, system, n) for system, n in counts] for column in self._unranged
        )
        return np.array([sampling.least_gap(samples) for samples in by_metric])

    def _next_size_by_ranges(self, system: int) -> int:
        """When every metric has a range, Stein's stages are not needed."""
        n = self.sample_size(system)
        wanted, is_firm = self._wanted(system)
        total = self._total_for_ranges(system, wanted)
        self.totals[system] = max(min(total, sampling.LARGEST_TOTAL), n)
        if not is_firm:
            return sampling.MOST_GROWTH * n
        size = sampling.towards(n, total)
        if size == n:
            self.reached[system] = np.empty(0)
        return size

    def _unranged_rows(self, system: int) -> tuple[Floats, Floats | None]:
        """Its own, and its baseline's."""
        n = self.sample_size(system)
        base = self.asked.bases[system]
        own = self.rows(system, n)[self._unranged]
        return own, None if base is None else self.rows(base, n)[self._unranged]

    def _shape(self, system: int) -> Shape:
        own, base = self._unranged_rows(system)
        if base is None:
            return Shape.of(own)
        return Shape.of(own - base, np.abs(own).max(axis=1) + np.abs(base).max(axis=1))

    def _next_size(self, system: int, shape: Shape, others: sampling.Others) -> int:
        n = self.sample_size(system)
        stages = self.stages[system]
        squares = shape.variance * (n - 1)
        if self._is_recorded and not stages.df:  # Stein's own rule: the first stage gives the variance.
            stages.end_pilot(1, np.zeros_like(squares))
        stages.see(n, squares)
        wanted, is_firm = self._wanted(system)
        projection = sampling.project(
            *self._unranged_rows(system), shape, others, stages, wanted[self._unranged], self.level
        )
        total = max(projection.total, self._total_for_ranges(system, wanted))
        least = n if stages.df else n + sampling.LEAST_SECOND
        self.totals[system] = max(min(total, sampling.LARGEST_TOTAL), least)
        if not is_firm:
            return sampling.MOST_GROWTH * n
        size = sampling.next_size(n, total, stages, squares)
        if size == n:
            self.reached[system] = projection.half_widths
        return size

    def _total_for_ranges(self, system: int, wanted: Floats) -> float:
        totals = [0.0]
        for column, values in enumerate(self.sample(system) if any(self.asked.ranges) else ()):
            if (bets := self.bets(system, column)) is not None:
                totals.append(sampling.total_for_betting(values, bets, wanted[column]))
        return max(totals)

    def _wanted(self, system: int) -> tuple[Floats, bool]:
        """The half-widths; and whether the means that any percentages are of are clear of zero."""
        base = self.asked.bases[system]
        owner = system if base is None else base
        wanted = []
        is_firm = True
        rows = self.rows(owner, self.tally.n[owner])
        for metric, amount, values in zip(self.asked.metrics, self.asked.wanted, rows):
            wanted.append(absolute(amount, values.mean()))
            if not isinstance(amount, str):
                continue
            if near_zero(values):
                self.refusal = (
                    f"The precision {amount!r} is a percentage of the mean of {metric or 'the output'} in "
                    f"{self.problem.names[owner]!r}, but that is near zero, so the run might never end. Give it as "
                    "a number in the metric's own units."
                )
            is_firm = is_firm and not may_be_zero(values)
        return np.array(wanted), is_firm

    def outlook(self) -> Outlook:
        assert self.stage is not None
        systems = self.stage.systems
        likely = np.maximum(self.totals[systems] - self.stage.stops, 0)
        if self.in_first_stage:
            likely += sampling.LEAST_SECOND
        return Outlook(systems, likely / 2, likely)

    def half_widths(self) -> dict[str, list[float | None]]:
        found = [self.reached.get(system) for system in range(self.problem.k)]
        return {
            self.asked.metrics[column]: [None if widths is None else widths.item(place) for widths in found]
            for place, column in enumerate(self._unranged)
        }
