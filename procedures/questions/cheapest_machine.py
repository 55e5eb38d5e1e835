"""`Cheapest`'s machine: it goes up the costs until a system is shown to meet the limits."""

import numpy as np

from procedures.core.machine import Glimpse, Outlook, Problem
from procedures.core.verdict import Outcomes, Standing, Verdict
from procedures.questions.anytime import cautions
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.questions.sampling import cheapest as sampling
from procedures.stats.tally import Bools, Floats, Ints


class Ascent(AnytimeMachine):
    def __init__(
        self, problem: Problem, costs: Floats, limits: dict[str, Limit], alpha: float, n0: int
    ) -> None:
        self.limits = limits
        self.ladder = CostLadder(costs)
        super().__init__(problem, n0, len(limits), first=self.ladder.level())
        self.feasibility = Feasibility(limits, self.follow, problem.k, alpha, answers=1)

    def judge(self) -> Ints:
        feasibility = self.feasibility
        feasibility.update(self.advanced)
        level = self.ladder.level()
        self.alive[level] = ~feasibility.out[level]
        self.planned[level] = 0
        if (answer := self.ladder.answer(feasibility)) is not None:
            self.select(answer)
            return NO_SYSTEMS
        if not self.ladder.climb(feasibility):
            return sampling.next_round(self, feasibility, level[~feasibility.out[level]])
        if len(level := self.ladder.level()):
            self.claim = f"no system that costs less than {self.ladder.price:.12g} {self._with_room()}"
        return level

    def _with_room(self) -> str:
        return f"meets the limits ({in_words(self.limits)}) with their tolerances to spare"

    def may_be_needed(self) -> Bools:
        return np.isin(np.arange(self.problem.k), self.ladder.level())

    def outlook_from(self, glimpse: Glimpse) -> Outlook:
        return sampling.outlook(self, self.feasibility, self.ladder, glimpse)

    def leader(self) -> int | None:
        return self.selected

    def verdict(self, at_limit: bool) -> Verdict:
        selected = self.selected
        standings = self._outcomes().rows
        notes = cautions.constant_limits(
            self.problem, self.feasibility, [] if selected is None else [selected]
        )
        if selected is not None:
            claim = (
                f"{self.names([selected])}, which costs {self.ladder.price:.12g}, meets the limits "
                f"({in_words(self.limits)}), and no cheaper system meets them with their tolerances to spare"
            )
            return Verdict(
                "selected", [selected], [selected], selected, claim=claim, standings=standings, notes=notes
            )
        notes = [*self.notes, *notes]
        if self.finished:
            claim = f"no system {self._with_room()}"
            return Verdict("infeasible", self.survivors(), claim=claim, standings=standings, notes=notes)
        return Verdict("stopped", self.survivors(), claim=self.claim, standings=standings, notes=notes)

    def _outcomes(self) -> Outcomes:
        feasibility = self.feasibility
        as_cheap = self.ladder.costs == self.ladder.price
        outcomes = Outcomes(self.problem.k, Standing.DEARER)
        outcomes.set(as_cheap, Standing.IN_DOUBT)
        feasibility.explain(outcomes)
        if self.selected is not None:
            outcomes.set(as_cheap & ~feasibility.out, Standing.AS_CHEAP_NOT_SETTLED)
            outcomes.set(as_cheap & feasibility.meets, Standing.AS_CHEAP_WITH_LESS_ROOM)
            outcomes.set([self.selected], Standing.SELECTED)
        return outcomes
