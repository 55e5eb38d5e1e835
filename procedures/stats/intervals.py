"""Student's t intervals for means and for differences, on samples that may have gaps."""

import math
from typing import NamedTuple

import numpy as np

from procedures.stats.constants import t_quantile
from procedures.stats.tally import Floats

LARGEST = 1e100  # Beyond this a value is taken as missing, as its square could overflow.


class Mean(NamedTuple):
    n: int
    value: float
    variance: float  # of one observation; NaN below two

    @staticmethod
    def of(values: Floats) -> "Mean":
        values = values[present(values)]
        if not len(values):
            return Mean(0, math.nan, math.nan)
        shifted = values - values[0]  # A constant sample then has exactly its value, and no variance.
        variance = float(shifted.var(ddof=1)) if len(values) > 1 else math.nan
        return Mean(len(values), float(values[0] + shifted.mean()), variance)

    def half_width(self, alpha: float) -> float:
        return two_sided_t(self.n - 1, alpha) * math.sqrt(self.variance / self.n) if self.n > 1 else math.nan


def present(values: Floats) -> np.ndarray:
    return np.abs(values) < LARGEST


def two_sided_t(df: float, alpha: float) -> float:
    return t_quantile(df, alpha / 2)


def differences(values: Floats, base: Floats) -> Floats:
    """Over the replications that both have."""
    n = min(len(values), len(base))
    both = present(values[:n]) & present(base[:n])
    return values[:n][both] - base[:n][both]


def welch_half_width(one: Mean, other: Mean, alpha: float) -> float:
    if min(one.n, other.n) < 2:
        return math.nan
    a, b = one.variance / one.n, other.variance / other.n
    if a + b == 0:
        return 0.0
    share = a / (a + b)
    df = 1 / (share**2 / (one.n - 1) + (1 - share) ** 2 / (other.n - 1))
    return two_sided_t(df, alpha) * math.sqrt(a + b)
