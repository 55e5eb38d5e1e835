"""What the page needs to know, of a result and of an analysis alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from procedures.classic.standard import STANDARD
from procedures.core.wording import confidence
from procedures.questions.anytime.limits import Limit
from procedures.questions.cheapest import Cheapest
from procedures.stats.intervals import Mean
from simselect.estimator import MOST_ESTIMATED, Estimator
from simselect.records import AnalysisRecord, AnalyzedSystem, Estimate, ResultRecord, SystemResult
from simselect.views.comparison_text import by_metric, direction
from simselect.views.systems_table import leaders, limits_of, mean_of, outcomes
from workers.messages import VALUE

System = SystemResult | AnalyzedSystem
MOST_TABLED, LEAST_SHOWN = 1500, 20  # rows in all, and systems however many metrics there are
SHORT_NAME = (
    14  # characters, or twice that for a lone answer, beyond which a picture gives its row in the table
)


@dataclass(frozen=True)
class Subject:
    record: ResultRecord | AnalysisRecord
    shown: Sequence[System]  # those in the table, the answer first
    estimates: dict[str, dict[str, Estimate]]  # by metric, the main one first, and system
    marked: list[str]  # the answer, or else who leads
    base: str | None  # the system that differences are from
    outcomes: list[str]  # of those shown
    alpha: float
    is_comparison: bool
    has_table: bool = True  # whether pictures can point to its rows

    @staticmethod
    def of(record: ResultRecord | AnalysisRecord) -> "Subject":
        return _of_result(record) if isinstance(record, ResultRecord) else _of_analysis(record)

    @property
    def metric(self) -> str:
        return next(iter(self.estimates), VALUE)

    @property
    def level(self) -> str:
        return confidence(self.alpha)

    @property
    def limits(self) -> dict[str, Limit]:
        return limits_of(self.record) if isinstance(self.record, ResultRecord) else {}

    @cached_property
    def costs(self) -> dict[str, float]:
        if not isinstance(procedure := getattr(self.record, "procedure", None), Cheapest):
            return {}
        systems: Sequence[System] = self.record.systems
        return {one.name: procedure.cost_of(place, one.parameters) for place, one in enumerate(systems)}

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {system.name: number for number, system in enumerate(self.shown, 1)}

    def goal(self, metric: str) -> str | None:
        is_meant = metric == self.record.metric or (self.record.metric is None and len(self.estimates) == 1)
        return self.record.goal if is_meant else None

    def estimate(self, system: System, metric: str) -> Estimate:
        """Of many systems, those behind the leaders have only a mean."""
        if (found := self.estimates.get(metric, {}).get(system.name)) is not None:
            return found
        mean = mean_of(self.record, system, metric)
        return Estimate(system.name, metric, system.n, mean, None, None, None, None, None)

    def tag(self, name: str) -> str:
        """A name that is never cut, as long ones may differ anywhere."""
        if len(name) <= SHORT_NAME * (1 + (self.marked == [name])):
            return name
        return f"#{self.numbers[name]}" if self.has_table and name in self.numbers else ""


def _estimates(record: ResultRecord | AnalysisRecord, alpha: float) -> dict[str, dict[str, Estimate]]:
    """A screening, and a result of the first release, have only each system's mean and deviation."""
    rows, systems = record.estimates, list[System](record.systems)
    if not rows:
        means = {
            place: Mean(one.n, one.mean, one.sd**2)
            for place, one in enumerate(systems)
            if one.mean is not None and one.sd is not None
        }
        rows = list(
            Estimator([one.name for one in systems], None, False, alpha).of(record.metric or "", means)
        )
    found = {metric: {row.system: row for row in own} for metric, own in by_metric(rows).items()}
    procedure = getattr(record, "procedure", None)
    if record.metric is not None or (procedure is not None and procedure.side_metrics):
        return found
    # With none named, those that change clearly come first.
    return dict(sorted(found.items(), key=lambda item: not any(map(direction, item[1].values()))))


def _room(estimates: dict[str, dict[str, Estimate]], is_comparison: bool) -> int:
    count = max(MOST_TABLED // max(len(estimates), 1), LEAST_SHOWN)
    return count if is_comparison else min(count, MOST_ESTIMATED)


def _of_result(result: ResultRecord) -> Subject:
    procedure, alpha = result.procedure, getattr(result.procedure, "alpha", 0.05)
    estimates, is_comparison = _estimates(result, alpha), procedure.reads_all_metrics
    base = procedure.reference or (STANDARD if procedure.knows_standard else result.leader)
    count = _room(estimates, is_comparison)
    shown = (
        sorted(result.systems, key=lambda one: one.name != base)[:count]
        if is_comparison
        else leaders(result, count)
    )
    marked = result.chosen or ([] if result.leader is None else [result.leader])
    return Subject(result, shown, estimates, marked, base, outcomes(result, shown), alpha, is_comparison)


def _of_analysis(analysis: AnalysisRecord) -> Subject:
    estimates, is_comparison = _estimates(analysis, analysis.alpha), analysis.method == "compare"
    kept, sign = set(analysis.subset), 0 if is_comparison else 1 if analysis.goal == "min" else -1
    shown = sorted(
        analysis.systems,
        key=lambda one: (one.name != analysis.baseline, one.name not in kept, sign * (one.mean or 0)),
    )[: _room(estimates, is_comparison)]
    marked = [one.name for one in shown if one.name in kept]
    words = ["may be best" if one.name in kept else "" for one in shown]
    return Subject(
        analysis, shown, estimates, marked, analysis.baseline, words, analysis.alpha, is_comparison
    )
