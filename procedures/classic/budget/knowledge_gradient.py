"""The knowledge gradient, with independent normal beliefs, a flat prior and sample variances."""

from typing import Literal

import numpy as np
import scipy

from procedures.classic.budget.allocation import FixedBudget
from procedures.stats.tally import Floats, Ints

LOTS = 8  # the most that a round gives one system
LOT_SHARE = 0.05  # A lot is this share of the replications that its system has.


class KnowledgeGradient(FixedBudget):
    """As OCBA, aiming at the best expected value of the choice rather than at its being right.

    Args:
        budget: The replications to spend, over all the systems.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.KnowledgeGradient(budget=1000)
    """

    name: Literal["knowledge-gradient"] = "knowledge-gradient"

    source = "Frazier, Powell and Dayanik (2008)"

    def allocate(self, n: Ints, gaps: Floats, sds: Floats, best: int, size: int) -> Ints:
        """Hand out lots by falling gradient, as if each had been observed and had left its mean unchanged."""
        lot = np.ceil(LOT_SHARE * n).astype(np.int64)
        gradients = np.column_stack([log_gradient(gaps, sds, n + j * lot) for j in range(LOTS)])
        takers = np.argsort(-gradients.ravel(), kind="stable")[:size] // LOTS
        counts = np.zeros(len(n), np.int64)
        np.add.at(counts, takers, np.diff(np.minimum(lot[takers].cumsum(), size), prepend=0))
        return counts


def log_gradient(gaps: Floats, sds: Floats, n: Ints) -> Floats:
    """The log of s f(-gap/s), where f(z) = z Phi(z) + phi(z) and s is how far a new value moves the mean."""
    s = sds / np.sqrt(n * (n + 1.0))
    z = gaps / s
    # f(-z) = phi(z)(1 - z Mills(z)). The floor is a lower bound that takes over where digits run out.
    factor = np.maximum(1 - z * np.sqrt(np.pi / 2) * scipy.special.erfcx(z / np.sqrt(2)), 1 / (z * z + 3))
    return np.log(s * factor / np.sqrt(2 * np.pi)) - z * z / 2
