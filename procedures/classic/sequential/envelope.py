"""Our own procedure for many systems, in the spirit of Ma and Henderson's Envelope Procedure (2017).

It keeps a lower bound L and an upper bound U on every mean, and stops when one system's L + delta is at least
every other U. docs/methods/envelope.md has the proof, which holds for any sampling rule.
"""

import math
from typing import Literal

import numpy as np
import scipy

from procedures.core.fields import N0, Alpha, Delta
from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.procedure import NORMAL, WITHIN_DELTA, Procedure
from procedures.stats.tally import Floats, Ints

LOOK_GROWTH_FACTOR = 1.3  # of a system's sample from one look at it to the next
UPPER_SHARE = 0.7  # of alpha, for the best system's U; the rest is split among all the L
LOOKS = 120  # enough to pass the limit on a stage


class Envelope(Procedure):
    """A system within delta of the best, among hundreds to millions, or when the output is skewed.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications that each system gets before it is first judged.

    Example:
        simselect.Envelope(delta=0.5)
    """

    name: Literal["envelope"] = "envelope"
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 20

    source = "simselect's own, in the spirit of Ma and Henderson (2017); the proof is in its docs"
    promise = WITHIN_DELTA
    assumes = NORMAL
    fragile = False

    def start(self, problem: Problem) -> Machine:
        return Bounds(self, problem)


class Bounds(Machine):
    def __init__(self, settings: Envelope, problem: Problem) -> None:
        super().__init__(problem, settings.n0)
        k = problem.k
        j = np.arange(LOOKS)
        self.delta = settings.delta
        self.sizes = np.ceil(np.round(settings.n0 * LOOK_GROWTH_FACTOR**j, 6))
        spent = settings.alpha * 6 / ((j + 6) * (j + 7))  # Over all looks, these sum to alpha.
        # The distance from a mean to its bound at each look, in standard deviations.
        root_n = np.sqrt(self.sizes)
        self.up = -scipy.special.stdtrit(self.sizes - 1, UPPER_SHARE * spent) / root_n
        self.down = -scipy.special.stdtrit(self.sizes - 1, (1 - UPPER_SHARE) * spent / k) / root_n
        self.look = np.zeros(k, np.int64)
        self.means = np.zeros(k)
        self.sds = np.zeros(k)
        self.sampled: Ints = np.arange(k)

    def decide(self) -> None:
        self.means[self.sampled] = self.tally.mean(self.sampled)
        self.sds[self.sampled] = np.sqrt(self.tally.variance(self.sampled))
        lower = self.means - self.down[self.look] * self.sds
        best = int(lower.argmax())
        # On right-skewed output an unlucky sample has a low mean and a low variance together, and the best
        # system would never be looked at again. Borrowing a standard deviation only widens U.
        upper = self.means + self.up[self.look] * np.maximum(self.sds, self.sds[best])
        self.alive = upper > lower[best] + self.delta
        self.alive[best] = False
        rivals = np.flatnonzero(self.alive)
        if not len(rivals):
            self.select(best)
            return
        self.alive[best] = True
        self.sampled = self._next(rivals, upper[rivals])
        self.look[self.sampled] += 1
        self.ask_for(self.sampled, self.sizes[self.look[self.sampled]])

    def _next(self, rivals: Ints, upper: Floats) -> Ints:
        """The half of the rivals with the highest U, to lower it; and the best mean, to raise L.

        One L serves against every rival, so as in OCBA it deserves the root of their sum of squares. Far
        below that it goes alone, since a better L would spare many of them.
        """
        leader = np.array([self.means.argmax()])
        n = self.tally.n
        deserved = np.sqrt(np.square(n[rivals], dtype=float).sum())
        if n[leader[0]] < deserved / 2:
            return leader
        highest_first = np.argsort(-upper, kind="stable")
        half = np.sort(rivals[highest_first[: math.ceil(len(rivals) / 2)]])
        if n[leader[0]] <= 2 * deserved:
            return np.union1d(half, leader)
        return half

    def outlook(self) -> Outlook:
        systems = np.union1d(np.flatnonzero(self.alive), self.sampled)
        size = self.sizes[self.look[systems]]
        return Outlook(systems, size * (LOOK_GROWTH_FACTOR - 1) / 2, np.full(len(systems), np.inf))

    def usable_counts(self) -> Ints:
        return self.sizes.astype(np.int64)

    def likely_left(self) -> float:
        """Bounds narrow with the root of the sample, until they fit within delta and the gap."""
        if self.stage is None or self.in_first_stage:
            return super().likely_left()
        systems = np.flatnonzero(self.alive)
        best = self.means.argmax()
        look = np.maximum(self.look - np.isin(np.arange(self.problem.k), self.sampled), 0)
        width = self.up[look[systems]] * self.sds[systems] + self.down[look[best]] * self.sds[best]
        growth = np.square(width / (self.delta + self.means[best] - self.means[systems]))
        left = np.maximum(self.sizes[look[systems]] * growth - self.tally.n[systems], 0)
        return max(self._owed, float(left.sum()))
