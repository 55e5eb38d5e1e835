"""Optimal computing budget allocation."""

from typing import Literal

import numpy as np

from procedures.classic.budget.allocation import FixedBudget
from procedures.stats.tally import Floats, Ints


class OCBA(FixedBudget):
    """The likeliest best within a fixed number of replications, with no guarantee.

    Args:
        budget: The replications to spend, over all the systems.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.OCBA(budget=1000)
    """

    name: Literal["ocba"] = "ocba"

    source = "Chen, Lin, Yücesan and Chick (2000)"

    def allocate(self, n: Ints, gaps: Floats, sds: Floats, best: int, size: int) -> Ints:
        ratios = np.square(sds / gaps)
        ratios[best] = 0
        ratios[best] = sds[best] * np.sqrt(np.square(ratios / sds).sum())
        # What is spent cannot be taken back, so the round goes to those short of their share, in proportion.
        short = np.maximum(ratios / ratios.sum() * (n.sum() + size) - n, 0)
        shares = short / short.sum() * size
        counts = shares.astype(np.int64)
        counts[np.argsort(counts - shares, kind="stable")[: size - counts.sum()]] += 1
        return counts
