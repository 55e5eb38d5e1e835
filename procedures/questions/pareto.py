"""The trade-off among several objectives: the systems that no other's means dominate, sampled until the
bounds show that they stand for all. docs/methods/constraints.md has the proof."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from procedures.core.fields import N0, Alpha, must
from procedures.core.machine import Machine, Problem
from procedures.core.requirements import Requirements
from procedures.questions.objective import Objective
from procedures.questions.pareto_machine import Front
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges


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
    ranges: Ranges | None = None

    promise = (
        "every system is matched by a chosen one, to within delta on every metric and fully on every parameter; and "
        "no system beats a chosen one by more than delta on every metric while no worse on any parameter"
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
            ranges: GivenRanges | None = None,
        ) -> None: ...

    @property
    def requirements(self) -> Requirements:
        metrics = tuple(name for name, objective in self.objectives.items() if objective.delta)
        parameters = tuple(name for name in self.objectives if name not in metrics)
        return replace(super().requirements, side_metrics=metrics, parameters=parameters)

    def sets_systems_against_each_other(self, name: str, problem: Problem) -> bool:
        return True

    def start(self, problem: Problem) -> Machine:
        return Front(problem, self.objectives, self.column_ranges(problem), self.alpha, self.n0)
