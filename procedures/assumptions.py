"""Tests of whether output plainly breaks an assumption.

Each fires only on a departure that is both large and far beyond chance, so that warnings stay worth reading.
"""

import numpy as np
import scipy

from procedures.tally import Floats, Ints

LEVEL = 0.001


def unequal_variances(n: Ints, variances: Floats) -> bool:
    """Bartlett's test, and a ratio of 2 or more between the standard deviations."""
    if variances.max() <= 4 * variances.min():
        return False
    if variances.min() == 0:
        return True
    df, k = n - 1, len(n)
    statistic = df.sum() * np.log(df @ variances / df.sum()) - df @ np.log(variances)
    statistic /= 1 + ((1 / df).sum() - 1 / df.sum()) / (3 * (k - 1))
    return bool(scipy.special.chdtrc(k - 1, statistic) < LEVEL)


def variance_above(n: Ints, variances: Floats, known: Floats) -> float | None:
    """How many times its known variance the output has, by the chi-square test on each system."""
    ratios, df = (variances / known)[n > 1], n[n > 1] - 1
    excess = (ratios > 2) & (scipy.special.chdtrc(df, df * ratios) < LEVEL / max(len(df), 1))
    return float(ratios[excess].max()) if excess.any() else None


def standard_scores(centred: Floats) -> Floats:
    """The rows that vary, scaled to a mean square of 1."""
    squares = np.einsum("ij,ij->i", centred, centred)
    scores = centred[squares > 0]
    scores /= np.sqrt(squares[squares > 0] / centred.shape[1])[:, None]
    return scores


def strong_correlation(scores: Floats) -> float | None:
    """The mean correlation between systems, by the F test for an effect of the replication."""
    k, n = scores.shape
    if k < 2 or n < 4:
        return None
    correlation = (k * float(scores.mean(axis=0).var()) - 1) / (k - 1)
    f = max(1 + (k - 1) * correlation, 0) / max(1 - correlation, 1e-12)
    below = scipy.special.fdtr(n - 1, (k - 1) * (n - 1), f)
    return correlation if abs(correlation) > 0.1 and min(below, 1 - below) < LEVEL else None


def strong_skewness(scores: Floats, crn: bool) -> float | None:
    """The systems' mean sample skewness."""
    k, n = scores.shape
    if k == 0 or n < 5:
        return None
    skewness = float(np.einsum("ij,ij,ij->", scores, scores, scores)) / (k * n)
    variance = 6 * (n - 2) / ((n + 1) * (n + 3))  # of one normal sample's skewness
    # Systems that share random numbers repeat each other's evidence. The variance of their mean score is
    # their mean correlation: 1/k when they are independent, 1 when they are copies.
    share = max(1 / k, float(scores.mean(axis=0).var())) if crn else 1 / k
    return skewness if abs(skewness) > max(0.7, 3 * np.sqrt(variance * share)) else None


def strong_autocorrelation(n: Ints, lag_one: Floats, crn: bool) -> float | None:
    """Von Neumann's test, on each system's lag-1 correlation and on their weighted mean."""
    known = (n > 3) & ~np.isnan(lag_one)
    if not known.any():
        return None
    n, lag_one = n[known].astype(float), lag_one[known]
    precision = (n * n - 1) / (n - 2)
    mean = float(precision @ lag_one / precision.sum())
    evidence = precision.max() if crn else precision.sum()
    if mean > 0.2 and scipy.special.ndtr(-mean * np.sqrt(evidence)) < LEVEL:
        return mean
    alone = (lag_one > 0.2) & (scipy.special.ndtr(-lag_one * np.sqrt(precision)) < LEVEL / len(n))
    return float(lag_one[alone].max()) if alone.any() else None
