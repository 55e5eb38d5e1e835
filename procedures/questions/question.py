"""What the settings of our own four procedures share."""

from dataclasses import replace
from typing import ClassVar

from procedures.core.machine import Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.core.requirements import Requirements
from procedures.core.wording import listing
from procedures.questions.ranges import Range
from procedures.statistics.mean import statistic_of

INDEPENDENT = "the replications are independent"
VALUE = "value"  # what a limit calls the output of a model that returns a bare number


class Question(Procedure):
    """One of simselect's own procedures. They answer for any sampling rule, so theirs may improve."""

    source: ClassVar[str] = "simselect's own; the proof is in its docs"
    fragile = False
    fixed_rule = False
    takes_statistics = True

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
        check_statistics(problem)
        is_lone = isinstance(self._given_ranges, tuple)
        if is_lone and not any(self.column_ranges(problem)):
            example = dict.fromkeys(self.requirements.side_metrics[:1], self._given_ranges)
            raise Refusal(
                f"ranges is one pair, but it is not clear for which metric. Name it, as in {example}."
            )

    def _estimated(self, problem: Problem) -> dict[str, Range | None]:
        """The metrics and statistics that the settings name, with their ranges. Parameters are not among them."""
        compared, *sides = self.column_ranges(problem)
        ranges = dict(zip(self.requirements.side_metrics, sides))
        if self.requirements.compares:
            ranges[problem.metric or ""] = compared
        return {name: ranges[name] for name in ranges if name not in problem.parameters_as_metrics}

    def _ranged_means(self, problem: Problem) -> set[str]:
        """Only a mean's bounds rest on a range."""
        ranged = {name for name, ends in self._estimated(problem).items() if ends is not None}
        return ranged - set(problem.statistics or ())

    def _of_kind(self, problem: Problem, kind: str) -> list[str]:
        """The statistics that the guarantee covers."""
        covered = self._estimated(problem) or (self.reads_all_metrics and problem.statistics) or ()
        return [name for name in covered if statistic_of(problem, name).kind == kind]

    def _taken_as_normal(self, problem: Problem) -> set[str] | None:
        """Of the metrics that the settings name. It is None if they name only parameters, or nothing."""
        estimated = self._estimated(problem).keys()
        if not estimated:
            return None
        return estimated - self._ranged_means(problem) - set(self._of_kind(problem, "quantile"))

    def rests_on_ranges_alone(self, problem: Problem) -> bool:
        """Or on quantiles, which need no normal output either."""
        return self._taken_as_normal(problem) == set()

    def _has_ranges_of_means(self, problem: Problem) -> bool:
        if self.requirements.ranges:
            return not self.requirements.ranges.keys() <= set(problem.statistics or ())
        return self._given_ranges is not None and problem.metric not in (problem.statistics or ())

    def conditions(self, problem: Problem) -> str:
        unranged = self._taken_as_normal(problem)
        if unranged == set():
            return INDEPENDENT + bool(self._ranged_means(problem)) * " and each value lies in its range"
        has_ranges = self._has_ranges_of_means(problem)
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

    def guarantee(self, problem: Problem, claim: str | None = None) -> str | None:
        sentences = [super().guarantee(problem, claim) or ""]
        if quantiles := self._of_kind(problem, "quantile"):
            sentences.append(
                f"For {listing(quantiles)} it needs no normal output, and holds for any distribution."
            )
        ratios = self._of_kind(problem, "ratio")
        if compared := [name for name in ratios if self.sets_systems_against_each_other(name, problem)]:
            sentences.append(
                f"For {listing(compared)} it is approximate, as a difference of two ratios is linearised."
            )
        if alone := [name for name in ratios if name not in compared]:
            sentences.append(
                f"For {listing(alone)} it is exact if the ratio's two metrics are jointly normal, and otherwise "
                "approximate."
            )
        return " ".join(sentences)

    def sets_systems_against_each_other(self, name: str, problem: Problem) -> bool:
        """On this metric, which may instead be set only against a limit."""
        return self.requirements.compares and name == problem.metric


def check_statistics(problem: Problem) -> None:
    for name, statistic in (problem.statistics or {}).items():
        if any(name in given for given in problem.parameters or ()):
            raise Refusal(f"The statistic {name!r} is named like a parameter. Give it a name of its own.")
        if problem.batched and statistic.kind == "quantile":
            raise Refusal(
                f"{name!r} is a percentile across replications, but a steady-state run gives the means of batches, "
                "whose percentiles depend on the batch's length. Return whether each value is over a threshold, and "
                "ask about that share; or make each replication a run of its own."
            )
