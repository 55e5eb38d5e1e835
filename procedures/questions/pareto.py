"""The trade-off among several objectives: the systems that no other's means dominate, sampled until the
bounds show that they stand for all. docs/methods/constraints.md has the proof."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import SerializerFunctionWrapHandler, model_serializer

from procedures.core.fields import N0, Alpha, must
from procedures.core.lattice import Region
from procedures.core.machine import Machine, Problem
from procedures.core.proposer import Proposer
from procedures.core.requirements import Requirements
from procedures.proposers.front.explorer import FrontExplorer
from procedures.proposers.front.trade_off import MetricGoal, ParameterGoal, TradeOff
from procedures.questions.anytime.limits import GivenLimits, Limits, on_metrics, on_parameters
from procedures.questions.objective import Objective
from procedures.questions.pareto_limits import LimitedFront
from procedures.questions.pareto_machine import Front
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges
from procedures.questions.searched_limits import constraints_of, lattice_within


def _a_trade_off(objectives: dict[str, Objective]) -> bool:
    return len(objectives) > 1 and any(objective.delta for objective in objectives.values())


class Pareto(Question):
    """What is the trade-off among two or more metrics, or between a parameter and a metric? It chooses the systems
    that are worth considering.

    Args:
        objectives: For each of two or more metrics or parameters, an `Objective`, or a mapping with the same
            keys.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications that each system gets before it is first judged.
        subject_to: For each metric or parameter, a `Limit`, or a mapping with the same keys. An objective may have
            one too.
        ranges: For each metric that has one, the least and the greatest value that it can take in one
            replication, as in {"late": (0, 1)}. Its bounds then hold for any distribution. A lone pair is for the
            run's metric.

    Example:
        simselect.Pareto(objectives={"nurses": {"goal": "min"}, "wait": {"goal": "min", "delta": 0.5}})
    """

    name: Literal["pareto"] = "pareto"
    objectives: Annotated[
        dict[str, Objective],
        must(
            _a_trade_off, "two or more, with a delta (the smallest difference that matters) for each metric"
        ),
    ]
    alpha: Alpha = 0.05
    n0: N0 = 10
    subject_to: Limits | None = None
    ranges: Ranges | None = None

    promise = (
        "every system is matched by a chosen one, to within delta on every metric and fully on every parameter; and "
        "no system beats a chosen one by more than delta on every metric while no worse on any parameter. With "
        "limits, the chosen meet them, and the rivals are those that meet them with their tolerances to spare"
    )
    needs_goal = False
    most_systems = 10_000

    if TYPE_CHECKING:  # It takes more kinds of value than its fields hold.

        def __init__(
            self,
            *,
            objectives: Mapping[str, Objective | Mapping[str, object]],
            alpha: float = 0.05,
            n0: int = 10,
            subject_to: GivenLimits | None = None,
            ranges: GivenRanges | None = None,
        ) -> None: ...

    @model_serializer(mode="wrap")
    def _without_unused_limits(self, usual: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """Release 0.3.0 refuses `subject_to`, even as None. A return type would replace the fields in the schema."""
        return {key: value for key, value in usual(self).items() if value or key != "subject_to"}

    @property
    def requirements(self) -> Requirements:
        metrics = tuple(name for name, objective in self.objectives.items() if objective.delta)
        parameters = tuple(name for name in self.objectives if name not in metrics)
        only_limited = tuple(name for name in on_metrics(self.subject_to) if name not in metrics)
        return replace(
            super().requirements,
            side_metrics=metrics + only_limited,
            parameters=tuple(dict.fromkeys([*parameters, *on_parameters(self.subject_to)])),
            metrics_or_parameters=only_limited,
            has_leader=False,
        )

    def sets_systems_against_each_other(self, name: str, problem: Problem) -> bool:
        return name in self.objectives

    def start(self, problem: Problem) -> Machine:
        ranges = self.column_ranges(problem)
        if self.subject_to is None:
            return Front(problem, self.objectives, ranges, self.alpha, self.n0)
        return LimitedFront(problem, self.objectives, ranges, self.alpha, self.n0, self.subject_to)

    def check_searchable(self) -> None:
        """It can search with any settings."""

    def proposer(self, space: Region, metric: str | None, seed: int) -> Proposer:
        columns = {name: column for column, name in enumerate(self.requirements.side_metrics, 1)}
        axes = {axis.name: number for number, axis in enumerate(space.axes)}
        metrics = []
        parameters = []
        for name, objective in self.objectives.items():
            if objective.delta:
                metrics.append(MetricGoal(columns[name], objective.sign, objective.delta))
            elif name in axes:  # Any other is the same in every design.
                parameters.append(ParameterGoal(axes[name], objective.sign))
        limited = list(on_metrics(self.subject_to))
        constraints = [
            replace(side, column=columns[limited[side.column - 1]])
            for side in constraints_of(self.subject_to)
        ]
        trade_off = TradeOff(metrics, parameters, constraints, self.n0)
        return FrontExplorer(lattice_within(space, self.subject_to), trade_off, seed)
