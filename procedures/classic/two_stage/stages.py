"""What the two-stage procedures share. They differ in their sample sizes, and in how they conclude."""

import numpy as np

from procedures.core.fields import N0, Alpha, Delta
from procedures.core.machine import Machine, Outlook, Problem
from procedures.core.procedure import WITHIN_DELTA, Procedure
from procedures.stats.tally import Floats, residuals, variances

WITH_INTERVALS = f"{WITHIN_DELTA} and every interval holds"
SPHERICITY = "the differences between any two systems have the same variance (sphericity)"


class TwoStage(Procedure):
    delta: Delta
    alpha: Alpha = 0.05
    n0: N0 = 10

    def start(self, problem: Problem) -> Machine:
        return TwoStages(self, problem, self.n0)

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats | float:
        """The total number of replications for each system, before rounding up."""
        raise NotImplementedError

    def conclude(self, machine: Machine) -> None:
        """By default, select the best mean, and compare each system with the best of the others."""
        means = machine.tally.mean()
        machine.intervals = comparisons_with_best(means, self.delta)
        machine.select(int(means.argmax()))


class FixedSizes(Machine):
    """A machine whose last stage is known in full when it opens."""

    def decide(self) -> None:
        self.select(int(np.nanargmax(self.tally.mean())))

    def outlook(self) -> Outlook:
        return super().outlook() if self.in_first_stage else self.no_further()


class TwoStages(FixedSizes):
    def __init__(self, settings: TwoStage, problem: Problem, n0: int) -> None:
        super().__init__(problem, n0, settings.knows_standard)
        self.settings = settings

    def begin(self, first_stage: Floats) -> None:
        with np.errstate(over="ignore"):  # An absurd size is refused by the stage's own check.
            self.ask_for(np.arange(self.problem.k), np.ceil(self.settings.sizes(first_stage, self.problem)))

    def decide(self) -> None:
        self.settings.conclude(self)


def size_for(constant: float, variance: Floats | float, delta: float) -> Floats:
    """(constant * S / delta) squared."""
    return np.square(constant * np.sqrt(variance) / delta)


def comparisons_with_best(means: Floats, whisker: float) -> Floats:
    """Hsu's (1984) intervals for each mean minus the largest of the others, a (low, high) row for each."""
    second, first = np.partition(means, -2)[-2:]
    lead = means - np.where(means == first, second, first)
    return np.column_stack([np.minimum(lead - whisker, 0), np.maximum(lead + whisker, 0)])


def spherical_variance(first_stage: Floats) -> float:
    """Nelson and Matejcik's estimate of the variance that all differences share under sphericity."""
    k, n0 = first_stage.shape
    interactions = residuals(residuals(first_stage).T)
    return 2 * float(np.square(interactions).sum()) / ((k - 1) * (n0 - 1))


def largest_variance_of_differences(first_stage: Floats) -> float:
    """Takes the systems from the outermost inwards, and stops when no two of the rest can be further apart."""
    rows = residuals(first_stage)
    radius = np.sqrt(variances(rows - rows.mean(axis=0)))
    order = np.argsort(-radius)
    rows = rows[order]
    radius = radius[order]
    largest = 0.0
    for i in range(len(rows) - 1):
        if (radius[i] + radius[i + 1]) ** 2 * (1 + 1e-9) <= largest:
            break
        largest = max(largest, float(variances(rows[i + 1 :] - rows[i]).max()))
    return largest
