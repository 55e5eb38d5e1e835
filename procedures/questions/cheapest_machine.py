"""`Cheapest`'s machine."""

from typing import Literal

import numpy as np

from procedures.core.machine import Glimpse, Outlook, Problem
from procedures.core.verdict import Verdict
from procedures.questions.anytime.feasibility import Feasibility
from procedures.questions.anytime.limits import Limit, in_words
from procedures.questions.anytime.rounds import AnytimeMachine
from procedures.stats.tally import Bools, Floats, Ints

LEAST_AHEAD, MOST_AHEAD = 32, 4096  # dearer systems that workers may start on
LIKELY_END = 0.8  # the chance that the search stops at a system that seems sure to meet the limits


class Ascent(AnytimeMachine):
    def __init__(
        self, problem: Problem, costs: Floats, limits: dict[str, Limit], alpha: float, n0: int
    ) -> None:
        self.limits, self.costs = limits, costs
        self.order = np.argsort(self.costs, kind="stable")
        self._ascending = self.costs[self.order]
        self.passed = 0  # systems in that order, which are all out
        super().__init__(problem, n0, len(limits), first=self._level())
        self.feasibility = Feasibility(limits, self.follow, problem.k, alpha, answers=1)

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
        return f"meets the limits ({in_words(self.limits)}) with their tolerances to spare"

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
            f"({in_words(self.limits)}), and no cheaper system meets them with their tolerances to spare"
        )
        notes = self.constant_limits(feasibility, [selected])
        return Verdict(
            "selected", [selected], [selected], selected, claim=claim, outcomes=outcomes, notes=notes
        )
