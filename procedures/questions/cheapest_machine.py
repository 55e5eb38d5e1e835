"""`Cheapest`'s machine: it goes up the costs until a system is shown to meet the limits."""

import numpy as np

from procedures.core.machine import Glimpse, Outlook, Problem
from procedures.core.verdict import Outcomes, Standing, Verdict
from procedures.questions.anytime import cautions
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.rounds import NO_SYSTEMS, AnytimeMachine
from procedures.questions.guarantees.cheapest import CostLadder
from procedures.questions.ranges import Range
from procedures.questions.sampling import cheapest as sampling
from procedures.stats.tally import Floats, Ints

LEAST_LOOK_OF_ANSWER = 2  # twice n0


class Ascent(AnytimeMachine):
    def __init__(
        self,
        problem: Problem,
        costs: Floats,
        limits: dict[str, Limit],
        ranges: list[Range | None],
        alpha: float,
        n0: int,
    ) -> None:
        super().__init__(problem, n0, ranges)
        self.limits = limits
        self.alpha = alpha
        self.feasibility = Feasibility(limits, self.follow, problem, alpha, answers=1)
        self.alive = ~self.feasibility.out
        self.ladder = CostLadder(costs, self.alive)
        self.begin_with(self.ladder.level(), self.alive)

    def judge(self) -> Ints:
        feasibility = self.feasibility
        feasibility.update(self.advanced)
        self.alive[self.advanced] = ~feasibility.out[self.advanced]
        while len(level := self.ladder.level()):
            self.planned[level] = 0
            if (answer := self.ladder.answer(feasibility)) is not None:
                return self._conclude(answer)
            if len(unseen := level[self.look[level] < 0]):
                return unseen
            if not self.ladder.climb(feasibility):
                return sampling.next_round(self, feasibility, level[~feasibility.out[level]])
            self.claim = f"no system that costs less than {self.ladder.price:.12g} {self._with_room()}"
        return NO_SYSTEMS

    def _conclude(self, answer: int) -> Ints:
        """A few more replications of the answer alone cost little, and may show a common catastrophe."""
        is_proven = all(samples.is_proven for samples in self.samples)
        if self.look[answer] < LEAST_LOOK_OF_ANSWER and not is_proven and self.problem.supply is None:
            self.planned[answer] = LEAST_LOOK_OF_ANSWER
            return np.array([answer])
        self.select(answer)
        return NO_SYSTEMS

    def _with_room(self) -> str:
        return f"meets the limits ({in_words(self.limits)}) with their tolerances to spare"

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
                "selected",
                [selected],
                [selected],
                selected,
                claim=claim,
                standings=standings,
                notes=notes,
                bounds=self.bounds_on(
                    np.array([selected]), dict(self.feasibility.metrics().items()), self.alpha
                ),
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
