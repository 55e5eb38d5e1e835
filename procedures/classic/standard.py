"""What the procedures that compare alternatives with a standard share."""

from dataclasses import replace
from typing import Self

import numpy as np

from procedures.core.fields import Delta, Number, suggest
from procedures.core.float_noise import place_of
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.procedure import Procedure
from procedures.core.requirements import Requirements
from procedures.stats.tally import Floats

STANDARD = "standard"  # the name that a known standard goes by


class AgainstStandard(Procedure):
    delta: Delta
    standard_mean: Number | None = None

    promise = (
        "the standard is kept whenever no alternative is better, and the best alternative is selected "
        "whenever its mean is at least {delta} better than the standard's and every other"
    )
    without_sphericity = "Set sphericity=False"

    @property
    def known_mean(self) -> float | None:
        return self.standard_mean

    def mirrored(self) -> Self:
        if self.standard_mean is None:
            return self
        return self.model_copy(update={"standard_mean": -self.standard_mean})

    def standard_index(self, problem: Problem) -> int:
        return problem.k

    def alternatives(self, problem: Problem) -> int:
        return problem.k + self.knows_standard - 1

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.knows_standard and STANDARD in problem.names:
            raise Refusal(
                f"A system is named {STANDARD!r}, which with standard_mean stands for the known standard. "
                "Rename it."
            )
        if self.knows_standard and problem.crn:
            raise Refusal(
                "crn = True, but against a known standard_mean common random numbers make poor alternatives "
                "look good together. Set crn to false, or simulate the standard with kim or nelson-goldsman."
            )

    def means(self, machine: Machine) -> Floats:
        """With a known standard's at the end."""
        means = machine.tally.mean()
        return means if self.standard_mean is None else np.append(means, self.standard_mean)

    def select_with_margin(self, machine: Machine, margin: float) -> None:
        """Keep the standard unless the best mean beats it by more than the margin."""
        means = self.means(machine)
        standard = self.standard_index(machine.problem)
        best = int(means.argmax())
        machine.select(best if means[best] - means[standard] > margin else standard)


class AgainstEitherStandard(AgainstStandard):
    """The standard is a known mean, or one of the simulated systems."""

    standard: str | None = None

    def model_post_init(self, _: object) -> None:
        if (self.standard is None) == (self.standard_mean is None):
            raise ValueError(
                f"standard = {self.standard!r} and standard_mean = {self.standard_mean!r}, but give exactly "
                "one: the name of a simulated system as standard, or a known mean as standard_mean."
            )

    @property
    def requirements(self) -> Requirements:
        return replace(super().requirements, reference=self.standard)

    def standard_index(self, problem: Problem) -> int:
        place = None if self.standard is None else place_of(self.standard, problem.names)
        return problem.k if place is None else place

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if self.standard is not None and place_of(self.standard, problem.names) is None:
            raise Refusal(
                f"standard = {self.standard!r}, but no system has that name. "
                + suggest(self.standard, problem.names)
            )
