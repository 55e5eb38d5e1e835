"""Nelson and Goldsman's two-stage comparison with a standard."""

from typing import Literal

from procedures.classic.standard import AgainstEitherStandard
from procedures.classic.two_stage.stages import (
    SPHERICITY,
    TwoStage,
    comparisons_with_best,
    largest_variance_of_differences,
    size_for,
    spherical_variance,
)
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import INDEPENDENT, JOINTLY_NORMAL
from procedures.stats.constants import nelson_goldsman, nelson_goldsman_bonferroni, nelson_goldsman_crn
from procedures.stats.tally import Floats, variances


class NelsonGoldsman(AgainstEitherStandard, TwoStage):
    """As Kim, in two stages: it takes more replications, but their number is known after the first.

    Args:
        delta: The smallest difference that matters, in the output's units.
        standard: The name of the system to beat, such as today's. It is simulated like the others.
        standard_mean: Or a target to beat. It appears in the result as "standard", and cannot be used with
            `crn=True`.
        alpha: The chance of error: 0.05 gives 95% confidence. At most 0.5.
        n0: The replications of each system in the first stage, from which variances are estimated.
        sphericity: Whether to assume, under common random numbers, that the differences between any two systems
            have the same variance. False is safer, and takes more replications.

    Example:
        simselect.NelsonGoldsman(delta=0.5, standard="today")
    """

    name: Literal["nelson-goldsman"] = "nelson-goldsman"
    sphericity: bool = True  # It matters only with common random numbers.

    source = "Nelson and Goldsman (2001), Management Science 47, 449-463"
    assumes = (
        f"{JOINTLY_NORMAL}, and with common random numbers, unless sphericity is false, that {SPHERICITY}"
    )
    most_alpha = 0.5  # Above it, the margin over the standard can exceed delta.

    def __repr_args__(self) -> list[tuple[str | None, object]]:
        return [setting for setting in super().__repr_args__() if setting != ("sphericity", True)]

    def needs_sphericity(self, problem: Problem) -> bool:
        return problem.crn and self.sphericity

    def conditions(self, problem: Problem) -> str:
        if self.needs_sphericity(problem):
            return f"{JOINTLY_NORMAL} and {SPHERICITY}"
        return JOINTLY_NORMAL if problem.crn else INDEPENDENT

    def constants(self, problem: Problem) -> tuple[float, float]:
        k = self.alternatives(problem)
        if not problem.crn:
            return nelson_goldsman(k, self.n0, self.alpha, self.knows_standard)
        if self.sphericity:
            return nelson_goldsman_crn(k, self.n0, self.alpha)
        return nelson_goldsman_bonferroni(k, self.n0, self.alpha)

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        g, _ = self.constants(problem)
        if not problem.crn:
            return size_for(g, variances(first_stage), self.delta)
        if self.sphericity:
            return size_for(g, spherical_variance(first_stage), self.delta)
        return size_for(g, largest_variance_of_differences(first_stage), self.delta)

    def conclude(self, machine: Machine) -> None:
        """The event that gives a correct selection also gives the intervals; docs/methods/procedures.md has why."""
        g, h = self.constants(machine.problem)
        machine.intervals = comparisons_with_best(self.means(machine), self.delta)
        self.select_with_margin(machine, self.delta * h / g)
