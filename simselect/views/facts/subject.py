"""The one description of a result or an analysis. The text and the page are both built from it."""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from procedures.core.wording import confidence
from procedures.questions.anytime.limits import Limit
from procedures.questions.baselines import values_in_words
from procedures.questions.objective import Objective
from procedures.stats.intervals import Mean
from simselect.records import AnalysisRecord, AnalyzedSystem, Estimate, ResultRecord, SystemResult
from simselect.records.estimator import MOST_ESTIMATED, Estimator
from simselect.views.facts.differences import direction, merit, relative_size
from simselect.views.facts.paired_means import placed_at
from workers.messages import VALUE

System = SystemResult | AnalyzedSystem

MOST_PAGE_ROWS = 1500  # over all the metrics
LEAST_PAGE_SYSTEMS = 20  # however many metrics there are
SHORT_NAME_CHARACTERS = 14  # Beyond this, or twice this for a lone answer, a picture gives a row's number.
DESCRIPTIVE_ALPHA = 0.05  # for the intervals of a procedure that has no alpha


@dataclass(frozen=True)
class Outcome:
    """What a table says of where a system stands."""

    words: str
    against: str | None = None  # the system whose name ends the words

    def by_row(self, row_numbers: Mapping[str, int]) -> str:
        """With the other system's row number in place of its name."""
        if self.against is None or self.against not in row_numbers:
            return self.words
        return f"{self.words.removesuffix(self.against)}#{row_numbers[self.against]}"


def row_numbers(systems: Sequence[System]) -> dict[str, int]:
    return {system.name: number for number, system in enumerate(systems, 1)}


