"""Intervals for each system's means, or for its differences from a baseline, from a fixed sample or to a precision.

docs/methods/compare.md has the argument, which is Stein's (1945) with a variance from fresh observations.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from procedures.core.fields import N0, Alpha, must
from procedures.core.machine import Machine, Problem, check_first_stage
from procedures.core.percentage import Amount
from procedures.core.requirements import Requirements
from procedures.questions.baselines import Baseline, Bases, baseline_in_words, bases
from procedures.questions.compare_machine import COMPARED, Asked, FixedSample, ToPrecision
from procedures.questions.compare_statistics import Precise, StatisticsToPrecision
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges


def _one_or_each(precision: Any) -> str:
    return "each" if hasattr(precision, "keys") else "one"


Precision = Annotated[
    Annotated[Amount, Tag("one")]
    | Annotated[
        dict[str, Amount], must(bool, "a mapping of one or more metrics to half-widths"), Tag("each")
    ],
    Discriminator(_one_or_each),
]


class Compare(Question):
    """How much does each scenario change things, on every metric? It gives intervals for the differences from a
    baseline, or for the means, from a number of replications or to a precision.

    Args:
        baseline: The name of the system that differences are from. Or some parameters' values, as in
            {"policy": "cyclic"}: each system is then compared with the one that has those values and is otherwise
            the same. Without a baseline, the intervals are for the means.
        replications: Run this many of each system.
        precision: Or run until each interval is within this half-width: a number, a percentage such as "5%", or
            a mapping of metrics to those.
        alpha: The chance that any of a metric's intervals is wrong.
        n0: With `precision`, the replications that each system gets first.
        ranges: For each metric that has one, the least and the greatest value that it can take in one
            replication, as in {"late": (0, 1)}. Its bounds then hold for any distribution. A lone pair is for the
            run's metric.

    Example:
        simselect.Compare(baseline="today", replications=100)
        simselect.Compare(baseline="today", precision={"wait": 0.5, "cost": "2%"})
        simselect.Compare(baseline={"policy": "cyclic"}, replications=100)
    """

    name: Literal["compare"] = "compare"
    baseline: Baseline | None = None
    replications: N0 | None = None
    precision: Precision | None = None
    alpha: Alpha = 0.05
    n0: N0 = 10
    ranges: Ranges | None = None

    source = "Student's and Welch's intervals, and Stein (1945); the argument is in simselect's docs"
    promise = (
        "for each metric, the intervals of all the differences from the baseline (or of all the means) hold"
    )
    needs_goal = False
    least_systems = 1
    reads_all_metrics = True

    if TYPE_CHECKING:  # It takes more kinds of value than its fields hold.

        def __init__(
            self,
            *,
            baseline: str | Mapping[str, Any] | None = None,
            replications: int | None = None,
            precision: float | str | Mapping[str, Any] | None = None,
            alpha: float = 0.05,
            n0: int = 10,
            ranges: GivenRanges | None = None,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_way_to_stop(self) -> Self:
        if (self.replications is None) == (self.precision is None):
            raise ValueError(
                f"compare has {'neither replications nor' if self.precision is None else 'both replications and'} "
                "precision, and takes one: replications = 30 runs that many of each system, and precision = "
                "{'wait': 0.5} runs until each interval on that metric is within 0.5 either way."
            )
        return self

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        return [(key, value) for key, value in super().__repr_args__() if key != "n0" or self.precision]

    @property
    def wanted(self) -> dict[str, float | str]:
        """The half-widths, by metric."""
        if isinstance(self.precision, dict):
            return self.precision
        return {} if self.precision is None else {COMPARED: self.precision}

    @property
    def requirements(self) -> Requirements:
        usual = super().requirements
        has_lone_range = isinstance(self.ranges, tuple) and self.precision is None
        compares = has_lone_range or COMPARED in self.wanted
        return replace(
            usual,
            compares=compares,
            side_metrics=() if compares else tuple(self.wanted or usual.ranges),
            reference=self.baseline if isinstance(self.baseline, str) else None,
        )

    def bases(self, problem: Problem) -> Bases:
        return bases(self.baseline, problem)

    def reads_in_order(self, problem: Problem) -> bool:
        pairs_rows = self.baseline is not None and (problem.crn or self.precision is not None)
        return pairs_rows or self.ranges is not None

    def check(self, problem: Problem) -> None:
        super().check(problem)
        self.bases(problem)
        check_first_stage(problem.k, self.replications or self.n0)

    def start(self, problem: Problem) -> Machine:
        ranges = self.column_ranges(replace(problem, is_negated=False))
        needs = self.requirements
        columns = (
            {COMPARED: 0} if needs.compares else {name: i for i, name in enumerate(needs.side_metrics, 1)}
        )
        statistics = problem.statistics or {}
        means = [name for name in columns if (name or problem.metric) not in statistics]
        asked = Asked(
            bases=self.bases(problem),
            replications=self.replications,
            width=len(ranges) + len(problem.named_ratios),
            metrics=means,
            columns=[columns[name] for name in means],
            ranges=[ranges[columns[name]] for name in means],
            wanted=[self.wanted[name] for name in means if name in self.wanted],
            alpha=self.alpha,
            n0=self.n0,
            claim=self.claim(problem),
        )
        if self.precision is None:
            return FixedSample(asked, problem)
        denominators = problem.denominator_columns(len(ranges))
        precise = []
        for key in [name for name in columns if name not in means]:
            name = key or str(problem.metric)
            sources = (columns[key], denominators[name]) if name in denominators else (columns[key],)
            precise.append(Precise(name, statistics[name], sources, self.wanted[key]))
        return StatisticsToPrecision(asked, problem, precise) if precise else ToPrecision(asked, problem)

    def sets_systems_against_each_other(self, name: str, problem: Problem) -> bool:
        return self.baseline is not None

    def claim(self, problem: Problem) -> str:
        figures = "estimates" if problem.statistics else "means"
        what = figures if self.baseline is None else f"differences from {baseline_in_words(self.baseline)}"
        return f"all the intervals for the {what} {self._on_which_metrics()} hold together{self._caveat(problem)}"

    def _on_which_metrics(self) -> str:
        match self.requirements.side_metrics:
            case []:
                return "on the compared metric" if self.requirements.compares else "on any one metric"
            case [metric]:
                return f"on {metric!r}"
            case metrics:
                return f"on any one of {' and '.join(map(repr, metrics))}"

    def _caveat(self, problem: Problem) -> str:
        if self.rests_on_ranges_alone(problem):
            return ""
        if self.replications and self.baseline is not None and not problem.crn:
            return " (nearly so, as they are Welch's)"
        if any(isinstance(amount, str) for amount in self.wanted.values()):
            return " (nearly so, with a percentage)"
        if any(self.range_of(metric, problem.metric) for metric in self.requirements.side_metrics):
            return " (nearly so, on a metric that has no range)"
        are_statistics = [name in (problem.statistics or ()) for name in self.wanted]
        if any(are_statistics) and not all(are_statistics):
            return " (nearly so, on a mean)"
        return ""
