"""Nelson and Goldsman's two-stage comparison with a standard."""

from typing import Literal

from procedures.constants import nelson_goldsman, nelson_goldsman_crn
from procedures.machine import Machine, Problem
from procedures.procedure import INDEPENDENT, JOINTLY_NORMAL
from procedures.standard import AgainstEitherStandard
from procedures.tally import Floats, variances
from procedures.two_stage import SPHERICITY, TwoStage, size_for, spherical_variance


class NelsonGoldsman(AgainstEitherStandard, TwoStage):
    """As Kim, in two stages: it takes more replications, but their number is known after the first."""

    name: Literal["nelson-goldsman"] = "nelson-goldsman"

    source = "Nelson and Goldsman (2001), Management Science 47, 449-463"
    assumes = f"{JOINTLY_NORMAL}, and with common random numbers that {SPHERICITY}"
    most_alpha = 0.5  # Above it, the margin over the standard can exceed delta.

    def conditions(self, problem: Problem) -> str:
        return f"{JOINTLY_NORMAL} and {SPHERICITY}" if problem.crn else INDEPENDENT

    def constants(self, problem: Problem) -> tuple[float, float]:
        k = self.alternatives(problem)
        if problem.crn:
            return nelson_goldsman_crn(k, self.n0, self.alpha)
        return nelson_goldsman(k, self.n0, self.alpha, self.knows_standard)

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        g, _ = self.constants(problem)
        return size_for(
            g, spherical_variance(first_stage) if problem.crn else variances(first_stage), self.delta
        )

    def conclude(self, machine: Machine) -> None:
        g, h = self.constants(machine.problem)
        self.select_with_margin(machine, self.delta * h / g)
