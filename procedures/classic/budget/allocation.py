"""What the fixed-budget procedures share: spend in rounds, then select the best mean."""

import numpy as np

from procedures.core.fields import N0, Count
from procedures.core.machine import MOST_PER_STAGE, Machine, Outlook, Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats, Ints

ROUND_SHARE = 0.1  # A round adds this much to what has been spent, so there are few, and soon large ones.
LEAST_ROUND = 10  # replications
# In usual standard deviations. They keep an allocation's ratios finite.
LEAST_GAP = 1e-9
LEAST_SD = 1e-30
MOST_GAP_OR_SD = 1e30


class FixedBudget(Procedure):
    budget: Count
    n0: N0 = 10

    promise = None
    assumes = "the output is roughly normal, for the allocation to be efficient"
    fragile = False

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.budget < problem.k * self.n0:
            raise Refusal(
                f"budget = {self.budget:,}, but the first stage alone takes {self.n0} replications of "
                f"{problem.k:,} systems. Raise it to at least {problem.k * self.n0:,}, or lower n0."
            )
        if self.budget > MOST_PER_STAGE:
            raise Refusal(f"budget = {self.budget:,}, but the limit is {MOST_PER_STAGE:.0e}. Lower it.")

    def start(self, problem: Problem) -> Machine:
        return Rounds(self, problem)

    def allocate(self, n: Ints, gaps: Floats, sds: Floats, best: int, size: int) -> Ints:
        """Share `size` more replications. A gap is a mean's distance from the best of the others."""
        raise NotImplementedError


class Rounds(Machine):
    def __init__(self, settings: FixedBudget, problem: Problem) -> None:
        super().__init__(problem, settings.n0)
        self.settings = settings

    def decide(self) -> None:
        n = self.tally.n
        means = self.tally.mean()
        best = int(means.argmax())
        spent = int(n.sum())
        size = min(self.settings.budget - spent, max(LEAST_ROUND, int(ROUND_SHARE * spent)))
        if size == 0:
            self.select(best)
            return
        # A system that has not varied yet may still do so, as with rare events: lend it the usual spread.
        sds = np.sqrt(self.tally.variance())
        usual = float(np.median(sds[sds > 0])) if sds.any() else 1.0
        gaps = means[best] - means
        gaps[best] = np.partition(gaps, 1)[1]
        gaps = np.clip(gaps / usual, LEAST_GAP, MOST_GAP_OR_SD)
        sds = np.clip(np.where(sds > 0, sds / usual, 1), LEAST_SD, MOST_GAP_OR_SD)
        self.ask_for(np.arange(self.problem.k), n + self.settings.allocate(n, gaps, sds, best, size))

    def outlook(self) -> Outlook:
        return self.no_further()  # The budget is the user's limit on computing, so none goes on a guess.

    def likely_left(self) -> float:
        return self.settings.budget - int(self.tally.n.sum())
