"""What the settings of our own four procedures share."""

from dataclasses import replace
from typing import ClassVar

from procedures.core.machine import Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.core.requirements import Requirements
from procedures.questions.ranges import Range

INDEPENDENT = "the replications are independent"
VALUE = "value"  # what a limit calls the output of a model that returns a bare number


class Question(Procedure):
    """One of simselect's own procedures. They answer for any sampling rule, so theirs may improve."""

    source: ClassVar[str] = "simselect's own; the proof is in its docs"
    fragile = False
    fixed_rule = False

    @property
    def _given_ranges(self) -> Range | dict[str, Range] | None:
        return vars(self).get("ranges")

    @property
    def requirements(self) -> Requirements:
        ranges = self._given_ranges
        return replace(super().requirements, ranges=ranges if isinstance(ranges, dict) else {})

    def compared_range(self, metric: str | None) -> Range | None:
        ranges = self._given_ranges
        if not isinstance(ranges, dict):
            return ranges
        if metric is None:  # Then the output has one metric, so any name must be its name.
            return next(iter(ranges.values())) if self.requirements.compares else None
        return ranges.get(metric)

    def range_of(self, side_metric: str, metric: str | None) -> Range | None:
        """A lone pair is for the run's `metric`; or without that, for the only metric that the settings name."""
        if self.requirements.ranges:
            return self.requirements.ranges.get(side_metric)
        is_meant = side_metric == metric or (metric is None and len(self.requirements.side_metrics) == 1)
        return self.compared_range(metric) if is_meant else None

    def column_ranges(self, problem: Problem) -> list[Range | None]:
        """Of the compared metric as a machine gets it, and then of each side metric."""
        compared = self.compared_range(problem.metric) if self.requirements.compares else None
        if compared is not None and problem.is_negated:
            compared = -compared[1], -compared[0]
        return [compared, *(self.range_of(name, problem.metric) for name in self.requirements.side_metrics)]

    def check(self, problem: Problem) -> None:
        super().check(problem)
        is_lone = isinstance(self._given_ranges, tuple)
        if is_lone and not any(self.column_ranges(problem)):
            example = dict.fromkeys(self.requirements.side_metrics[:1], self._given_ranges)
            raise Refusal(
                f"ranges is one pair, but it is not clear for which metric. Name it, as in {example}."
            )

    def _estimated_without_range(self, problem: Problem) -> set[str] | None:
        """Of the metrics that the settings name. It is None if they name only parameters, or nothing."""
        compared, *sides = self.column_ranges(problem)
        ranges = dict(zip(self.requirements.side_metrics, sides))
        if self.requirements.compares:
            ranges[problem.metric or ""] = compared
        estimated = ranges.keys() - problem.parameters_as_metrics
        return {name for name in estimated if ranges[name] is None} if estimated else None

    def rests_on_ranges_alone(self, problem: Problem) -> bool:
        return self._estimated_without_range(problem) == set()

    def conditions(self, problem: Problem) -> str:
        unranged = self._estimated_without_range(problem)
        if unranged == set():
            return f"{INDEPENDENT} and each value lies in its range"
        has_ranges = self._given_ranges is not None
        normal = super().conditions(problem) + has_ranges * ", on the metrics that have no range"
        # Only the bounds for a limit are exact on 0/1 output, and not those that compare two systems.
        exact = problem.zero_one_metrics.intersection(unranged or ())
        if self.requirements.compares:
            exact -= {problem.metric or VALUE}
        if not exact:
            return normal
        zero_one = f"each value of {' and '.join(map(repr, sorted(exact)))} is 0 or 1"
        if exact != unranged:
            return f"{normal}, except that {zero_one}"
        return f"{INDEPENDENT} and {zero_one}" + has_ranges * ", and each other value lies in its range"
