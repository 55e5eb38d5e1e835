"""A ratio of two means: its pseudo-values, and Fieller's (1954) bounds. docs/methods/statistics.md has the proof."""

from typing import NamedTuple

import numpy as np

from procedures.stats.shape import ROUNDING
from procedures.stats.tally import Floats

# Stands for the variation of a denominator whose mean is 0. No sample size gives a bound with it.
UNBOUNDED = 1e60
# Pseudo-values stand for a ratio once the bound on its denominator is within this share of the denominator's mean.
STEADY_SHARE = 0.25


class Linearised(NamedTuple):
    """Several samples of a ratio Y / X. Each field has an entry, or a row, for each."""

    ratio: Floats  # of the means; 0 where the denominator's is 0
    pseudo_values: Floats  # ratio + (Y - ratio * X) / mean(X). Their mean is the ratio.
    variation: Floats  # the variance of X / mean(X)
    covariance: Floats  # of the pseudo-values and X / mean(X)

    @staticmethod
    def of(numerators: Floats, denominators: Floats) -> "Linearised":
        """Each row is one sample, of two values or more."""
        means = denominators.mean(axis=1)
        is_zero = np.abs(means) <= ROUNDING * np.abs(denominators).max(axis=1)
        divisors = np.where(is_zero, np.inf, means)
        ratio = numerators.mean(axis=1) / divisors
        residuals = (numerators - ratio[:, None] * denominators) / divisors[:, None]
        deviations = (denominators - means[:, None]) / divisors[:, None]
        df = numerators.shape[1] - 1
        return Linearised(
            ratio=ratio,
            pseudo_values=ratio[:, None] + residuals,
            variation=np.where(is_zero, UNBOUNDED, np.square(deviations).sum(axis=1) / df),
            covariance=(residuals * deviations).sum(axis=1) / df,
        )


def fieller_reach(width: Floats, reach: Floats, variation: Floats, covariance: Floats) -> Floats:
    """How far above the ratio its upper bound is. For the lower bound, negate the covariance.

    `reach` is t over the root of n, and `width` that of the t bound on the pseudo-values. It is infinite where the
    denominator's own t bound reaches 0.
    """
    g = np.square(reach)
    clearance = 1 - g * variation
    is_bounded = (clearance > 0) & np.isfinite(width)
    clearance = np.where(is_bounded, clearance, 1)
    tilt = g * covariance
    root = np.sqrt(np.square(tilt) + clearance * np.square(width))
    return np.where(is_bounded, (root - tilt) / clearance, np.inf)
