"""Nelson and Matejcik's two-stage procedure for common random numbers."""

from typing import Literal

from procedures.classic.two_stage.stages import (
    SPHERICITY,
    WITH_INTERVALS,
    TwoStage,
    size_for,
    spherical_variance,
)
from procedures.core.machine import Problem
from procedures.core.procedure import JOINTLY_NORMAL
from procedures.stats.constants import largest_t
from procedures.stats.tally import Floats


class NelsonMatejcik(TwoStage):
    """As Clark-Yang, in fewer replications, when all pairs of systems differ with about equal variance.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.NelsonMatejcik(delta=0.5, n0=20)
    """

    name: Literal["nelson-matejcik"] = "nelson-matejcik"

    source = "Matejcik and Nelson, Simultaneous ranking, selection and multiple comparisons for simulation"
    promise = WITH_INTERVALS
    assumes = f"{JOINTLY_NORMAL} and {SPHERICITY}"

    def needs_sphericity(self, problem: Problem) -> bool:
        return True

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        g = largest_t(problem.k - 1, (problem.k - 1) * (self.n0 - 1), self.alpha)
        return size_for(g, spherical_variance(first_stage), self.delta)
