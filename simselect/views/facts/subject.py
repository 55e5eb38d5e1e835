"""The one description of a record's figures. The text and the page are both built from it."""

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from procedures.core.procedure import IN_STEADY_STATE
from procedures.core.wording import confidence
from procedures.questions.anytime.limits import Limit
from procedures.stats.intervals import Mean
from simselect.records import AnalysisRecord, AnalyzedSystem, Estimate, ResultRecord, SystemResult
from simselect.records.estimator import MOST_ESTIMATED, Estimator
from simselect.views.facts.intervals import is_statistic
from simselect.views.facts.metric_order import natural_order, with_series_together
from simselect.views.facts.numbered_names import Numbered
from workers.messages import VALUE

System = SystemResult | AnalyzedSystem

MOST_PAGE_ROWS = 1500  # over all the metrics
LEAST_PAGE_SYSTEMS = 20  # however many metrics there are
SHORT_NAME_CHARACTERS = 14  # Beyond this, or twice this for a lone answer, a picture gives a row's number.
DESCRIPTIVE_ALPHA = 0.05  # for the intervals of a procedure that has no alpha


@dataclass(frozen=True)
class Outcome:
    """An outcome is what a table says of where a system stands."""

    words: str
    against: str | None = None  # the system whose name ends the words

    def by_row(self, row_numbers: Mapping[str, int]) -> str:
        """With the other system's row number in place of its name."""
        if self.against is None or self.against not in row_numbers:
            return self.words
        return f"{self.words.removesuffix(self.against)}#{row_numbers[self.against]}"

    def in_role(self, role: str) -> "Outcome":
        """For the system that the others are measured from."""
        return Outcome(f"({role}) {self.words}".strip(), self.against)


def row_numbers(systems: Sequence[System]) -> dict[str, int]:
    return {system.name: number for number, system in enumerate(systems, 1)}


