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
    """Keep the present system, or a known target, unless an alternative beats it; drops losers as it goes.

    Args:
        delta: The smallest difference that matters, in the output's units.
        standard: The name of the system to beat, such as today's. It is simulated like the others.
        standard_mean: Or a target to beat. It appears in the result as "standard", and cannot be used with
            `crn=True`.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.
        c: The paper's constant for the shape of the boundary; 1 is usual.

    Example:
        simselect.Kim(delta=0.5, standard="today")
        simselect.Kim(delta=0.5, standard_mean=12)
    """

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
        delta = self.settings.delta
        delta_il = np.where((i == self.standard) | (l == self.standard), delta / 2, delta)
        a = self.eta * (self.settings.n0 - 1) * variance / delta_il
        lam = delta_il / (2 * self.settings.c)
        return a, lam


@cache
def eta(beta: float, n0: int, c: int) -> float:
    l = np.arange(1, c + 1)
    weights = (-1.0) ** (l + 1) * np.where(l == c, 0.5, 1)

    def excess(log_eta: float) -> float:
        terms = (1 + 2 * np.exp(log_eta) * (2 * c - l) * l / c) ** (-(n0 - 1) / 2)
        return float((weights * terms).sum()) - beta

    return float(np.exp(scipy.optimize.brentq(excess, -200, 200, xtol=1e-14)))
