"""Goes up the costs until a system is shown to meet the limits. docs/methods/constraints.md has the proof."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from procedures.core.fields import N0, Alpha
from procedures.core.lattice import Region
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.percentage import Amount
from procedures.core.proposer import Proposer
from procedures.core.requirements import Requirements
from procedures.proposers.aim import Aim
from procedures.proposers.one_aim import OneAim
from procedures.questions.anytime.limits import GivenLimits, Limits, on_metrics, on_parameters
from procedures.questions.cheapest_machine import Ascent
from procedures.questions.parameters import is_number, parameter
from procedures.questions.question import Question
from procedures.questions.ranges import GivenRanges, Ranges
from procedures.questions.searched_limits import constraints_of, lattice_within
from procedures.stats.tally import Floats


def _cost(cost: Any) -> str | dict[str, float] | tuple[float, ...]:
    if isinstance(cost, str):
        return cost
    prices = []
    if isinstance(cost, Mapping):
        prices = list(cost.values())
    elif np.ndim(cost) == 1:
        prices = list(cost)
    if not prices:
        raise ValueError(
            f"cost = {cost!r:.100}, but it must be a parameter's name, a mapping of parameters to unit prices, or a "
            "list with a number for each system."
        )
    for price in prices:
        if not is_number(price):
            raise ValueError(f"cost = {cost!r:.100}, but {price!r:.100} is not a finite number.")
    if isinstance(cost, Mapping):
        return {str(key): float(price) for key, price in cost.items()}
    return tuple(map(float, prices))


class Cheapest(Question):
    """Which is the cheapest system that is good enough? The costs are known, and the limits are on the means of
    metrics. It can be stopped at any time, and then names the cheapest that is shown to be good enough.

    Args:
        cost: A parameter's name, a mapping of parameters to unit prices, or a number for each system.
        subject_to: For each metric or parameter, a `Limit`, or a mapping with the same keys.
        delta: Stop when no system can be cheaper than the leader by more than this, in units of cost or as a
            percentage of the leader's, such as "5%". Without it, the answer is the cheapest of all.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications that each system gets before it is first judged.
        ranges: For each metric that has one, the least and the greatest value that it can take in one
            replication, as in {"late": (0, 1)}. Its bounds then hold for any distribution. A lone pair is for the
            run's metric.

    Example:
        rarely_late = simselect.Limit(at_most=0.05, tolerance=0.01)
        simselect.Cheapest(cost={"nurses": 30, "doctors": 80}, subject_to={"late": rarely_late})
    """

    name: Literal["cheapest"] = "cheapest"
    cost: Annotated[
        str | dict[str, float] | tuple[float, ...],
        PlainValidator(_cost),
        PlainSerializer(lambda cost: cost, Any),
    ]
    subject_to: Limits
    delta: Amount | None = None
    alpha: Alpha = 0.05
    n0: N0 = 10
    ranges: Ranges | None = None

    promise = (
        "the selected system meets the limits, and none that is cheaper (by more than any delta) meets them with "
        "their tolerances to spare"
    )
    needs_goal = False
    least_systems = 1

    if TYPE_CHECKING:  # It takes more kinds of value than its fields hold.

        def __init__(
            self,
            *,
            cost: str | Mapping[str, float] | Sequence[float] | np.ndarray,
            subject_to: GivenLimits,
            delta: float | str | None = None,
            alpha: float = 0.05,
            n0: int = 10,
            ranges: GivenRanges | None = None,
        ) -> None: ...

    @property
    def requirements(self) -> Requirements:
        limited = tuple(on_metrics(self.subject_to))
        parameters = tuple(self.prices() | on_parameters(self.subject_to))
        return replace(
            super().requirements, side_metrics=limited, parameters=parameters, metrics_or_parameters=limited
        )

    def reads_in_order(self, problem: Problem) -> bool:
        return False

    def prices(self) -> dict[str, float]:
        if isinstance(self.cost, tuple):
            return {}
        return {self.cost: 1.0} if isinstance(self.cost, str) else self.cost

    def cost_of(self, system: int, parameters: Mapping[str, Any]) -> float:
        if isinstance(self.cost, tuple):
            return self.cost[system]
        total = sum(price * float(parameters[key]) for key, price in self.prices().items())
        return float(f"{total:.13g}")  # 0.1 + 0.2 costs 0.3

    def costs(self, problem: Problem) -> Floats:
        if isinstance(self.cost, tuple) and len(self.cost) != problem.k:
            raise Refusal(
                f"cost has {len(self.cost):,} numbers, but there are {problem.k:,} systems. Give one for each."
            )
        for key in self.prices():
            parameter(problem, key, "cost")
        parameters = problem.parameters or [{}] * problem.k
        return np.array([self.cost_of(system, given) for system, given in enumerate(parameters)])

    def start(self, problem: Problem) -> Machine:
        return Ascent(
            problem,
            self.costs(problem),
            self.subject_to,
            self.column_ranges(problem),
            self.delta,
            self.alpha,
            self.n0,
        )

    def check_searchable(self) -> None:
        if isinstance(self.cost, tuple):
            raise Refusal(
                "cost is a list with a number for each system, but a space is not listed. Give a parameter's name, or "
                "a mapping of parameters to unit prices."
            )

    def proposer(self, space: Region, metric: str | None, seed: int) -> Proposer:
        prices = self.prices()
        fixed_cost = sum(
            price * space.constants[name] for name, price in prices.items() if name in space.constants
        )
        aim = Aim(self.delta, constraints_of(self.subject_to), prices, fixed_cost)
        return OneAim(lattice_within(space, self.subject_to), aim, seed)
