"""A value for each replication of a trial, whose mean stands for a ratio or a quantile.

Each is a rough estimate from the trials nearby, plus what the replication says against that estimate. So an error in
the estimate cancels to first order, and the values are as noisy as the statistic is hard to learn. The numbers below
were set on `benchmarks/search/statistic_problems.py`.
"""

import math
from collections.abc import Sequence

import numpy as np

from procedures.proposers.nearby import Nearby, Pool
from procedures.stats.order_statistics import quantile_of
from procedures.stats.tally import Floats

NOISE_REPLICATIONS = 200  # that show how noisy a denominator is. A few quiet days would make it look steady.
STEADY_ERROR = 0.1  # the standard error at which a denominator's mean is steady, as a share of that mean
TAIL_VALUES = 10  # that are expected beyond a quantile, among the replications that estimate it
CHANCE_ERRORS = 2  # standard errors, by which the variance of trials' means may pass their noise by chance


def of_ratio(nearby: Nearby, above: int, below: int) -> Floats:
    """`above` and `below` are the columns of its two metrics. The values are NaN if the design seems to have no ratio.

    The mean of each replication's own ratio would be another number, and that of a short trial's totals is not far
    from it. So the trial borrows from as many others as it takes to steady the denominator.
    """
    around = nearby.pool(below, NOISE_REPLICATIONS)
    squared_size = np.square(around.means).mean()
    wanted = around.noise / squared_size / STEADY_ERROR**2 if squared_size else 0
    numerators = nearby.pool(above, wanted)
    denominators = nearby.pool(below, wanted)
    denominator = denominators.values.mean()
    if denominator == 0:
        return np.full(len(numerators.own), math.nan)
    ratio = numerators.values.mean() / denominator
    return ratio + (numerators.own - ratio * denominators.own) / denominator


def of_quantile(nearby: Nearby, column: int, p: float, aims: Sequence[float]) -> Floats:
    """For a limit. `aims` are its edges, each moved inside by the tolerance.

    Near an aim, the values only count the replications beyond it, so their mean is on the right side of the aim for
    any distribution. Further off, that count would be the same for all designs, and could not show the way. So the
    threshold stays among the values that the trials nearby put around the quantile.
    """
    tail = min(p, 1 - p)
    pool = nearby.pool(column, TAIL_VALUES / tail)
    levels = _levels(pool)
    as_if_own = pool.values + (levels[0] - levels).repeat(pool.counts)
    low = quantile_of(as_if_own, p - tail / 2)
    high = quantile_of(as_if_own, p + tail / 2)
    aim = min(aims, key=lambda aim: abs(aim - (low + high) / 2))
    threshold = min(max(aim, low), high)
    slope = (high - low) / tail  # of the quantile, against p
    return threshold + slope * (p - (pool.own <= threshold))


def _levels(pool: Pool) -> Floats:
    """Each trial's mean, shrunk towards the others' as far as noise could explain their differences."""
    means = pool.means
    errors = pool.noise / pool.counts
    by_chance = errors.mean() * (1 + CHANCE_ERRORS * math.sqrt(2 / len(means)))
    between = means.var() - by_chance
    if between <= 0:
        return np.full(len(means), means.mean())
    return means.mean() + between / (between + errors) * (means - means.mean())
