"""`Compare`'s machine for a precision on a percentile or a ratio, with or without precisions on means beside it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from procedures.core.machine import Problem
from procedures.core.percentage import absolute
from procedures.core.verdict import Bound, Verdict
from procedures.questions import obstacles
from procedures.questions.compare_machine import Asked, ToPrecision
from procedures.questions.guarantees.compare import interval_at_look
from procedures.questions.sampling import compare as sampling
from procedures.statistics.history import History
from procedures.statistics.looks import Looks
from procedures.statistics.named import NamedStatistic
from procedures.statistics.statistic import IntervalTerms
from procedures.stats.order_statistics import without_rounding_error
from procedures.stats.tally import Floats, Ints

AIMED_SHARE = 0.6  # of the projected total. The projection is rough, so a stage stops short of it.


@dataclass(frozen=True)
class Precise:
    """A statistic that has a precision."""

    name: str
    statistic: NamedStatistic
    columns: tuple[int, ...]  # of its sources, among those that the machine is given
    wanted: float | str  # its half-width


class StatisticsToPrecision(ToPrecision):
    """A statistic's intervals hold at every look, so it stops as soon as all are narrow enough.

    All are judged again after each stage, because a baseline's further replications move the estimates.
    """

    def __init__(self, asked: Asked, problem: Problem, precise: list[Precise]) -> None:
        self._precise = precise
        self._looks = Looks(asked.n0)
        self._given = History(problem.k, asked.n0, asked.width)
        self._intervals: list[Bound] = []
        self._too_wide: set[int] = set()
        super().__init__(asked, problem)

    def _ask_up_to(self, sizes: Ints) -> None:
        self._given.reserve(np.arange(self.problem.k), sizes)
        super()._ask_up_to(sizes)

    def _keep(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        self._given.put(systems, self.tally.n[systems], counts, rows)
        super()._keep(systems, counts, rows)

    def _sample(self, precise: Precise, system: int) -> Floats:
        rows = [self._given.row(column, system, self.tally.n[system]) for column in precise.columns]
        return precise.statistic.sample_of(dict(zip(precise.statistic.sources, rows)))

    def _unfinished(self) -> set[int]:
        return super()._unfinished() | self._too_wide

    def _next_sizes(self) -> dict[int, int]:
        sizes = super()._next_sizes()
        self._intervals = []
        self._too_wide = set()
        for system in self.studied:
            total = max(self._total_for(precise, system) for precise in self._precise)
            if not total:
                continue
            self._too_wide.add(system)
            size = self._towards(self.sample_size(system), total)
            sizes[system] = max(sizes.get(system, 0), size)
            projected = max(min(total, sampling.LARGEST_TOTAL), size)
            self.totals[system] = projected if system in self.reached else max(self.totals[system], projected)
        return sizes

    def _towards(self, n: int, total: float) -> int:
        look = self._looks.last_within(np.array(n))
        aim = self._looks.last_within(np.array(min(AIMED_SHARE * total, sampling.MOST_GROWTH * n)))
        return self._looks.sizes.item(max(look + 1, aim))

    def _total_for(self, precise: Precise, system: int) -> float:
        """About how many replications would give it its precision, or 0 if it has that. It notes its interval."""
        base = self.asked.bases[system]
        systems = [system] if base is None else [system, base]
        samples = [self._sample(precise, one) for one in systems]
        n = self.sample_size(system)
        look = int(self._looks.last_within(np.array(n)))
        size = n if self._is_recorded else self._looks.sizes.item(look)
        if size < precise.statistic.least_replications:
            self._intervals.append((system, precise.name, -math.inf, math.inf))
            return precise.statistic.least_replications
        chance = self.level * self._looks.weights.item(look)
        low, high = interval_at_look(precise.statistic, [sample[..., :size] for sample in samples], chance)
        self._intervals.append((system, precise.name, low, high))
        centre = self._as_reported(precise.statistic, samples)
        values = [precise.statistic.value(sample) for sample in samples]
        wanted = absolute(precise.wanted, values[-1])
        distances = np.array([centre - low, high - centre])
        reach = float(without_rounding_error(distances, np.abs(values).sum() + np.abs(distances)).max())
        if reach <= wanted:
            return 0
        self._check_reachable(precise, dict(zip(systems, samples)), wanted)
        if math.isfinite(reach) and wanted > 0:
            return min(size * (reach / wanted) ** 2, sampling.LARGEST_TOTAL)
        terms = IntervalTerms([], [None] if base is None else [1, None], paired=True, alpha=chance)
        return max(precise.statistic.replications_wanted(samples[0], terms), 2 * n)

    def _check_reachable(self, precise: Precise, samples: dict[int, Floats], wanted: float) -> None:
        """The last of the samples is the one that a percentage is of."""
        for system, sample in samples.items():
            found = obstacles.hopeless(self.problem, precise.name, system, sample, wanted)
            if found and not self.is_hopeless:
                self.is_hopeless = True
                self.findings.append(found)
        *_, owner = samples
        if isinstance(precise.wanted, str) and precise.statistic.is_near_zero(samples[owner]):
            self.refusal = (
                f"The precision {precise.wanted!r} is a percentage of {precise.name} in {self.problem.names[owner]!r}, "
                "but that is near zero, so the run might never end. Give it as a number in the metric's own units."
            )

    def _as_reported(self, statistic: NamedStatistic, samples: list[Floats]) -> float:
        """The estimate, or the difference, that a result would give."""
        if len(samples) == 1:
            return statistic.value(samples[0])
        terms = IntervalTerms([], [1, None], paired=self.problem.crn, alpha=self.level)
        _, changes = statistic.estimates(dict(enumerate(samples)), terms)
        return changes[0].value

    def decide(self) -> None:
        super().decide()
        if self.is_hopeless:
            self.stage = None

    def verdict(self, at_limit: bool) -> Verdict:
        verdict = super().verdict(at_limit)
        return replace(verdict, intervals=[*verdict.intervals, *self._intervals])
