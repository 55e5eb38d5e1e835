"""`Cheapest`'s guarantee: it leaves a cost only when every system at that cost is out. docs/limits.md has the proof."""

import numpy as np

from procedures.questions.anytime.feasibility import Feasibility
from procedures.stats.tally import Bools, Floats, Ints


class CostLadder:
    """The systems in order of cost, and how many of the cheapest are shown to be out."""

    def __init__(self, costs: Floats, allowed: Bools) -> None:
        """Only the `allowed` meet the limits on parameters."""
        self.costs = costs
        order = np.argsort(costs, kind="stable")
        self.order = order[allowed[order]]
        self.passed = 0
        self._ascending = costs[self.order]

    @property
    def price(self) -> float:
        """No system that costs less meets the limits with their tolerances to spare."""
        if not len(self.order):
            return np.inf
        return float(self._ascending[min(self.passed, len(self.order) - 1)])

    def level(self) -> Ints:
        """The cheapest systems that are left, which all cost the same. None, once all are out."""
        if self.passed == len(self.order):
            return self.order[:0]
        return self.order[self.passed : np.searchsorted(self._ascending, self.price, "right")]

    def answer(self, feasibility: Feasibility) -> int | None:
        """The rule for stopping: a system at the present cost is shown to meet the limits."""
        level = self.level()
        meeting = level[feasibility.meets[level]]
        return int(meeting[feasibility.room(meeting).argmax()]) if len(meeting) else None

    def climb(self, feasibility: Feasibility) -> bool:
        """Go to the next cost if every system at this one is out. Return whether it did."""
        level = self.level()
        if not feasibility.out[level].all():
            return False
        self.passed += len(level)
        return True
