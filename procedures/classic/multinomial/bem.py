"""Bechhofer, Elmaghraby and Morse's single-stage procedure for the most probable winner."""

from typing import Literal

from procedures.classic.multinomial.sizes import bem_size
from procedures.classic.multinomial.wins import Multinomial, WinCount
from procedures.core.machine import Machine, Problem
from procedures.stats.tally import Bools, Ints


class BEM(Multinomial):
    """As BG, with a number of replications that is fixed in advance.

    Args:
        theta: The smallest ratio of two systems' chances of winning that matters; above 1.
        alpha: The chance of error: 0.05 gives 95% confidence.

    Example:
        simselect.BEM(theta=1.2)
    """

    name: Literal["bem"] = "bem"

    source = "Bechhofer, Elmaghraby and Morse (1959)"

    def start(self, problem: Problem) -> Machine:
        return BEMCount(self, problem)


class BEMCount(WinCount):
    def __init__(self, settings: BEM, problem: Problem) -> None:
        n, exact = bem_size(problem.k, settings.theta, settings.alpha)
        super().__init__(problem, n, n)
        if not exact:
            self.remark(
                "BEM's least sample size is too large a computation for these settings, so a larger, provably "
                "safe one was used. The guarantee holds."
            )

    def stops(self, wins: Ints, m: Ints) -> Bools:
        return m == self.least
