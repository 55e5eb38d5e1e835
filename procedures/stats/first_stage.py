"""What is remembered of a first stage, to warn about output that a guarantee does not cover."""

from dataclasses import dataclass

import numpy as np

from procedures.stats.departures import standard_scores, strong_skewness
from procedures.stats.shape import FAR_APART
from procedures.stats.tally import Bools, Floats, residuals


@dataclass(frozen=True)
class FirstStage:
    n0: int
    means: Floats
    variances: Floats
    skewness: float | None  # only if it is strong
    in_lockstep: Bools  # under CRN: those that varied, but kept a small, constant distance from the best mean

    @staticmethod
    def of(rows: Floats, crn: bool) -> "FirstStage | None":
        n0 = rows.shape[1]
        if n0 < 2:
            return None
        centred = residuals(rows)
        means, variances = rows[:, 0] - centred[:, 0], np.einsum("ij,ij->i", centred, centred) / (n0 - 1)
        skewness, in_lockstep = strong_skewness(standard_scores(centred), crn), np.zeros(len(rows), bool)
        if crn:  # The proofs are then about differences, which can be far from normal when no system is.
            centred -= centred[means.argmax()].copy()
            constant = np.einsum("ij,ij->i", centred, centred) < 1e-12 * variances
            in_lockstep = constant & (np.square(means.max() - means) <= FAR_APART**2 * variances)
            in_lockstep[means.argmax()] = False
            skewness = skewness or strong_skewness(standard_scores(centred[~constant]), crn)
        return FirstStage(n0, means, variances, skewness, in_lockstep)
