"""What the settings of our own four procedures share."""

from typing import ClassVar

from procedures.core.machine import Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.questions.ranges import Range

IN_RANGE = "the replications are independent and each value lies in its range"


class Question(Procedure):
    """One of simselect's own procedures. They answer for any sampling rule, so theirs may improve."""

    source: ClassVar[str] = "simselect's own; the proof is in its docs"
    fragile = False
    fixed_rule = False

    @property
    def _given_ranges(self) -> Range | dict[str, Range] | None:
        return vars(self)["ranges"]

    @property
    def named_ranges(self) -> dict[str, Range]:
        ranges = self._given_ranges
        return ranges if isinstance(ranges, dict) else {}

    def compared_range(self, metric: str | None) -> Range | None:
        ranges = self._given_ranges
        if not isinstance(ranges, dict):
            return ranges
        if metric is None:  # Then the output has one metric, so any name must be its name.
            return next(iter(ranges.values())) if self.compares else None
        return ranges.get(metric)

    def range_of(self, side_metric: str, metric: str | None) -> Range | None:
        """A lone pair is for the run's `metric`; or without that, for the only metric that the settings name."""
        if self.named_ranges:
            return self.named_ranges.get(side_metric)
        is_meant = side_metric == metric or (metric is None and len(self.side_metrics) == 1)
        return self.compared_range(metric) if is_meant else None

    def column_ranges(self, problem: Problem) -> list[Range | None]:
        """Of the compared metric as a machine gets it, and then of each side metric."""
        compared = self.compared_range(problem.metric) if self.compares else None
        if compared is not None and problem.is_negated:
            compared = -compared[1], -compared[0]
        return [compared, *(self.range_of(name, problem.metric) for name in self.side_metrics)]

    def check(self, problem: Problem) -> None:
        super().check(problem)
        is_lone = isinstance(self._given_ranges, tuple)
        if is_lone and not any(self.column_ranges(problem)):
            example = dict.fromkeys(self.side_metrics[:1], self._given_ranges)
            raise Refusal(
                f"ranges is one pair, but it is not clear for which metric. Name it, as in {example}."
            )

    def rests_on_ranges_alone(self, problem: Problem) -> bool:
        compared, *sides = self.column_ranges(problem)
        ranges = dict(zip(self.side_metrics, sides))
        if self.compares:
            ranges[problem.metric or ""] = compared
        estimated = [ranges[name] for name in ranges if name not in problem.parameters_as_metrics]
        return bool(estimated) and all(estimated)

    def conditions(self, problem: Problem) -> str:
        if self.rests_on_ranges_alone(problem):
            return IN_RANGE
        conditions = super().conditions(problem)
        return (
            conditions if self._given_ranges is None else f"{conditions}, on the metrics that have no range"
        )
