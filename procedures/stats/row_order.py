"""Whether recorded values are in an order that independent replications would hardly give."""

import math
from collections.abc import Sequence

import numpy as np
import scipy

from procedures.stats.tally import Floats, Ints

LEVEL = 0.001  # of all the tests together
# For all the samples being wholly sorted. Under CRN that is one piece of evidence, and 6 rows give it.
LEVEL_IF_ALL_SORTED = 0.003


def not_in_random_order(samples: Sequence[Floats], metrics: int) -> list[int]:
    """The places of the samples that are sorted, or drift. `metrics` is how many are asked the same."""
    varied = {place: values for place, values in enumerate(samples) if len(values) > 2 and np.ptp(values) > 0}
    if not varied:
        return []
    are_all_sorted = all(map(_is_sorted, varied.values()))
    if are_all_sorted and min(map(_chance_if_sorted, varied.values())) < LEVEL_IF_ALL_SORTED:
        return list(varied)
    tests = _chance_if_sorted, _chance_of_rises, _chance_of_runs, _chance_of_trend
    level = LEVEL / (metrics * len(tests) * len(varied))
    return [place for place, values in varied.items() if any(test(values) < level for test in tests)]


def _is_sorted(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _chance_if_sorted(values: Floats) -> float:
    """That a random order is sorted, either way; or 1 if this order is not."""
    if not _is_sorted(values):
        return 1
    _, ties = np.unique(values, return_counts=True)
    return 2 * math.exp(scipy.special.gammaln(ties + 1).sum() - math.lgamma(len(values) + 1))


def _chance_of_rises(values: Floats) -> float:
    """The difference-sign test, which sees sorted parts that were joined. Ties only make it more cautious."""
    rises_less_falls = np.sign(np.diff(values)).sum()
    return _two_sided(rises_less_falls / math.sqrt((len(values) + 1) / 3))


def _chance_of_runs(values: Floats) -> float:
    """That the high values come in so few runs. It is Wald and Wolfowitz's exact test, which suits tied values."""
    median = np.median(values)
    is_high = values > median if values.max() > median else values == median
    highs = int(is_high.sum())
    places = len(values) - highs + 1  # among the other values, where a run could go
    runs = int(is_high[0]) + int((is_high[1:] & ~is_high[:-1]).sum())
    fewer = np.arange(1, runs + 1)
    orders = _log_choose(highs - 1, fewer - 1) + _log_choose(places, fewer)
    return float(np.exp(orders - _log_choose(len(values), highs)).sum())


def _log_choose(n: int, k: int | Ints) -> Floats:
    return scipy.special.gammaln(n + 1) - scipy.special.gammaln(k + 1) - scipy.special.gammaln(n - k + 1)


def _chance_of_trend(values: Floats) -> float:
    """Spearman's test, which sees rows that were sorted by a related column."""
    correlation = np.corrcoef(ranks_of(values), np.arange(len(values)))[0, 1]
    return _two_sided(correlation * math.sqrt(len(values) - 1))


def ranks_of(values: Floats) -> Floats:
    """From 0.5 up. Tied values share theirs."""
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (ties.cumsum() - ties / 2)[places]


def _two_sided(z: float) -> float:
    return 2 * float(scipy.special.ndtr(-abs(z)))
