"""Clark and Yang's two-stage Bonferroni procedure, with Matejcik and Nelson's intervals."""

from typing import Literal

import numpy as np

from procedures.constants import t_quantile
from procedures.machine import Problem
from procedures.procedure import MOST_PAIRWISE
from procedures.tally import Floats, residuals, variances
from procedures.two_stage import WITH_INTERVALS, TwoStage, size_for


class ClarkYang(TwoStage):
    """As Rinott, but with common random numbers of any correlation. Best for a handful of systems."""

    name: Literal["clark-yang"] = "clark-yang"

    source = "Clark and Yang (1986), Winter Simulation Conference, 313-315; intervals: Matejcik and Nelson"
    promise = WITH_INTERVALS
    most_systems = MOST_PAIRWISE

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        t = t_quantile(self.n0 - 1, self.alpha / (problem.k - 1))
        return size_for(t, _largest_variance_of_differences(first_stage), self.delta)


def _largest_variance_of_differences(first_stage: Floats) -> float:
    """Takes the systems from the outermost inwards, and stops when no two of the rest can be further apart."""
    rows = residuals(first_stage)
    radius = np.sqrt(variances(rows - rows.mean(axis=0)))
    order = np.argsort(-radius)
    rows, radius, largest = rows[order], radius[order], 0.0
    for i in range(len(rows) - 1):
        if (radius[i] + radius[i + 1]) ** 2 * (1 + 1e-9) <= largest:
            break
        largest = max(largest, float(variances(rows[i + 1 :] - rows[i]).max()))
    return largest