class Subject(ABC):
    """What results and analyses have in common. Nothing is worked out until a view asks for it."""

    record: ResultRecord | AnalysisRecord
    systems: Sequence[System]
    alpha: float
    is_comparison: bool
    base: str | None  # the system that all differences are from
    baseline: str | Mapping[str, Any] | None  # of a comparison: a name, or what each condition's baseline has
    is_paired: bool  # whether differences are over the replications that both systems have

    has_table = True  # whether pictures can point to its rows
    has_answer = True
    has_guarantee = True
    has_costs = False
    noun = "system"  # for those that the answer is among
    limits: Mapping[str, Limit] = {}
    objectives: Mapping[str, Objective] = {}
    known_standard_mean: float | None = None
    side_metrics: tuple[str, ...] = ()  # the metrics that the procedure's settings name
    known_parameters: tuple[str, ...] = ()  # and the parameters

    @property
    @abstractmethod
    def marked(self) -> list[str]:
        """The answer, or else who leads."""

    @abstractmethod
    def ranked(self, count: int) -> Sequence[System]:
        """The first systems of a table, the answer first."""

    @abstractmethod
    def outcome(self, system: System) -> Outcome: ...

    @property
    def level(self) -> str:
        return confidence(self.alpha)

    @property
    def intervals_in_words(self) -> str:
        if self.is_comparison:
            return f"{self.level} intervals"
        return f"{self.level} intervals, which only describe"

    @property
    def metric(self) -> str:
        return next(iter(self.estimates), VALUE)

    @property
    def costs(self) -> Mapping[str, float]:
        return {}

    @property
    def wins(self) -> Mapping[str, int]:
        return {}

    @property
    def has_baseline(self) -> bool:
        return self.baseline is not None

    @property
    def baseline_values(self) -> Mapping[str, Any]:
        """Empty unless each condition has its own baseline."""
        return self.baseline if isinstance(self.baseline, Mapping) else {}

    @property
    def base_in_words(self) -> str:
        """To follow 'difference from'."""
        if self.baseline_values:
            return f"{values_in_words(self.baseline_values)} in each condition"
        return str(self.base)

    @cached_property
    def bases(self) -> dict[str, str]:
        """In a comparison, the baseline of each system that is not one itself."""
        if not self.has_baseline:
            return {}
        if self.base is not None:
            return {system.name: self.base for system in self.systems if system.name != self.base}
        return {row.system: row.baseline for row in self.record.estimates if row.baseline is not None}

    @cached_property
    def by_name(self) -> dict[str, System]:
        return {system.name: system for system in self.systems}

    @cached_property
    def varied_parameters(self) -> list[str]:
        first = self.systems[0].parameters
        keys = dict.fromkeys(key for system in self.systems for key in system.parameters)
        return [key for key in keys if any(one.parameters.get(key) != first.get(key) for one in self.systems)]

    def base_row(self, row: Estimate) -> Estimate:
        """The baseline's estimate of the same metric."""
        return self._rows[row.metric][self.bases[row.system]]

    def size_of(self, row: Estimate) -> float:
        """Of a change from a baseline, relative to the metric's level. It is 0 unless the change is clear."""
        return relative_size(row, self.base_row(row)) if direction(row) else 0.0

    def extremes(self, metric: str, count: int) -> list[Estimate]:
        """The highest and the lowest changes, or means if there is no baseline. The better end comes first."""
        rows = list(self.estimates.get(metric, {}).values())
        if self.has_baseline:
            rows = [row for row in rows if row.system in self.bases]
        rows.sort(key=lambda row: merit(row, self.goal(metric)))
        half = count // 2
        return rows[:half] + rows[half:][-half:]

    def compared_systems(self, count: int, metric: str) -> list[System]:
        """Each baseline, followed by those that are measured from it. Of too many, the extremes of the metric."""
        names = list(self.by_name)
        if len(names) > count and metric in self.estimates:
            names = [row.system for row in self.extremes(metric, count)]
        groups: dict[str, list[str]] = {}
        for name in names:
            groups.setdefault(self.bases.get(name, name), []).append(name)
        ordered = dict.fromkeys(name for base, group in groups.items() for name in (base, *group))
        return [self.by_name[name] for name in ordered]

    @cached_property
    def shown(self) -> Sequence[System]:
        """The systems in the page's table."""
        count = max(MOST_PAGE_ROWS // max(len(self.estimates), 1), LEAST_PAGE_SYSTEMS)
        if not self.is_comparison:
            count = min(count, MOST_ESTIMATED)
        return self.ranked(count)

    @cached_property
    def row_numbers(self) -> dict[str, int]:
        return row_numbers(self.shown)

    @cached_property
    def recorded_estimates(self) -> dict[str, list[Estimate]]:
        """By metric, in the record's order."""
        return _by_metric(self.record.estimates)

    @cached_property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """By metric, the main one first, and by system."""
        metrics = list(self._rows)
        if self.is_comparison:
            named = (self.record.metric, *self.side_metrics)
            others = [metric for metric in metrics if metric not in named]
            others.sort(key=self._how_much_it_changes, reverse=True)
            metrics = [metric for metric in metrics if metric in named] + others
        return {metric: self._rows[metric] for metric in metrics}

    def _how_much_it_changes(self, metric: str) -> float:
        """Without a baseline, only whether it does."""
        rows = self._rows[metric].values()
        if self.has_baseline:
            return max(map(self.size_of, rows))
        return len({row.mean for row in rows}) > 1

    @cached_property
    def _rows(self) -> dict[str, dict[str, Estimate]]:
        by_metric = self.recorded_estimates or _by_metric(self._estimates_from_means())
        return {metric: {row.system: row for row in rows} for metric, rows in by_metric.items()}

    def _estimates_from_means(self) -> list[Estimate]:
        """A screening, and a result of the first release, have only each system's mean and deviation."""
        means = {
            place: Mean(system.n, system.mean, system.sd**2)
            for place, system in enumerate(self.systems)
            if system.mean is not None and system.sd is not None
        }
        names = [system.name for system in self.systems]
        estimator = Estimator(names, [None] * len(names), False, self.alpha)
        return list(estimator.of(self.record.metric or "", means))

    def goal(self, metric: str) -> str | None:
        """The goal is for the metric that was named, or for the only one."""
        is_the_only_one = self.record.metric is None and len(self.estimates) == 1
        if metric == self.record.metric or is_the_only_one:
            return self.record.goal
        return None

    def mean(self, system: System, metric: str) -> float | None:
        if isinstance(system, SystemResult) and metric in system.metrics:
            return system.metrics[metric]
        if metric == (self.record.metric or VALUE):
            return system.mean
        return system.parameters.get(metric) if metric in self.limits else None

    def estimate(self, system: System, metric: str) -> Estimate:
        """Of many systems, those behind the leaders have only a mean."""
        found = self.estimates.get(metric, {}).get(system.name)
        if found is not None:
            return found
        mean = self.mean(system, metric)
        return Estimate(system.name, metric, system.n, mean, None, None, None, None, None)

    @cached_property
    def has_unequal_pairs(self) -> bool:
        """Whether the systems share their luck, but not their counts."""
        return self.is_paired and len({system.n for system in self.systems if system.n}) > 1

    def has_paired_means(self, metric: str) -> bool:
        return self.has_unequal_pairs and self.has_baseline

    def comparable(self, system: System, metric: str) -> Estimate:
        """Its estimate, with a paired mean where plain means could not be set side by side."""
        row = self.estimate(system, metric)
        if not self.has_paired_means(metric) or system.name not in self.bases:
            return row
        return placed_at(self.base_row(row), row)

    def paired_means_in_words(self, metric: str) -> str:
        if not self.has_paired_means(metric):
            return ""
        return (
            f"The systems have unequal counts, so a paired mean is shown: {self._anchors_mean} plus the difference "
            "from it, over the replications that both have."
        )

    @property
    def _anchors_mean(self) -> str:
        return "the baseline's mean"

    def seems_to_miss_a_limit(self, system: System) -> bool:
        return any(gap > 0 for gap in self.shortfalls(system).values())

    def shortfalls(self, system: System) -> dict[str, float]:
        """How far its means are outside each limit; below 0 if they are inside."""
        found = {}
        for metric, limit in self.limits.items():
            mean = self.mean(system, metric)
            if mean is not None:
                found[metric] = limit.shortfall(mean)
        return found

    @cached_property
    def exact_metrics(self) -> frozenset[str]:
        """The parameters that stand in for metrics."""
        return frozenset()

    def headline_interval(self, row: Estimate) -> tuple[float | None, float | None]:
        """For the row's mean, if there is one that allows for the stopping and the choosing."""
        if self.is_comparison:
            return row.low, row.high
        system = next((system for system in self.systems if system.name == row.system), None)
        if not isinstance(system, SystemResult) or row.metric not in (system.bounds or {}):
            return None, None
        low, high = (system.bounds or {})[row.metric]
        return (low, high) if math.isfinite(high - low) else (None, None)

    def leads(self, systems: Sequence[System]) -> list[float]:
        """Each one's mean less the best of all the other means, a known standard's among them."""
        means = [system.mean or 0.0 for system in self.systems]
        if self.known_standard_mean is not None:
            means.append(self.known_standard_mean)
        best_few = heapq.nlargest if self.record.goal == "max" else heapq.nsmallest
        first, second = best_few(2, means)
        return [(system.mean or 0) - (second if system.mean == first else first) for system in systems]

    def tag(self, name: str) -> str:
        """A name that is never cut, as long ones may differ anywhere."""
        room = 2 * SHORT_NAME_CHARACTERS if self.marked == [name] else SHORT_NAME_CHARACTERS
        if len(name) <= room:
            return name
        if self.has_table and name in self.row_numbers:
            return f"#{self.row_numbers[name]}"
        return ""


def _by_metric(estimates: list[Estimate]) -> dict[str, list[Estimate]]:
    metrics: dict[str, list[Estimate]] = {}
    for estimate in estimates:
        metrics.setdefault(estimate.metric, []).append(estimate)
    return metrics
