"""Clark and Yang's two-stage Bonferroni procedure, with Matejcik and Nelson's intervals."""

from typing import Literal

from procedures.classic.two_stage.stages import (
    WITH_INTERVALS,
    TwoStage,
    largest_variance_of_differences,
    size_for,
)
from procedures.core.machine import Problem
from procedures.core.procedure import MOST_PAIRWISE
from procedures.stats.constants import t_quantile
from procedures.stats.tally import Floats


class ClarkYang(TwoStage):
    """As Rinott, but with common random numbers of any correlation. Best for a handful of systems.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.ClarkYang(delta=0.5, n0=20)
    """

    name: Literal["clark-yang"] = "clark-yang"

    source = "Clark and Yang (1986), Winter Simulation Conference, 313-315; intervals: Matejcik and Nelson"
    promise = WITH_INTERVALS
    most_systems = MOST_PAIRWISE

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        t = t_quantile(self.n0 - 1, self.alpha / (problem.k - 1))
        return size_for(t, largest_variance_of_differences(first_stage), self.delta)
