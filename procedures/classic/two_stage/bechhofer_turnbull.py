"""Bechhofer and Turnbull's two-stage comparison with a known standard."""

from typing import Literal

from procedures.classic.standard import AgainstStandard
from procedures.classic.two_stage.stages import TwoStage, size_for
from procedures.core.fields import Number
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import INDEPENDENT
from procedures.stats.constants import bechhofer_turnbull
from procedures.stats.tally import Floats, variances


class BechhoferTurnbull(AgainstStandard, TwoStage):
    """Keep a known target unless an alternative beats it, when all share one variance; two stages.

    Args:
        delta: The smallest difference that matters, in the output's units.
        standard_mean: The target to beat. It appears in the result as "standard".
        alpha: The chance of error: 0.05 gives 95% confidence. At most 0.5.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.BechhoferTurnbull(delta=0.5, standard_mean=12)
    """

    name: Literal["bechhofer-turnbull"] = "bechhofer-turnbull"
    standard_mean: Number

    source = "Bechhofer and Turnbull (1978)"
    assumes = f"{INDEPENDENT}, with a common variance"
    allows_crn = False
    pools_variance = True
    most_alpha = 0.5  # Above it, the margin over the standard can exceed delta.

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        g, _ = bechhofer_turnbull(problem.k, self.n0, self.alpha)
        return size_for(g, variances(first_stage).mean(), self.delta)

    def conclude(self, machine: Machine) -> None:
        g, h = bechhofer_turnbull(machine.problem.k, self.n0, self.alpha)
        self.select_with_margin(machine, self.delta * h / g)
