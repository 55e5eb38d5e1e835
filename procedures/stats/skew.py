"""What samples of one metric show of their skewness: how much of it t intervals should allow for, and when that is
not enough.

A small sample cannot show its own skewness, and the samples whose intervals miss are those that show the least. So
the samples' evidence is pooled. docs/methods/compare.md describes the method, and validation.md measures it.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from procedures.stats.departures import LEAST_FOR_SKEWNESS, standard_scores, variance_of_skewness
from procedures.stats.shape import COCHRAN, SKEWNESS_DOUBT
from procedures.stats.tally import Floats, residuals

# A needless widening costs less than a needless warning, so it takes less evidence. Each level is the chance that
# normal output passes the test.
POOLED_LEVEL_TO_WIDEN = 0.1  # It keeps the silent misses among five lognormal means of 5 values under 10%.
OWN_LEVEL_TO_WIDEN = 0.01
POOLED_LEVEL_TO_WARN = 0.02
POOLED_LEVEL_TO_WARN_IF_SPREAD = 0.002  # The test for lognormal output then takes most of the false alarms.
OWN_STANDARD_ERRORS_TO_WARN = 4
SPREAD = 0.25  # a coefficient of variation from which that is so
# Normal output that is always positive seldom has a coefficient of variation above a third. These two
# keep the false alarms there to 5%.
WIDE_SPREAD = 0.36
LIKELIHOOD_RATIO_PER_REPLICATION = 0.4
LEAST_WIDENED = 30  # replications, from which widened intervals held on the skewed generated worlds
# The skewness of m like events among n values is about the root of n / m. Where fewer than this many make it,
# another sample may have seen none.
LEAST_EVENTS = 5


class Skew:
    """Its arrays have an entry for each sample that varies, and has three values or more."""

    def __init__(self, samples: Sequence[Floats], crn: bool) -> None:
        """`crn` says that the samples may share their random numbers."""
        self._is_used = np.array(
            [len(values) > 2 and values.min() < values.max() for values in samples], bool
        )
        self._samples = [values for values, is_used in zip(samples, self._is_used) if is_used]
        self._n = np.array([len(values) for values in self._samples], float)
        self._sds, self._own = np.reshape([_sd_and_skewness(values) for values in self._samples], (-1, 2)).T
        self._repeats = _repeats(self._samples) if crn and self._samples else 1.0

    def allowed(self) -> Floats:
        """For every sample, the skewness that its interval should allow for. It is 0 if none is seen."""
        allowed = np.zeros(len(self._is_used))
        if not self._samples:
            return allowed
        pooled, error = self._pooled()
        is_pooled_seen = abs(pooled) > _normal_quantile(POOLED_LEVEL_TO_WIDEN) * error
        own_errors = np.sqrt(variance_of_skewness(self._n))
        is_own_seen = np.abs(self._own) > _normal_quantile(OWN_LEVEL_TO_WIDEN / len(self._n)) * own_errors
        sides = np.where(is_own_seen, np.sign(self._own), is_pooled_seen * np.sign(pooled))
        seen = np.maximum(sides * self._own, sides * pooled)
        allowed[self._is_used] = sides * (seen + SKEWNESS_DOUBT * np.sqrt(6 / self._n))
        return allowed

    def replications_wanted(self, is_widened: bool, tests: int) -> float:
        """About how many would make the intervals hold; or 0 if there are enough, or the output is not clearly skewed.

        `tests` is how many metrics are asked the same.
        """
        if not self._samples:
            return 0
        own = self._clear_own_skewness()
        shared = self._clear_shared_skewness(tests)
        wanted = COCHRAN * max(own, shared) ** 2
        if is_widened:
            wanted = min(wanted, max(LEAST_WIDENED, LEAST_EVENTS * own**2))
        return wanted if self._n.min() < wanted else 0

    def _pooled(self) -> tuple[float, float]:
        """The mean skewness, and its standard error on normal output.

        The samples that spread most have seen most of a tail, so they count for most. In a normal sample the
        skewness is independent of the standard deviation, so the weights do not bias the test.
        """
        weights = self._sds / self._sds.sum()
        variance = self._repeats * float(np.square(weights) @ variance_of_skewness(self._n))
        return float(weights @ self._own), math.sqrt(variance)

    def _clear_own_skewness(self) -> float:
        """The size of the largest that one sample shows far beyond chance, or 0."""
        sizes = np.abs(self._own)
        return float(sizes[sizes > OWN_STANDARD_ERRORS_TO_WARN * np.sqrt(6 / (self._n + 6))].max(initial=0))

    def _clear_shared_skewness(self, tests: int) -> float:
        """The size of that which the samples clearly show together, or 0."""
        pooled, error = self._pooled()
        spread = _spread_if_positive(self._samples)
        level = POOLED_LEVEL_TO_WARN_IF_SPREAD if spread > SPREAD else POOLED_LEVEL_TO_WARN
        is_clear = abs(pooled) > _normal_quantile(level / tests) * error
        seen = abs(pooled) / _share_seen(self._n.mean()) if is_clear else 0
        # Positive values that spread widely for their size are skewed, even if too few to look it.
        least_ratio = tests * LIKELIHOOD_RATIO_PER_REPLICATION * max(self._n.min(), LEAST_FOR_SKEWNESS)
        least_evidence = self._repeats * math.log(least_ratio)
        if spread > WIDE_SPREAD and _evidence_for_lognormal(self._samples) > least_evidence:
            return max(seen, 2 * spread)  # as of a gamma distribution
        return seen


def _normal_quantile(two_sided_level: float) -> float:
    return -float(scipy.special.ndtri(two_sided_level / 2))


def _sd_and_skewness(values: Floats) -> tuple[float, float]:
    centred = residuals(values[None])[0]
    largest = np.abs(centred).max()  # Scaled by this, no power overflows or vanishes.
    scaled = centred / largest
    mean_square = float(scaled @ scaled) / len(values)
    mean_cube = float(scaled @ np.square(scaled)) / len(values)
    return largest * math.sqrt(mean_square), mean_cube / mean_square**1.5


def _repeats(samples: Sequence[Floats]) -> float:
    """How many times over the samples give the same evidence: 1 if they are independent, and k for k copies."""
    n = min(map(len, samples))
    scores = standard_scores(residuals(np.array([values[:n] for values in samples])))
    if not len(scores):
        return len(samples)
    return max(1, len(samples) * float(scores.mean(axis=0).var()))


def _share_seen(n: float) -> float:
    """About how much of a true skewness of 1 to 2 a sample of this size shows."""
    return n / (n + 10)


def _spread_if_positive(samples: Sequence[Floats]) -> float:
    """The mean coefficient of variation, or 0 if some value is not positive."""
    if any(values.min() <= 0 or np.log(values).std() == 0 for values in samples):
        return 0
    return float(np.mean([values.std(ddof=1) / values.mean() for values in samples]))


def _evidence_for_lognormal(samples: Sequence[Floats]) -> float:
    """The log of the likelihood ratio of the lognormal family to the normal."""
    log_ratio = 0.0
    for values in samples:
        logs = np.log(values)
        log_ratio += (len(values) - 1) * (math.log(values.std() / logs.std()) - float(logs.mean()))
    return log_ratio
