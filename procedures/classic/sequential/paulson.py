"""Paulson's fully sequential procedure, for a common variance that is known or unknown."""

import math
from typing import Literal

from procedures.classic.sequential.race import Race
from procedures.core.fields import N0, Alpha, Delta, Positive
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import BEST_IF_AHEAD, INDEPENDENT, MOST_PAIRWISE, Procedure
from procedures.stats.tally import Floats, Ints, variances


class Paulson(Procedure):
    """The best mean when all systems share one variance, known (`sigma`) or not; drops losers as it goes.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.
        sigma: The standard deviation that all systems share, if it is known. `n0` is then not used.
        lam: The slope of the boundary, between 0 and `delta`. By default it is half of `delta`.

    Example:
        simselect.Paulson(delta=0.5)
        simselect.Paulson(delta=0.5, sigma=2)
    """

    name: Literal["paulson"] = "paulson"
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 10
    sigma: Positive | None = None
    lam: Positive | None = None

    source = "Paulson (1964)"
    promise = BEST_IF_AHEAD
    assumes = f"{INDEPENDENT}, with a common variance"
    allows_crn = False
    pools_variance = True
    most_systems = MOST_PAIRWISE

    def model_post_init(self, _: object) -> None:
        if self.lam is None:
            object.__setattr__(self, "lam", self.delta / 2)
        elif self.lam >= self.delta:
            raise ValueError(
                f"lam = {self.lam!r}, but it must be below delta = {self.delta!r}. Leave it out for delta/2."
            )

    def conditions(self, problem: Problem) -> str:
        if self.sigma is None:
            return self.assumes
        return f"{INDEPENDENT}, each with standard deviation {self.sigma:.12g}"

    def known_sds(self, problem: Problem) -> float | None:
        return self.sigma

    def start(self, problem: Problem) -> Machine:
        return PaulsonRace(self, problem)


class PaulsonRace(Race):
    def __init__(self, settings: Paulson, problem: Problem) -> None:
        super().__init__(problem, settings.n0 if settings.sigma is None else 1)
        self.settings = settings
        self.lam = settings.lam or settings.delta / 2

    def begin(self, first_stage: Floats) -> None:
        k, n0 = first_stage.shape
        delta = self.settings.delta
        alpha = self.settings.alpha
        sigma = self.settings.sigma
        if sigma is not None:
            self.a = sigma**2 * math.log((k - 1) / alpha) / (delta - self.lam)
        else:
            f = k * (n0 - 1)
            pooled = float(variances(first_stage).mean())
            self.a = f * pooled * (((k - 1) / alpha) ** (2 / f) - 1) / (2 * (delta - self.lam))
        super().begin(first_stage)

    def boundary(self, i: Ints, l: Ints, variance: Floats) -> tuple[float, float]:
        return self.a, self.lam
