"""`Cheapest`'s machine: it rules systems out from the cheapest up, and scouts above them for one that will do."""

import numpy as np

from procedures.core.machine import Outlook, Problem
from procedures.core.percentage import absolute
from procedures.core.verdict import Gain, Outcomes, Standing, Status, Verdict
from procedures.questions.anytime import cautions
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.questions.obstacles import Doubt
from procedures.questions.ranges import Range
from procedures.questions.sampling import cheapest as sampling
from procedures.questions.sampling.scouting import Scouting
from procedures.stats.tally import Floats, Ints

LEAST_LOOK_OF_LEADER = 2  # twice n0: a few more replications of one system may show a common catastrophe


class Ascent(AnytimeMachine):
    """It climbs a ladder of costs. Its `feasibility` decides the answer, and `scouting` only the cost."""

    def __init__(
        self,
        problem: Problem,
        costs: Floats,
        limits: dict[str, Limit],
        ranges: list[Range | None],
        delta: float | str | None,
        alpha: float,
        n0: int,
    ) -> None:
        super().__init__(problem, n0, ranges)
        self.limits = limits
        self.wanted = delta
        self.alpha = alpha
        self.feasibility = Feasibility(limits, self.follow, problem, alpha, answers=1)
        self.alive = ~self.feasibility.out
        self.ladder = CostLadder(costs, self.alive)
        self.scouting = Scouting(self, self.feasibility, self.ladder, has_delta=delta is not None)
        self.begin_with(self.ladder.level(), self.alive)

    @property
    def delta(self) -> float:
        """In units of cost."""
        leader = self.ladder.leader
        return 0.0 if leader is None else absolute(self.wanted or 0.0, self.ladder.costs.item(leader))

    def judge(self) -> Ints:
        feasibility = self.feasibility
        ladder = self.ladder
        feasibility.update(self.advanced)
        self.alive[self.advanced] = (feasibility.meets | ~feasibility.out)[self.advanced]
        meeting = self.advanced[feasibility.meets[self.advanced]]
        ladder.lead_with(meeting[self.look[meeting] >= self._least_look()], feasibility)
        ladder.climb(feasibility)
        self.margin = ladder.margin
        self.claim = self._claim()
        if ladder.leader is not None and ladder.is_within(self.delta):
            self.select(ladder.leader)
            return NO_SYSTEMS
        return self.scouting.round_with(self._next_at_the_floor())

    def _least_look(self) -> int:
        is_proven = all(samples.is_proven for samples in self.samples)
        return 0 if is_proven or self.problem.supply is not None else LEAST_LOOK_OF_LEADER

    def _next_at_the_floor(self) -> Ints:
        feasibility = self.feasibility
        level = self.ladder.level()
        self.planned[level] = 0
        if len(meeting := level[feasibility.meets[level]]):
            return meeting[[feasibility.room(meeting).argmax()]]
        if len(unseen := level[self.look[level] < 0]) or not len(level):
            return unseen
        return sampling.next_round(self, feasibility, level[~feasibility.out[level]])

    def do_without(self, system: int) -> bool:
        if system != self.scouting.scout:
            return False
        self.scouting.shunned[system] = True
        self.withdraw(system)
        return True

    def _claim(self) -> str | None:
        ladder = self.ladder
        limits = f"the limits ({in_words(self.limits)})"
        spare = "with their tolerances to spare"
        if ladder.leader is not None:
            others = f"system that costs less than {ladder.floor:.12g}" if ladder.margin else "cheaper system"
            return (
                f"{self.names([ladder.leader])}, which costs {ladder.costs[ladder.leader]:.12g}, meets {limits}, and "
                f"no {others} meets them {spare}"
            )
        if not len(ladder.level()):
            return f"no system meets {limits} {spare}"
        return (
            f"no system that costs less than {ladder.floor:.12g} meets {limits} {spare}"
            if ladder.passed
            else None
        )

    def doubts(self) -> list[Doubt]:
        return self.feasibility.doubts()

    def outlook(self) -> Outlook:
        return sampling.outlook(self, self.ladder)

    def likely_left(self) -> float:
        return max(self._owed, sampling.likely_left(self, self.feasibility, self.ladder, self.delta))

    def leader(self) -> int | None:
        return self.ladder.leader

    def gain_over(self, system: int) -> Gain | None:
        """The costs are known, so the saving is exact."""
        if self.ladder.leader is None:
            return None
        costs = self.ladder.costs
        saving = float(f"{costs[system] - costs[self.ladder.leader]:.12g}")
        return saving, saving, saving

    def verdict(self, at_limit: bool) -> Verdict:
        leader = self.ladder.leader
        leaders = np.array([] if leader is None else [leader], np.int64)
        status: Status = "stopped"
        if self.finished:
            status = "infeasible" if leader is None else "selected"
        is_open = (
            self.alive if leader is None else self.alive & (self.ladder.costs <= self.ladder.costs[leader])
        )
        return Verdict(
            status,
            np.flatnonzero(is_open).tolist(),
            chosen=leaders.tolist() if self.finished else [],
            leader=leader,
            margin=self.margin,
            claim=self.claim,
            standings=self._outcomes().rows,
            bounds=self.bounds_on(leaders, dict(self.feasibility.metrics().items()), self.alpha),
            zero_one=self.feasibility.zero_one(),
            findings=[*self.findings, *cautions.on_limits(self.problem, self.feasibility, leaders)],
        )

    def _outcomes(self) -> Outcomes:
        feasibility = self.feasibility
        ladder = self.ladder
        price = ladder.floor if ladder.leader is None else ladder.costs[ladder.leader]
        outcomes = Outcomes(self.problem.k, Standing.DEARER)
        outcomes.set(ladder.costs <= price, Standing.NOT_SETTLED if self.finished else Standing.IN_DOUBT)
        feasibility.explain(outcomes)
        if ladder.leader is not None:
            as_cheap = ladder.costs == price
            outcomes.set(ladder.costs > price, Standing.DEARER)
            outcomes.set(as_cheap & ~feasibility.out, Standing.AS_CHEAP_NOT_SETTLED)
            outcomes.set(as_cheap & feasibility.meets, Standing.AS_CHEAP_WITH_LESS_ROOM)
            outcomes.set([ladder.leader], Standing.SELECTED if self.finished else Standing.LEADING)
        return outcomes
