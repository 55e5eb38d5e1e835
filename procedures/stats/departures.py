"""Tests of whether output plainly breaks an assumption.

Each fires only on a departure that is both large and far beyond chance, so that warnings stay worth reading.
"""

import math

import numpy as np
import scipy

from procedures.stats.shape import COCHRAN, Shape
from procedures.stats.tally import Floats, Ints

LEVEL = 0.001
VARIANCE_LEVEL = 0.01
TOO_LARGE = 1.2  # times the variance allowed for, which takes a 5% chance of error to about 8%
LARGE_CORRELATION = 0.1  # between systems
LARGE_AUTOCORRELATION = 0.2  # between successive batch means
LARGE_SKEWNESS = 0.7
POOLED_STANDARD_ERRORS = 3  # beyond which the systems' mean skewness is not taken for chance
OWN_STANDARD_ERRORS = 4  # beyond which one sample's skewness is not taken for chance
POOLED_LEVEL = 0.02  # of the test of several samples' skewness, for intervals
POOLED_LEVEL_IF_SPREAD = 0.002  # The test for lognormal output then takes most of the false alarms.
SPREAD = 0.25  # a coefficient of variation from which that is so
# Normal output that is always positive seldom has a coefficient of variation above a third. These two
# keep the false alarms there to 5%, as docs/methods/validation.md measures.
WIDE_SPREAD = 0.36
LIKELIHOOD_RATIO_PER_REPLICATION = 0.4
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


def too_skewed_for_t(samples: list[Floats], crn: bool, tests: int) -> bool:
    """Whether samples are too small for t intervals, given the skewness that one shows, or that all show together.

    A small sample cannot show its own skewness. `tests` is how many metrics are asked the same.
    """
    samples = [values for values in samples if len(values) > 2 and values.max() > values.min()]
    if not samples:
        return False
    n = np.array([len(values) for values in samples], float)
    skewness = np.array([Shape.of(values[None]).skewness[0] for values in samples])
    if (np.square(skewness) > np.maximum(n / COCHRAN, OWN_STANDARD_ERRORS**2 * 6 / (n + 6))).any():
        return True
    repeated = len(samples) if crn else 1  # Systems that share random numbers repeat each other's evidence.
    pooled = float(skewness.mean())
    error = math.sqrt(repeated * float(np.sum(variance_of_skewness(n)))) / len(samples)
    spread = _spread_if_positive(samples)
    level = POOLED_LEVEL_IF_SPREAD if spread > SPREAD else POOLED_LEVEL
    is_clear = abs(pooled) > -scipy.special.ndtri(level / 2 / tests) * error
    if is_clear and n.min() < COCHRAN * (pooled / _share_seen(n.mean())) ** 2:
        return True
    # Positive values that spread widely for their size are skewed, even if too few to look it.
    implied_skewness = 2 * spread  # as of a gamma distribution
    if spread <= WIDE_SPREAD or n.min() >= COCHRAN * implied_skewness**2:
        return False
    least_ratio = tests * LIKELIHOOD_RATIO_PER_REPLICATION * max(n.min(), LEAST_FOR_SKEWNESS)
    return _evidence_for_lognormal(samples) / repeated > math.log(least_ratio)


def _share_seen(n: float) -> float:
    """About how much of a true skewness of 1 to 2 a sample of this size shows."""
    return n / (n + 10)


def _spread_if_positive(samples: list[Floats]) -> float:
    """The mean coefficient of variation, or 0 if some value is not positive."""
    if any(values.min() <= 0 or np.log(values).std() == 0 for values in samples):
        return 0
    return float(np.mean([values.std(ddof=1) / values.mean() for values in samples]))


def _evidence_for_lognormal(samples: list[Floats]) -> float:
    """The log of the likelihood ratio of the lognormal family to the normal."""
    log_ratio = 0.0
    for values in samples:
        logs = np.log(values)
        log_ratio += (len(values) - 1) * (math.log(values.std() / logs.std()) - float(logs.mean()))
    return log_ratio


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
