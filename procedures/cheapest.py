"""Goes up the costs until a system is shown to meet the limits. docs/limits.md has the proof."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from procedures.limits import Feasibility, Limits, in_words
from procedures.machine import Glimpse, Machine, Outlook, Problem, Refusal
from procedures.parameters import is_number, parameter
from procedures.rounds import Question, Rounds
from procedures.settings import N0, Alpha
from procedures.tally import Bools, Floats, Ints
from procedures.verdict import Verdict

LEAST_AHEAD, MOST_AHEAD = 32, 4096  # dearer systems that workers may start on
LIKELY_END = 0.8  # the chance that the search stops at a system that seems sure to meet the limits


def _cost(cost: Any) -> str | dict[str, float] | tuple[float, ...]:
    if isinstance(cost, str):
        return cost
    prices = list(cost.values() if isinstance(cost, Mapping) else cost if np.ndim(cost) == 1 else [])
    if not prices:
        raise ValueError(
            f"cost = {cost!r:.100}, but it must be a parameter's name, a mapping of parameters to unit prices, or a "
            "list with a number for each system."
        )
    for price in prices:
        if not is_number(price):
            raise ValueError(f"cost = {cost!r:.100}, but {price!r:.100} is not a finite number.")
    return (
        dict(zip(map(str, cost), map(float, prices)))
        if isinstance(cost, Mapping)
        else tuple(map(float, prices))
    )


class Cheapest(Question):
    """Which is the cheapest system that is good enough? The costs are known, and the limits are on the means of
    metrics. Systems dearer than the answer are never needed."""

    name: Literal["cheapest"] = "cheapest"
    cost: Annotated[
        str | dict[str, float] | tuple[float, ...],
        PlainValidator(_cost),
        PlainSerializer(lambda cost: cost, Any),
    ]
    subject_to: Limits
    alpha: Alpha = 0.05
    n0: N0 = 10

    promise = (
        "the selected system meets the limits, and no cheaper one meets them with their tolerances to spare"
    )
    needs_goal = False
    least_systems = 1

    @property
    def side_metrics(self) -> tuple[str, ...]:
        return tuple(self.subject_to)

    @property
    def known_parameters(self) -> tuple[str, ...]:
        return tuple(self._prices())

    def _prices(self) -> dict[str, float]:
        if isinstance(self.cost, tuple):
            return {}
        return {self.cost: 1.0} if isinstance(self.cost, str) else self.cost

    def cost_of(self, system: int, parameters: Mapping[str, Any]) -> float:
        if isinstance(self.cost, tuple):
            return self.cost[system]
        total = sum(price * float(parameters[key]) for key, price in self._prices().items())
        return float(f"{total:.13g}")  # 0.1 + 0.2 costs 0.3

    def costs(self, problem: Problem) -> Floats:
        if isinstance(self.cost, tuple) and len(self.cost) != problem.k:
            raise Refusal(
                f"cost has {len(self.cost):,} numbers, but there are {problem.k:,} systems. Give one for each."
            )
        for key in self._prices():
            parameter(problem, key, "cost")
        return np.array([self.cost_of(*given) for given in enumerate(problem.parameters or [{}] * problem.k)])

    def start(self, problem: Problem) -> Machine:
        return Ascent(self, problem)


class Ascent(Rounds):
    def __init__(self, settings: Cheapest, problem: Problem) -> None:
        self.settings, self.costs = settings, settings.costs(problem)
        self.order = np.argsort(self.costs, kind="stable")
        self._ascending = self.costs[self.order]
        self.passed = 0  # systems in that order, which are all out
        super().__init__(problem, settings.n0, len(settings.subject_to), first=self._level())
        self.feasibility = Feasibility(settings.subject_to, self.follow, problem.k, settings.alpha, answers=1)

    def _level(self) -> Ints:
        """The cheapest systems that are left, which all cost the same."""
        if self.passed == len(self.order):
            return self.order[:0]
        return self.order[
            self.passed : np.searchsorted(self._ascending, self._ascending[self.passed], "right")
        ]

    def judge(self) -> Ints:
        feasibility, level = self.feasibility, self._level()
        feasibility.update(self._advancing)
        self.alive[level], self.planned[level] = ~feasibility.out[level], 0
        if len(meeting := level[feasibility.meets[level]]):
            self.select(meeting[feasibility.room(meeting).argmax()])
            return level[:0]
        if len(undecided := level[~feasibility.out[level]]):
            meets_by, out_by = feasibility.looks_to_settle(undecided)
            self.planned[undecided] = np.minimum(np.minimum(meets_by, out_by), meets_by.min())
            self.aim(self.planned)
            # One that meets the limits ends the search, so those likely to go first.
            hopeful = meets_by <= out_by
            return undecided[hopeful] if hopeful.any() else undecided
        self.passed += len(level)
        if len(level := self._level()):
            self.claim = f"no system that costs less than {self.costs[level[0]]:.12g} {self._with_room()}"
        return level

    def _with_room(self) -> str:
        return f"meets the limits ({in_words(self.settings.subject_to)}) with their tolerances to spare"

    def may_be_needed(self) -> Bools:
        return np.isin(np.arange(self.problem.k), self._level())

    def outlook_from(self, glimpse: Glimpse) -> Outlook:
        """Dearer systems get their first stage, and more where what is in hand shows that they are close calls."""
        level, first = self._level(), float(self.looks.sizes[0])
        here = self.next_steps(level[self.alive[level]])
        ahead = self.order[self.passed + len(level) :][: np.clip(self.passed, LEAST_AHEAD, MOST_AHEAD)]
        sizes, ends = np.full(len(ahead), first), np.zeros(len(ahead))
        for place, system in enumerate(ahead[:LEAST_AHEAD].tolist()):
            if (rows := glimpse(system)) is not None and len(rows) > 2:
                sizes[place], ends[place] = self.feasibility.guess(rows)
        sizes = sizes.clip(min=first)
        nearness = LEAST_AHEAD / (LEAST_AHEAD + np.arange(len(ahead)))
        reached = np.append(1, np.cumprod(1 - LIKELY_END * ends))[:-1] * nearness
        return Outlook(
            np.append(here.systems, ahead),
            np.append(here.likely, sizes * reached),
            np.append(here.most, sizes),
        )

    def leader(self) -> int | None:
        return self.selected

    def verdict(self, at_limit: bool) -> Verdict:
        selected, feasibility = self.selected, self.feasibility
        price = self._ascending[min(self.passed, self.problem.k - 1)]
        outcomes = ["in doubt" if cost == price else "dearer" for cost in self.costs.tolist()]
        feasibility.explain(outcomes)
        if selected is None:
            status: Literal["infeasible", "stopped"] = "infeasible" if self.finished else "stopped"
            claim = f"no system {self._with_room()}" if self.finished else self.claim
            survivors = np.flatnonzero(self.alive).tolist()
            notes = [*self.notes, *self.constant_limits(feasibility, [])]
            return Verdict(status, survivors, claim=claim, outcomes=outcomes, notes=notes)
        for system in self._level().tolist():
            if feasibility.meets[system] or not feasibility.out[system]:
                outcomes[system] = (
                    "as cheap, with less room" if feasibility.meets[system] else "as cheap, not settled"
                )
        outcomes[selected] = "selected"
        claim = (
            f"{self.names([selected])}, which costs {price:.12g}, meets the limits "
            f"({in_words(self.settings.subject_to)}), and no cheaper system meets them with their tolerances to spare"
        )
        notes = self.constant_limits(feasibility, [selected])
        return Verdict(
            "selected", [selected], [selected], selected, claim=claim, outcomes=outcomes, notes=notes
        )
