"""`Cheapest`'s guarantee: a leader that is shown to meet the limits, and a cost below which every system is out.

docs/methods/constraints.md has the proof.
"""

import numpy as np

from procedures.questions.anytime.feasibility import Feasibility
from procedures.stats.tally import Bools, Floats, Ints


class CostLadder:
    """The systems in order of cost, and how many of the cheapest are shown to be out."""

    def __init__(self, costs: Floats, allowed: Bools) -> None:
        """Only the `allowed` meet the limits on parameters."""
        order = np.argsort(costs, kind="stable")
        self.costs = costs
        self.order = order[allowed[order]]
        self.passed = 0
        self.leader: int | None = None
        self._ascending = costs[self.order]

    @property
    def floor(self) -> float:
        """No system that costs less meets the limits with their tolerances to spare."""
        if not len(self.order):
            return np.inf
        return float(self._ascending[min(self.passed, len(self.order) - 1)])

    @property
    def margin(self) -> float | None:
        """How much cheaper than the leader such a system could be."""
        if self.leader is None:
            return None
        return float(f"{max(self.costs[self.leader] - self.floor, 0):.12g}")

    def is_within(self, delta: float) -> bool:
        """The rule for stopping."""
        return self.margin is not None and self.margin <= delta

    def level(self) -> Ints:
        """The cheapest systems that are left, which all cost the same. None, once all are out."""
        if self.passed == len(self.order):
            return self.order[:0]
        return self.order[self.passed : np.searchsorted(self._ascending, self.floor, "right")]

    def above_level(self) -> Ints:
        """The systems that cost more than the floor, and less than any leader, in order."""
        ceiling = np.inf if self.leader is None else self.costs[self.leader]
        return self.order[self.passed + len(self.level()) : np.searchsorted(self._ascending, ceiling)]

    def lead_with(self, meeting: Ints, feasibility: Feasibility) -> None:
        """These are shown to meet the limits. The cheapest leads; of several, the one with most room."""
        if len(meeting):
            cheapest = meeting[self.costs[meeting] == self.costs[meeting].min()]
            best = int(cheapest[feasibility.room(cheapest).argmax()])
            if self.leader is None or self.costs[best] < self.costs[self.leader]:
                self.leader = best

    def climb(self, feasibility: Feasibility) -> None:
        """Go up the costs for as long as every system at one is out, and none of them meets the limits."""
        while len(level := self.level()) and (feasibility.out[level] & ~feasibility.meets[level]).all():
            self.passed += len(level)
