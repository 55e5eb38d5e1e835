"""The description of an analysis."""

from collections.abc import Sequence
from functools import cached_property

from simselect.records import AnalysisRecord, AnalyzedSystem
from simselect.views.facts.subject import Outcome, Subject, System


class AnalysisSubject(Subject):
    record: AnalysisRecord
    systems: Sequence[AnalyzedSystem]

    def __init__(self, analysis: AnalysisRecord) -> None:
        self.record = analysis
        self.systems = analysis.systems
        self.alpha = analysis.alpha
        self.is_comparison = analysis.method == "compare"
        self.is_paired = analysis.paired
        self.baseline = analysis.baseline
        self.base = analysis.baseline if isinstance(analysis.baseline, str) else None
        self.may_be_best = set(analysis.subset)

    @cached_property
    def marked(self) -> list[str]:
        return [system.name for system in self.shown if system.name in self.may_be_best]

    def ranked(self, count: int) -> Sequence[System]:
        if self.is_comparison:
            return self.compared_systems(count, self.metric)
        return self.leaders(count)

    def leaders(self, count: int) -> list[AnalyzedSystem]:
        sign = 1 if self.record.goal == "min" else -1

        def rank(system: AnalyzedSystem) -> tuple[bool, float]:
            return system.name not in self.may_be_best, sign * (system.mean or 0)

        return sorted(self.systems, key=rank)[:count]

    def outcome(self, system: System) -> Outcome:
        if self.bases and system.name not in self.bases:
            return Outcome("(baseline)")
        return Outcome("may be best" if system.name in self.may_be_best else "")
