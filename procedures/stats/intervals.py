"""Student's t intervals for means and for differences, on samples that may have gaps."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from procedures.stats.constants import t_quantile
from procedures.stats.shape import stretch
from procedures.stats.tally import Floats

LARGEST = 1e100  # Beyond this a value is taken as missing, as its square could overflow.
SAME_SHARE = 1e-14  # of a value: a few errors in its last bit


class Reach(NamedTuple):
    """How far an interval goes on either side of its estimate."""

    below: float
    above: float


UNKNOWN = Reach(math.nan, math.nan)


class Mean(NamedTuple):
    n: int
    value: float
    variance: float  # of one observation; NaN below two
    skewness: float = 0  # of one observation, that its intervals allow for

    @staticmethod
    def of(values: Floats) -> "Mean":
        values = values[present(values)]
        if not len(values):
            return Mean(0, math.nan, math.nan)
        shifted = values - values[0]  # A constant sample then has exactly its value, and no variance.
        variance = float(shifted.var(ddof=1)) if len(values) > 1 else math.nan
        return Mean(len(values), float(values[0] + shifted.mean()), variance)

    def reach(self, alpha: float) -> Reach:
        if self.n < 2:
            return UNKNOWN
        error = math.sqrt(self.variance / self.n)
        return _stretched(two_sided_t(self.n - 1, alpha), error, self.skewness / math.sqrt(self.n))


def _stretched(t: float, error: float, skewness: float) -> Reach:
    """Only the end on the side of the long tail moves. `error` and `skewness` are those of the estimate."""
    plain = t * error
    wide = plain * float(stretch(np.array(t), np.array(abs(skewness))))
    return Reach(plain, wide) if skewness > 0 else Reach(wide, plain)


def present(values: Floats) -> np.ndarray:
    return np.abs(values) < LARGEST


def two_sided_t(df: float, alpha: float) -> float:
    return t_quantile(df, alpha / 2)


def differences(values: Floats, base: Floats) -> Floats:
    """Over the replications that both have."""
    n = min(len(values), len(base))
    both = present(values[:n]) & present(base[:n])
    return values[:n][both] - base[:n][both]


def are_the_same(values: Floats, base: Floats) -> bool:
    """But for rounding, as when a sum is taken in another order."""
    size = np.abs(values[present(values)]).max(initial=0)
    return bool((np.abs(differences(values, base)) <= SAME_SHARE * size).all())


def unseen_share(n: int, alpha: float) -> float:
    """How common an event can be, by a two-sided interval, if it has not shown in n replications."""
    return -math.expm1(math.log(alpha / 2) / n)


def clopper_pearson(events: int, n: int, alpha: float) -> tuple[float, float]:
    """The exact interval for the chance of an event."""
    low = scipy.special.betaincinv(events, n - events + 1, alpha / 2) if events else 0
    high = scipy.special.betainccinv(events + 1, n - events, alpha / 2) if events < n else 1
    return float(low), float(high)


def unseen_difference(values: Floats, alpha: float) -> Reach:
    """For two systems that have both given these values. They could part by the values' range, as often as an event
    can come and yet not show. For output that is 0 or 1, that is Clopper and Pearson's bound."""
    seen = values[present(values)]
    half_width = float(np.ptp(seen)) * unseen_share(len(seen), alpha)
    return Reach(half_width, half_width)


def welch_reach(one: Mean, other: Mean, alpha: float) -> Reach:
    """For the first mean less the second. Like skewness in the two cancels."""
    if min(one.n, other.n) < 2:
        return UNKNOWN
    a, b = one.variance / one.n, other.variance / other.n
    if a + b == 0:
        return Reach(0.0, 0.0)
    share = a / (a + b)
    df = 1 / (share**2 / (one.n - 1) + (1 - share) ** 2 / (other.n - 1))
    own_skewness = share**1.5 * one.skewness / math.sqrt(one.n)
    others_skewness = (1 - share) ** 1.5 * other.skewness / math.sqrt(other.n)
    return _stretched(two_sided_t(df, alpha), math.sqrt(a + b), own_skewness - others_skewness)
