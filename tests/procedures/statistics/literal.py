"""docs/methods/statistics.md, word for word and slowly. It shares no code with the product."""

import math

import numpy as np
from scipy import optimize, stats

LOOKS = [round(10 * step * 10**power) for power in range(6) for step in (1, 1.5, 2, 3, 4, 5, 7)]


def weight(n):
    """Of the last look that so many replications reach, with an n0 of 10."""
    return 0.1 * 0.9 ** max(j for j, size in enumerate(LOOKS) if size <= n)


def quantile(values, p):
    return np.quantile(values, p, method="inverted_cdf")


def lower(values, p, chance):
    """The highest rank r for which fewer than r values at or below the quantile has a chance under `chance`."""
    n = len(values)
    ranks = np.flatnonzero(stats.binom.cdf(np.arange(n), n, p) < chance) + 1
    return sorted(values)[ranks.max() - 1] if len(ranks) else -math.inf


def upper(values, p, chance):
    """The lowest rank s for which s or more values below the quantile has that chance at most."""
    n = len(values)
    ranks = np.flatnonzero(stats.binom.sf(np.arange(n), n, p) <= chance) + 1
    return sorted(values)[ranks.min() - 1] if len(ranks) else math.inf


def is_shown(first, second, ceiling, floor, chance, d):
    """Whether the sign test shows that the first's quantile is at most d above the second's."""
    for x in {floor, *second, *(first - d)}:
        if not floor <= x < ceiling - d:
            continue
        in_favour = np.sum((second > x) & (first - d <= x))
        against = np.sum((second <= x) & (first - d > x))
        if stats.binom.cdf(against, in_favour + against, 0.5) > chance:
            return False
    return True


def most_above(first, second, ceiling, floor, chance):
    """The least d that is shown, by bisection."""
    if math.isinf(ceiling - floor):
        return math.inf
    low, high = min(first) - max(second) - 1, ceiling - floor
    for _ in range(36):
        middle = (low + high) / 2
        low, high = (
            (low, middle) if is_shown(first, second, ceiling, floor, chance, middle) else (middle, high)
        )
    return high


def quantile_margin(samples, leader, p, goal, alpha=0.05):
    k = len(samples)
    own = samples[leader]
    of_leader = 0.12 * alpha / k * weight(len(own))
    bounds = [0]
    for rival in (one for place, one in enumerate(samples) if place != leader):
        n = min(len(own), len(rival))
        of_rival = 0.18 * alpha * weight(len(rival))
        paired = 0.7 * alpha / (k - 1) * weight(n)
        if goal == "min":
            bounds.append(
                most_above(own[:n], rival[:n], upper(own, p, of_leader), lower(rival, p, of_rival), paired)
            )
        else:
            bounds.append(
                most_above(rival[:n], own[:n], upper(rival, p, of_rival), lower(own, p, of_leader), paired)
            )
    return max(bounds)


def fieller_end(y, x, chance, side):
    """The r at which the one-sided t test of the mean of y - r x has just this p-value."""
    t = stats.t.isf(chance, len(y) - 1)
    if abs(stats.ttest_1samp(x, 0).statistic) <= t:
        return side * math.inf
    ratio = y.mean() / x.mean()

    def excess(distance):
        return abs(stats.ttest_1samp(y - (ratio + side * distance) * x, 0).statistic) - t

    return ratio + side * optimize.brentq(excess, 0, 1e9, xtol=1e-13)


def pseudo_values(y, x):
    ratio = y.mean() / x.mean()
    return ratio + (y - ratio * x) / x.mean()
