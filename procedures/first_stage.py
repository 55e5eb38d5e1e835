"""What is remembered of a first stage, to warn about output that a guarantee does not cover."""

from dataclasses import dataclass

import numpy as np

from procedures.tally import Floats, residuals


@dataclass(frozen=True)
class FirstStage:
    n0: int
    means: Floats
    variances: Floats
    skewness: float | None  # the mean sample skewness, if it is both strong and beyond chance

    @staticmethod
    def of(rows: Floats, crn: bool) -> "FirstStage | None":
        n0 = rows.shape[1]
        if n0 < 2:
            return None
        centred = residuals(rows)
        squares = np.einsum("ij,ij->i", centred, centred)
        means = rows[:, 0] - centred[:, 0]
        varying = squares > 0
        scores = centred[varying]
        scores /= np.sqrt(squares[varying] / n0)[:, None]
        return FirstStage(n0, means, squares / (n0 - 1), _strong_skewness(scores, crn))


def _strong_skewness(scores: Floats, crn: bool) -> float | None:
    k, n = scores.shape
    if k == 0 or n < 5:
        return None
    skewness = float(np.einsum("ij,ij,ij->", scores, scores, scores)) / (k * n)
    variance = 6 * (n - 2) / ((n + 1) * (n + 3))  # of one normal sample's skewness
    # Systems that share random numbers repeat each other's evidence. The variance of their mean score is
    # their mean correlation: 1/k when they are independent, 1 when they are copies.
    share = max(1 / k, float(scores.mean(axis=0).var())) if crn else 1 / k
    return skewness if abs(skewness) > max(0.7, 3 * np.sqrt(variance * share)) else None
