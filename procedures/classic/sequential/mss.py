"""Hong and Nelson's minimum-switching sequential procedure."""

from collections import deque
from typing import Literal

import numpy as np

from procedures.classic.sequential.elimination import NEVER, Field, screen
from procedures.classic.sequential.kn import h_squared
from procedures.core.fields import N0, Alpha, Delta
from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.procedure import BEST_IF_AHEAD, INDEPENDENT, MOST_PAIRWISE, Procedure
from procedures.stats.constants import error_per_rival
from procedures.stats.tally import Floats, Ints, residuals

LIKELY_SHARE = 1 / 8  # of the replications that would close the next challenge's boundary


class MSS(Procedure):
    """As KN, when changing from one system to another is very dear: it does so at most about 2k times.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.MSS(delta=0.5)
    """

    name: Literal["mss"] = "mss"
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 10

    source = "Hong and Nelson (2005)"
    promise = BEST_IF_AHEAD
    assumes = INDEPENDENT
    allows_crn = False
    most_systems = MOST_PAIRWISE

    def start(self, problem: Problem) -> Machine:
        return Challenges(self, problem)


class Challenges(Machine):
    """The leader B is sampled as far as any challenge could need. Challengers then come one at a time."""

    def __init__(self, settings: MSS, problem: Problem) -> None:
        super().__init__(problem, settings.n0)
        self.n0 = settings.n0
        self.lam = settings.delta / 2
        beta = error_per_rival(settings.alpha, problem.k - 1, crn=False)
        self.scale = h_squared(beta, self.n0) / (4 * (settings.delta - self.lam))

    def boundary(self, i: Ints, l: Ints, variance: Floats) -> tuple[Floats, float]:
        return self.scale * variance, self.lam

    def begin(self, first_stage: Floats) -> None:
        scores = residuals(first_stage) / np.sqrt(self.n0 - 1)
        self.field = Field(np.arange(self.problem.k), scores, self.boundary)
        self.origin = first_stage[first_stage.sum(axis=1).argmax(), 0]  # Sums about it keep their digits.
        self.sums = (first_stage - self.origin).sum(axis=1)
        falls, by = screen(self.field, self.sums[:, None], np.array([self.n0]))
        for system in np.flatnonzero(falls != NEVER).tolist():
            self.eliminate(system, int(by[system]), self.n0)
        self.waiting = deque(i for i in np.argsort(-self.sums, kind="stable").tolist() if self.alive[i])
        self._lead(self.waiting.popleft())

    def _lead(self, leader: int) -> None:
        self.best = leader
        self.tied = []
        if not self.waiting:
            self.select(leader)
            return
        a, _ = self.field.lines(np.full(len(self.waiting), leader), np.array(self.waiting))
        self.a = dict(zip(self.waiting, a.tolist()))
        self.ask_for(np.array([leader]), np.ceil(a.max() / self.lam))

    def decide(self) -> None:
        """Start the next challenge. A boundary that closed in the first stage has left only a tie."""
        while self.waiting and self.a[self.waiting[0]] <= self.lam * self.n0:
            self.tied.append(self._beat())
        if not self.waiting:
            self.select(self.best)
            return
        n = self.tally.n[self.best]
        mean = self.tally.mean(np.array([self.best]))[0]
        self.later_mean = (n * (mean - self.origin) - self.sums[self.best]) / (n - self.n0)
        self.z = self.sums[self.best] - self.sums[self.waiting[0]]
        self.ask_for(np.array([self.waiting[0]]), self.n0 + 1, in_step=True)

    def step(self, block: Floats) -> Ints:
        challenger = np.array([self.waiting[0]])
        counts = self.tally.n[challenger] + 1 + np.arange(block.shape[1])  # n0 + r
        steps = self.later_mean - (block[0] - self.origin)
        steps[0] += self.z
        z = steps.cumsum()
        w = np.maximum(self.a[self.waiting[0]] - self.lam * counts, 0)
        decided = np.abs(z) >= w
        end = int(decided.argmax()) if decided.any() else len(z) - 1
        used = self.use(challenger, np.array([end + 1]), block)
        self.z = z[end]
        if not decided[end]:
            self.ask_for(challenger, counts[end] + 1, in_step=True)
        elif self.z >= w[end]:
            loser = self._beat()
            if self.z == 0:
                self.tied.append(loser)
            self.decide()
        else:
            self._dethrone()
        self.settle()
        return used

    def _beat(self) -> int:
        loser = self.waiting.popleft()
        self.eliminate(loser, self.best, int(self.tally.n[loser]))
        return loser

    def _dethrone(self) -> None:
        self.eliminate(self.best, self.waiting[0], int(self.tally.n[self.best]))
        self._lead(self.waiting.popleft())

    def outlook(self) -> Outlook:
        if self.in_first_stage:
            return super().outlook()
        # Every system that waits will be sampled, so the workers can start on the next few.
        waiting = np.array(self.waiting)
        closes = np.maximum(np.array([self.a[i] for i in self.waiting]) / self.lam - self.tally.n[waiting], 0)
        likely = LIKELY_SHARE * closes / (1 + np.arange(len(waiting)))
        most = np.append(np.full(len(waiting), np.inf), 0)  # A challenger that wins is sampled further.
        return Outlook(np.append(waiting, self.best), np.append(likely, 0), most)
