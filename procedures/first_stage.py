"""What is remembered of a first stage, to warn about output that a guarantee does not cover."""

from dataclasses import dataclass

import numpy as np

from procedures.assumptions import standard_scores, strong_skewness
from procedures.tally import Floats, residuals


@dataclass(frozen=True)
class FirstStage:
    n0: int
    means: Floats
    variances: Floats
    skewness: float | None  # only if it is strong

    @staticmethod
    def of(rows: Floats, crn: bool) -> "FirstStage | None":
        n0 = rows.shape[1]
        if n0 < 2:
            return None
        centred = residuals(rows)
        variances = np.einsum("ij,ij->i", centred, centred) / (n0 - 1)
        return FirstStage(
            n0, rows[:, 0] - centred[:, 0], variances, strong_skewness(standard_scores(centred), crn)
        )
