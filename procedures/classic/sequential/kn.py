"""Kim and Nelson's fully sequential procedure."""

from typing import Literal

from procedures.classic.sequential.race import Race
from procedures.core.fields import N0, Alpha, Delta
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import BEST_IF_AHEAD, MOST_PAIRWISE, Procedure
from procedures.stats.constants import error_per_rival
from procedures.stats.tally import Floats, Ints

MANY_SYSTEMS = 200


class KN(Procedure):
    """The best mean among up to a few hundred systems; drops losers as it goes. The papers' usual choice.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.KN(delta=0.5)
    """

    name: Literal["kn"] = "kn"
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 10

    source = "Kim and Nelson (2001), ACM TOMACS 11, 251-273"
    promise = BEST_IF_AHEAD
    most_systems = MOST_PAIRWISE

    def start(self, problem: Problem) -> Machine:
        return KNRace(self, problem)


class KNRace(Race):
    def __init__(self, settings: KN, problem: Problem) -> None:
        super().__init__(problem, settings.n0)
        self.delta = settings.delta
        self.h2 = h_squared(error_per_rival(settings.alpha, problem.k - 1, problem.crn), settings.n0)
        if problem.k >= MANY_SYSTEMS:
            self.remark(
                f"Among {problem.k:,} systems several are probably within delta of the best, and then KN "
                "promises nothing. Use Best, which promises a system within delta, usually in fewer replications."
            )

    def boundary(self, i: Ints, l: Ints, variance: Floats) -> tuple[Floats, float]:
        return self.h2 / (2 * self.delta) * variance, self.delta / 2


def h_squared(beta: float, n0: int) -> float:
    nu = n0 - 1
    return nu * ((2 * beta) ** (-2 / nu) - 1)
