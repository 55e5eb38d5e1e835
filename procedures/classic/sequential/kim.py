"""Kim's fully sequential comparison with a standard.

The paper prints the screening rule with max{0, -a + lambda r}. It must read min, as it does in the race:
with max, the probability of correct selection is about 0.37.
"""

from functools import cache
from typing import Annotated, Literal

import numpy as np
import scipy

from procedures.classic.sequential.race import Race
from procedures.classic.standard import AgainstEitherStandard
from procedures.core.fields import N0, Alpha, Whole, must
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import MOST_PAIRWISE
from procedures.stats.constants import error_per_rival
from procedures.stats.tally import Floats, Ints


class Kim(AgainstEitherStandard):
    """Keep the present system, or a known target, unless an alternative beats it; drops losers as it goes."""

    name: Literal["kim"] = "kim"
    alpha: Alpha = 0.05
    n0: N0 = 10
    c: Annotated[Whole, must(lambda c: 1 <= c <= 10**6, "from 1 to a million: 1 is usual")] = 1

    source = "Kim, Comparison with a standard via fully sequential procedures (Winter Simulation Conference)"
    most_systems = MOST_PAIRWISE

    def start(self, problem: Problem) -> Machine:
        return KimRace(self, problem)


class KimRace(Race):
    def __init__(self, settings: Kim, problem: Problem) -> None:
        standard = settings.standard_index(problem)
        super().__init__(problem, settings.n0, standard, settings.standard_mean, settings.delta / 2)
        self.settings = settings
        beta = error_per_rival(settings.alpha, settings.alternatives(problem), problem.crn)
        self.eta = eta(beta, settings.n0, settings.c)

    def boundary(self, i: Ints, l: Ints, variance: Floats) -> tuple[Floats, Floats]:
        delta, n0, c = self.settings.delta, self.settings.n0, self.settings.c
        delta_il = np.where((i == self.standard) | (l == self.standard), delta / 2, delta)
        return self.eta * (n0 - 1) * variance / delta_il, delta_il / (2 * c)


@cache
def eta(beta: float, n0: int, c: int) -> float:
    l = np.arange(1, c + 1)
    weights = (-1.0) ** (l + 1) * np.where(l == c, 0.5, 1)

    def excess(log_eta: float) -> float:
        return (
            float((weights * (1 + 2 * np.exp(log_eta) * (2 * c - l) * l / c) ** (-(n0 - 1) / 2)).sum()) - beta
        )

    return float(np.exp(scipy.optimize.brentq(excess, -200, 200, xtol=1e-14)))
