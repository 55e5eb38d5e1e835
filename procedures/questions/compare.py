"""Intervals for each system's means, or for its differences from a baseline, from a fixed sample or to a precision.

docs/methods/compare.md has the argument, which is Stein's (1945) with a variance from fresh observations.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, SerializerFunctionWrapHandler, Tag, model_serializer, model_validator

from procedures.core.fields import N0, Alpha, must
from procedures.core.machine import Machine, Problem, Refusal, check_first_stage
from procedures.core.percentage import Amount
from procedures.core.requirements import Requirements
from procedures.questions.baselines import Baseline, Bases, baseline_in_words, bases
from procedures.questions.compare_machine import COMPARED, Asked, FixedSample, ToPrecision
from procedures.questions.compare_statistics import Precise, StatisticsToPrecision
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges
from procedures.questions.reporting import Known, Reported

LATER_SETTINGS = ("known", "metrics")  # which release 0.3.0 refuses, even as None
BASELINE_AND_KNOWN = (
    "compare has both baseline and known, and takes one: baseline compares the systems with one of themselves, and "
    "known compares each with values from theory or data. For both, make two calls with the same run folder."
)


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
    baseline or from known values, or for the means, from a number of replications or to a precision.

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
        known: In place of a baseline, values from theory or from data, as in {"wait": 4.2}. Each system is compared
            with them, and those estimates' `baseline` reads "standard". A bare number's metric is "value".
        metrics: Report only these metrics, statistics and curves, in this order. It must have all that the other
            settings name, and the run's metric. The observations and the run folder still keep everything.

    Example:
        simselect.Compare(baseline="today", replications=100)
        simselect.Compare(baseline="today", precision={"wait": 0.5, "cost": "2%"})
        simselect.Compare(baseline={"policy": "cyclic"}, replications=100)
        simselect.Compare(known={"wait": 4.2}, metrics=["wait", "cost"], replications=100)
    """

    name: Literal["compare"] = "compare"
    baseline: Baseline | None = None
    replications: N0 | None = None
    precision: Precision | None = None
    alpha: Alpha = 0.05
    n0: N0 = 10
    ranges: Ranges | None = None
    known: Known | None = None
    metrics: Reported | None = None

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
            known: Mapping[str, float] | None = None,
            metrics: Sequence[str] | None = None,
        ) -> None: ...

    else:

        def __new__(cls, *positional: object, **settings: object) -> Self:
            """From a validator, the error would reach a Python caller as pydantic's, and not as an InputError."""
            if settings.get("baseline") is not None and settings.get("known") is not None:
                raise cls.misuse_error(BASELINE_AND_KNOWN)
            return super().__new__(cls, *positional, **settings)

    @model_validator(mode="after")
    def _one_way_to_stop(self) -> Self:
        if (self.replications is None) == (self.precision is None):
            raise ValueError(
                f"compare has {'neither replications nor' if self.precision is None else 'both replications and'} "
                "precision, and takes one: replications = 30 runs that many of each system, and precision = "
                "{'wait': 0.5} runs until each interval on that metric is within 0.5 either way."
            )
        return self

    @model_validator(mode="after")
    def _one_thing_to_compare_with(self) -> Self:
        if self.baseline is not None and self.known is not None:
            raise ValueError(BASELINE_AND_KNOWN)
        return self

    @model_validator(mode="after")
    def _reports_all_that_it_names(self) -> Self:
        for setting in ("precision", "known", "ranges"):
            given = getattr(self, setting)
            for name in given if isinstance(given, dict) else ():
                self._check_reported(name, setting)
        return self

    def _check_reported(self, name: str, setting: str) -> None:
        if self.metrics is not None and name not in self.metrics:
            raise Refusal(
                f"{setting} names {name!r}, but metrics = {self.metrics!r:.200} would leave it out of the result. Add "
                f"it to metrics, or change {setting}."
            )

    @model_serializer(mode="wrap")
    def _without_unused_settings(self, usual: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """With a return type, pydantic would put that in place of the fields in the JSON schema."""
        return {key: value for key, value in usual(self).items() if value or key not in LATER_SETTINGS}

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
            known=self.known or {},
            reported=None if self.metrics is None else tuple(self.metrics),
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
        if problem.metric is not None:
            self._check_reported(problem.metric, "metric")
        elif (
            self.requirements.compares and self.metrics and set(self.metrics) <= set(problem.statistics or ())
        ):
            raise Refusal(
                f"metrics = {self.metrics!r:.200} has only statistics, but a lone precision or range is for the "
                "model's own metric. Say what it is for, by a mapping or by setting metric."
            )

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
        figures = "estimates" if any(map(self.requirements.reports, problem.statistics or ())) else "means"
        what = figures if self.baseline is None else f"differences from {baseline_in_words(self.baseline)}"
        if self._promises_on_known_values(problem):
            what += ", and for their differences from the known values,"
        return f"all the intervals for the {what} {self._on_which_metrics()} hold together{self._caveat(problem)}"

    def _promises_on_known_values(self, problem: Problem) -> bool:
        """A precision or a range confines the promise to its metrics, which may have no known value."""
        promised = self.requirements.side_metrics
        if self.requirements.compares and problem.metric is not None:
            promised = (problem.metric,)
        return any(not promised or name in promised for name in self.known or ())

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
