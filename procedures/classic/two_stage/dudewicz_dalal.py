"""Dudewicz and Dalal's two-stage procedure, with Goldsman's variance estimators for steady-state output."""

from dataclasses import replace
from typing import Literal

import numpy as np

from procedures.classic.two_stage.stages import FixedSizes, size_for
from procedures.core.fields import N0, Alpha, Delta
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.procedure import BEST_IF_AHEAD, INDEPENDENT, Procedure
from procedures.core.requirements import Requirements
from procedures.stats.constants import dudewicz_dalal
from procedures.stats.tally import Floats, Ints, variances

# Below this, S is under a ten-thousandth of delta, and the huge weights would blow up rounding errors.
LEAST_EXACT_SIZE = 1e-8  # replications


class DudewiczDalal(Procedure):
    """The best mean in two stages, by weighted means; made for batches of a steady-state run.

    `estimator` is "batch-means", or for a SteadyState model "area" or "combined", which has twice the degrees
    of freedom.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.
        estimator: How the variance of a batch mean is estimated.

    Example:
        simselect.DudewiczDalal(delta=0.5, estimator="combined")
    """

    name: Literal["dudewicz-dalal"] = "dudewicz-dalal"
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 10
    estimator: Literal["batch-means", "area", "combined"] = "batch-means"

    source = "Dudewicz and Dalal (1975), Sankhya B 37, 28-78; estimators: Goldsman (1985)"
    promise = BEST_IF_AHEAD
    assumes = INDEPENDENT
    allows_crn = False

    @property
    def requirements(self) -> Requirements:
        return replace(super().requirements, needs_areas=self.estimator != "batch-means")

    def check_batch(self, batch: int) -> None:
        if self.requirements.needs_areas and batch < 2:
            raise Refusal(
                f"estimator = {self.estimator!r} needs a SteadyState model with a batch of 2 or more. Use that, or "
                "the estimator 'batch-means'."
            )

    def start(self, problem: Problem) -> Machine:
        return WeightedStages(self, problem)


def estimate_variance(estimator: str, means: Floats, areas: Floats) -> tuple[Floats, int]:
    """The variance of one batch mean for each row of batches, and the estimate's degrees of freedom."""
    b = means.shape[1]
    classical = variances(means)
    area = np.square(areas).mean(axis=1)
    if estimator == "combined":
        return ((b - 1) * classical + b * area) / (2 * b - 1), 2 * b - 1
    if estimator == "area":
        return area, b
    return classical, b - 1


class WeightedStages(FixedSizes):
    s2: Floats | None = None
    weighted: Floats | None = None

    def __init__(self, settings: DudewiczDalal, problem: Problem) -> None:
        super().__init__(problem, settings.n0)
        self.settings = settings
        self.areas = np.zeros((problem.k, settings.n0))

    def observe(self, systems: Ints, counts: Ints, values: Floats, beside: Floats | None = None) -> None:
        if beside is not None and self.in_first_stage:
            self.areas[self.places(systems, counts)] = beside
        super().observe(systems, counts, values)

    def begin(self, first_stage: Floats) -> None:
        settings = self.settings
        s2, df = estimate_variance(settings.estimator, first_stage, self.areas)
        self.s2 = s2
        with np.errstate(over="ignore"):
            self.exact_size = size_for(dudewicz_dalal(self.problem.k, df, settings.alpha), s2, settings.delta)
        self.first_means = self.tally.mean()
        self.ask_for(np.arange(self.problem.k), np.maximum(settings.n0 + 1, np.ceil(self.exact_size)))

    def decide(self) -> None:
        n0 = self.settings.n0
        n = self.tally.n
        means = self.tally.mean()
        varies = self.exact_size > LEAST_EXACT_SIZE
        root = np.sqrt(np.maximum(1 - n / n0 * (1 - (n - n0) / np.where(varies, self.exact_size, 1)), 0))
        # The first stage weighs (n0/N)(1 + root). This is that weighted mean, written about the plain one.
        tilt = np.where(varies, root, 0) * n0 / (n - n0)
        self.weighted = means + tilt * (self.first_means - means)
        best = int(self.weighted.argmax())
        plain = int(means.argmax())
        if means[best] < means[plain]:
            self.remark(
                f"Dudewicz-Dalal ranks by weighted means, which put {self.problem.names[best]!r} first although "
                f"{self.problem.names[plain]!r} has the best plain mean. The guarantee is for the weighted choice.",
                systems=[best, plain],
            )
        self.select(best)

    def figures(self, sign: float) -> dict[str, Floats | Ints]:
        found: dict[str, Floats | Ints] = {}
        if self.weighted is not None:
            found["weighted_mean"] = sign * self.weighted
        if self.s2 is not None:
            found["variance_estimate"] = self.s2
        return found
