"""The figures of a comparison: each system's means, and its changes from its baseline."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from procedures.questions.baselines import values_in_words
from simselect.records import AnalysisRecord, Estimate, ResultRecord
from simselect.views.facts.differences import direction, is_unchanged, merit, relative_size
from simselect.views.facts.intervals import lacks_a_value, of_value
from simselect.views.facts.paired_means import paired_mean_in_words, placed_at
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import MOST_PAGE_ROWS, Outcome, Subject, System

Baseline = str | Mapping[str, Any] | None  # a name, or the values that each condition's baseline has

MOST_METRICS_WITH_EXTREMES = 6
EXTREMES_IN_A_PICTURE = 20  # systems


class Changes(Subject):
    """Systems that do not compete. Each is set beside its baseline, if there is one, on every metric.

    The intervals hold together, and are themselves the answer. So no system is marked, and where there are too many
    to show, those with the highest and the lowest changes are kept.
    """

    most_shown = MOST_PAGE_ROWS
    may_rest_on_few = False

    def __init__(
        self, record: ResultRecord | AnalysisRecord, alpha: float, is_paired: bool, baseline: Baseline
    ) -> None:
        self.record = record
        self.systems = record.systems
        self.alpha = alpha
        self.is_paired = is_paired
        self.has_baseline = baseline is not None
        self.base = baseline if isinstance(baseline, str) else None
        # These are empty unless each condition has its own baseline.
        self.baseline_values = baseline if isinstance(baseline, Mapping) else {}
        if self.baseline_values:
            self.varying_base = f"{values_in_words(self.baseline_values)} in each condition"

    @property
    def marked(self) -> list[str]:
        return []

    def ranked(self, count: int) -> Sequence[System]:
        """A number means nothing without its row, so the extremes of the other leading metrics are added."""
        systems = self.compared_systems(count, self.metric)
        if self.is_numbered and len(systems) < len(self.systems):
            for metric in list(self.estimates)[1:MOST_METRICS_WITH_EXTREMES]:
                systems += self.compared_systems(EXTREMES_IN_A_PICTURE, metric)
        return list({system.name: system for system in systems}.values())

    def outcome(self, system: System) -> Outcome:
        return Outcome("(baseline)" if self.is_baseline(system) else "")

    def is_baseline(self, system: System) -> bool:
        return bool(self.bases) and system.name not in self.bases

    @property
    def intervals_in_words(self) -> str:
        return f"{self.level} intervals"

    @property
    def headline_intervals_in_words(self) -> str:
        return self.intervals_in_words

    def headline_interval(self, row: Estimate) -> tuple[float | None, float | None]:
        _, low, high = of_value(row)
        return low, high

    @property
    def shown_in_words(self) -> str:
        others = ", and a few on other metrics" if self.is_numbered and len(self.estimates) > 1 else ""
        return (
            f"Of {len(self.systems):,} systems, these are the highest and lowest on {self.metric!r}{others}"
        )

    @property
    def base_in_words(self) -> str:
        """To follow 'difference from'."""
        return self.varying_base or str(self.base)

    @cached_property
    def bases(self) -> dict[str, str]:
        """The baseline of each system that is not one itself."""
        if not self.has_baseline:
            return {}
        if self.base is not None:
            return {system.name: self.base for system in self.systems if system.name != self.base}
        return {row.system: row.baseline for row in self.record.estimates if row.baseline is not None}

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
        if len(valued := [row for row in rows if not lacks_a_value(row)]) >= count:
            rows = valued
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
    def estimates(self) -> dict[str, dict[str, Estimate]]:
        """The metrics that were named come first, with the statistics, and then those that change most."""
        named = self.leading_metrics
        metrics = [metric for metric in self._rows if metric in named]
        others = [metric for metric in self._rows if metric not in named]
        others.sort(key=self._how_much_it_changes, reverse=True)
        return {metric: self._rows[metric] for metric in metrics + others}

    def _how_much_it_changes(self, metric: str) -> float:
        """Without a baseline, only whether it does."""
        rows = self._rows[metric].values()
        if self.has_baseline:
            return max(map(self.size_of, rows))
        return len({row.mean for row in rows}) > 1

    def has_paired_means(self, metric: str) -> bool:
        return self.has_unequal_pairs and self.has_baseline and not self.is_statistic(metric)

    def comparable(self, system: System, metric: str) -> Estimate:
        row = self.estimate(system, metric)
        if not self.has_paired_means(metric) or system.name not in self.bases:
            return row
        return placed_at(self.base_row(row), row)

    def paired_means_in_words(self, metric: str) -> str:
        return paired_mean_in_words("the baseline's mean") if self.has_paired_means(metric) else ""

    def shows_no_change(self, row: Estimate) -> bool:
        return is_unchanged(row)


class RunChanges(Changes):
    """These are the changes in a run, whose systems may still need more replications."""

    def __init__(self, run: Ranking) -> None:
        baseline = run.reference or vars(run.procedure)["baseline"]
        super().__init__(run.record, run.alpha, run.is_paired, baseline)
        self._run = run
        self.side_metrics = run.side_metrics
        self.has_answer = run.has_answer
        self.known = run.procedure.requirements.known
        self.reported = run.procedure.requirements.reported or ()
        if self.known:
            self.varying_base = "the known value"

    def outcome(self, system: System) -> Outcome:
        outcome = self._run.own_outcome(system)
        return outcome.in_role("baseline") if self.is_baseline(system) else outcome