class Subject(ABC):
    """The figures of one result or analysis, as the words, the tables and the pictures read them.

    A subject says which systems are shown and in what order, and which mean and interval each of them has. It knows
    nothing of the question. `Ranking` is for systems that compete, and `Changes` is for systems that are set beside a
    baseline. There can be a million systems, so nothing is worked out until a view asks for it.

    A percentile or a ratio stands wherever a metric does, with its value in place of the mean.
    """

    record: ResultRecord | AnalysisRecord
    systems: Sequence[System]
    alpha: float
    is_paired: bool  # whether differences are over the replications that both systems have

    base: str | None = None  # the system that all differences are from
    varying_base = ""  # what they are from, in words, if that is not one system
    has_table = True  # whether pictures can point to its rows
    has_answer = True
    limits: Mapping[str, Limit] = {}
    side_metrics: tuple[str, ...] = ()  # the metrics that the procedure's settings name
    known_standard_mean: float | None = None
    known: Mapping[str, float] = {}  # by metric, the value that a comparison sets each system against
    reported: tuple[str, ...] = ()  # the metrics in the order that the user asked for
    most_shown = MOST_ESTIMATED
    may_rest_on_few = True  # whether some systems were dropped after a few replications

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
    def is_steady_state(self) -> bool:
        """A record says so only in its guarantee."""
        return isinstance(self.record, ResultRecord) and IN_STEADY_STATE in (self.record.guarantee or "")

    @property
    def level(self) -> str:
        return confidence(self.alpha)

    @property
    def intervals_in_words(self) -> str:
        """Those of the estimates."""
        return f"{self.level} intervals, which only describe"

    @property
    def headline_intervals_in_words(self) -> str:
        """Those that `headline_interval` gives."""
        return f"{self.level} intervals, which allow for the stopping and the choosing"

    @property
    def metric(self) -> str:
        return next(iter(self.estimates), VALUE)

    def is_statistic(self, metric: str) -> bool:
        return metric in self.record.statistics

    @cached_property
    def leading_metrics(self) -> list[str]:
        """The compared metric, those that the settings name, and then the statistics that the user defined."""
        compared = self.record.metric
        if compared is None and any(system.mean is not None for system in self.systems):
            compared = VALUE
        names = self.reported or [compared, *self.known, *self.side_metrics, *self.record.statistics]
        return [name for name in dict.fromkeys(names) if name is not None]

    def first_metrics(self, count: int) -> list[str]:
        """The first so many of `estimates`, with any series such as day1, day2 together and in order."""
        return with_series_together(list(self.estimates)[:count], fixed=self.leading_metrics)

    @cached_property
    def _only_metric(self) -> str | None:
        """If the model has just one. Statistics of it do not count."""
        metrics = [metric for metric in self._rows if not self.is_statistic(metric)]
        return metrics[0] if len(metrics) == 1 else None

    @property
    def named_metric(self) -> str | None:
        """The one that was named, or the only one."""
        return self._only_metric if self.record.metric is None else self.record.metric

    @property
    def wins(self) -> Mapping[str, int]:
        return {}

    @cached_property
    def by_name(self) -> dict[str, System]:
        return {system.name: system for system in self.systems}

    @cached_property
    def shown(self) -> Sequence[System]:
        """The systems in the page's table."""
        count = max(MOST_PAGE_ROWS // max(len(self.estimates), 1), LEAST_PAGE_SYSTEMS)
        return self.ranked(min(count, self.most_shown))

    @property
    def shown_in_words(self) -> str:
        """For when some systems are not shown."""
        return f"These are the first {len(self.shown):,} of {len(self.systems):,} systems"

    @cached_property
    def row_numbers(self) -> dict[str, int]:
        numbers = row_numbers(self.systems if self.is_numbered else self.shown)
        return {system.name: numbers[system.name] for system in self.shown}

    @cached_property
    def is_numbered(self) -> bool:
        """Whether long names have given way to the systems' places, which then number the rows too."""
        return any(isinstance(system.name, Numbered) for system in self.systems)

    @cached_property
    def recorded_estimates(self) -> dict[str, list[Estimate]]:
        """By metric: the leading ones, and then the others in natural order."""
        if all(is_statistic(row) and not row.n for row in self.record.estimates):
            return {}  # Statistics have rows before anything is simulated, and metrics do not.
        found = _by_metric(self.record.estimates)
        leading = [metric for metric in self.leading_metrics if metric in found]
        return {metric: found[metric] for metric in [*leading, *natural_order(found)]}

    @cached_property
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """By metric, the main one first, and by system."""
        return self._rows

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
        return self.record.goal if metric == self.named_metric else None

    def mean(self, system: System, metric: str) -> float | None:
        if isinstance(system, SystemResult) and metric in system.metrics:
            return system.metrics[metric]
        if metric == (self.record.metric or VALUE):
            return system.mean
        return system.parameters.get(metric) if metric in self.limits else None

    def estimate(self, system: System, metric: str) -> Estimate:
        """Of many systems, those behind the leaders have only a mean, or a statistic's value."""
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
        return False

    def comparable(self, system: System, metric: str) -> Estimate:
        """Its estimate, with a paired mean where plain means could not be set side by side."""
        return self.estimate(system, metric)

    def tabulated(self, system: System, metric: str) -> Estimate:
        """Its row in the page's table."""
        return self.comparable(system, metric)

    def paired_means_in_words(self, metric: str) -> str:
        return ""

    def shows_no_change(self, row: Estimate) -> bool:
        """Whether a picture says so, in place of drawing the row's difference."""
        return False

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

    def limits_without_a_value(self, system: System) -> list[str]:
        """The limited statistics of which it has no value, although it was simulated."""
        limited = filter(self.is_statistic, self.limits) if system.n else ()
        return [metric for metric in limited if self.mean(system, metric) is None]

    @cached_property
    def exact_metrics(self) -> frozenset[str]:
        """The parameters that stand in for metrics."""
        return frozenset()

    def headline_interval(self, row: Estimate) -> tuple[float | None, float | None]:
        """For the row's mean, if there is one that allows for the stopping and the choosing."""
        system = next((system for system in self.systems if system.name == row.system), None)
        if not isinstance(system, SystemResult) or row.metric not in (system.bounds or {}):
            return None, None
        low, high = (system.bounds or {})[row.metric]
        is_shown = math.isfinite(high - low) or self.is_statistic(row.metric)
        return (low, high) if is_shown else (None, None)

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
