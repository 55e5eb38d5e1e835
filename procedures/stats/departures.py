"""Tests of whether output plainly breaks an assumption.

Each fires only on a departure that is both large and far beyond chance, so that warnings stay worth reading.
"""

import numpy as np
import scipy

from procedures.stats.tally import Floats, Ints

LEVEL = 0.001
VARIANCE_LEVEL = 0.01
TOO_LARGE = 1.2  # times the variance allowed for, which takes a 5% chance of error to about 8%
LARGE_CORRELATION = 0.1  # between systems
LARGE_AUTOCORRELATION = 0.2  # between successive batch means
LARGE_SKEWNESS = 0.7
POOLED_STANDARD_ERRORS = 3  # beyond which the systems' mean skewness is not taken for chance
LEAST_FOR_SKEWNESS = 5  # replications


def unequal_variances(n: Ints, variances: Floats) -> bool:
    """Whether some system's is well above the mean of all, by the F test against the others'."""
    if len(n) < 2:
        return False
    df = n - 1
    others = (df @ variances - df * variances) / (df.sum() - df)
    ratios = np.divide(variances, others, out=np.where(variances > 0, np.inf, 0), where=others > 0)
    is_clear = scipy.special.fdtrc(df, df.sum() - df, ratios) < VARIANCE_LEVEL / len(n)
    return bool((is_clear & (variances > TOO_LARGE * variances.mean())).any())


def variance_above(n: Ints, variances: Floats, known: Floats) -> float | None:
    """How many times its known variance the output has, by the chi-square test on each system and on all."""
    ratios = (variances / known)[n > 1]
    df = n[n > 1] - 1
    if not len(df):
        return None
    ratios = np.append(ratios, df @ ratios / df.sum())
    df = np.append(df, df.sum())
    excess = (ratios > TOO_LARGE) & (scipy.special.chdtrc(df, df * ratios) < VARIANCE_LEVEL / len(df))
    return float(ratios[excess].max()) if excess.any() else None


def aspherical(rows: Floats) -> float | None:
    """How many times the mean variance of all pairs' differences the largest is, by the chi-square test."""
    covariance = np.cov(rows)
    own = np.diag(covariance)
    pairs = (own[:, None] + own - 2 * covariance)[np.triu_indices(len(rows), 1)]
    if not pairs.mean() > 1e-12 * own.max():
        return None
    return variance_above(np.full(len(pairs), rows.shape[1]), pairs, pairs.mean())


def standard_scores(centred: Floats) -> Floats:
    """The rows that vary, scaled to a mean square of 1."""
    squares = np.einsum("ij,ij->i", centred, centred)
    scores = centred[squares > 0]
    scores /= np.sqrt(squares[squares > 0] / centred.shape[1])[:, None]
    return scores


def strong_correlation(centred: Floats) -> float | None:
    """The mean correlation between systems, by the F test for an effect of the replication."""
    scores = standard_scores(centred)
    k, n = scores.shape
    if k < 2 or n < 4:
        return None
    correlation = (k * float(scores.mean(axis=0).var()) - 1) / (k - 1)
    f = max(1 + (k - 1) * correlation, 0) / max(1 - correlation, 1e-12)
    below = scipy.special.fdtr(n - 1, (k - 1) * (n - 1), f)
    return correlation if abs(correlation) > LARGE_CORRELATION and min(below, 1 - below) < LEVEL else None


def variance_of_skewness(n: int | Floats) -> float | Floats:
    """Of a normal sample of this size."""
    return 6 * (n - 2) / ((n + 1) * (n + 3))


def strong_skewness(scores: Floats, crn: bool) -> float | None:
    """The systems' mean sample skewness."""
    k, n = scores.shape
    if k == 0 or n < LEAST_FOR_SKEWNESS:
        return None
    skewness = float(np.einsum("ij,ij,ij->", scores, scores, scores)) / (k * n)
    # Systems that share random numbers repeat each other's evidence. The variance of their mean score is
    # their mean correlation: 1/k when they are independent, 1 when they are copies.
    share = max(1 / k, float(scores.mean(axis=0).var())) if crn else 1 / k
    by_chance = POOLED_STANDARD_ERRORS * np.sqrt(variance_of_skewness(n) * share)
    return skewness if abs(skewness) > max(LARGE_SKEWNESS, by_chance) else None


def strong_autocorrelation(n: Ints, lag_one: Floats, crn: bool) -> float | None:
    """Von Neumann's test, on each system's lag-1 correlation and on their weighted mean."""
    known = (n > 3) & ~np.isnan(lag_one)
    if not known.any():
        return None
    n = n[known].astype(float)
    lag_one = lag_one[known]
    precision = (n * n - 1) / (n - 2)
    mean = float(precision @ lag_one / precision.sum())
    evidence = precision.max() if crn else precision.sum()
    if mean > LARGE_AUTOCORRELATION and scipy.special.ndtr(-mean * np.sqrt(evidence)) < LEVEL:
        return mean
    is_clear = scipy.special.ndtr(-lag_one * np.sqrt(precision)) < LEVEL / len(n)
    alone = is_clear & (lag_one > LARGE_AUTOCORRELATION)
    return float(lag_one[alone].max()) if alone.any() else None
