"""A bound on the mean of values that cannot be negative, which holds for any distribution and at every sample size.

It is the betting method of Waudby-Smith and Ramdas (2024): with fixed stakes, from a sample's two moments; or with
predictable stakes, from its values in order. docs/methods/ranges.md has the proofs.
"""

import math

import numpy as np
import scipy

from procedures.stats.tally import Floats, Ints

# The share of its capital that each bettor stakes. Bold ones suit a wide gap, and timid ones a close call.
STAKES = (0.95, 0.75, 0.5, 0.32, 0.2, 0.125, 0.08, 0.05, 0.03, 0.018, 0.01, 0.005, 0.002, 0.0005)
BOLDEST = STAKES[0]
RESOLUTION = 1e-12  # of a root, as a share of the sample's mean


def least_mean(mean: Floats, mean_square: Floats, n: Ints, chance: float) -> Floats:
    """The true mean is above this at every n, except with probability `chance`.

    If the true mean is v, the capital prod(1 - f + f Z / v) is a martingale, so by Ville's inequality it ever reaches
    1 / a with probability a at most. Among samples with this mean and mean square, the capital is least for the one
    that has only the values 0 and `top`. The bound is the v at which that least capital is 1 / a.
    """
    is_positive = mean > 0
    top = np.where(is_positive, mean_square / np.where(is_positive, mean, 1), 1)
    share_at_top = np.clip(mean / top, 1e-300, 1)
    needed = math.log(len(STAKES) / chance) / n  # the growth of log capital, for each value
    stakes = np.reshape(STAKES, (-1, *[1] * max(np.ndim(top), np.ndim(n))))
    lost_at_zero = (1 - share_at_top) * np.log1p(-stakes)
    with np.errstate(over="ignore"):
        gain_at_top = np.expm1((needed - lost_at_zero) / share_at_top)
    least = (stakes * top / (stakes + gain_at_top)).max(axis=0)
    return np.where(is_positive, least, 0)


def reach_below(room: Floats, variance: Floats, n: Ints, chance: float) -> Floats:
    """How far below a sample's mean the true one can be. `room` is from the least possible value up to that mean."""
    mean_square = np.square(room) + variance * (n - 1) / n
    return room - least_mean(room, mean_square, n, chance)


def size_for(room: Floats, variance: Floats, reach: Floats, chance: float) -> Floats:
    """A size at which `reach_below` is within `reach`, or infinity. It is the least, but for the factor (n - 1) / n."""
    is_possible = (reach > 0) & (reach < room)
    mean = np.where(is_possible, room, 1)
    edge = np.where(is_possible, room - reach, 1)
    top = mean + variance / mean
    share_at_top = mean / top
    stakes = np.reshape(STAKES, (-1, *[1] * np.ndim(top)))
    growths = (1 - share_at_top) * np.log1p(-stakes) + share_at_top * np.log1p(stakes * (top / edge - 1))
    growth = growths.max(axis=0)
    sizes = np.where(reach >= room, 0, np.inf)
    return np.divide(math.log(len(STAKES) / chance), growth, out=sizes, where=is_possible & (growth > 0))


def best_stake(mean: Floats, variance: Floats, gap: Floats) -> Floats:
    """Kelly's stake against a mean that is `gap` lower, for values that are 0 or one other number."""
    return np.minimum(gap / (gap + variance / mean), BOLDEST)


def predictable_stakes(values: Floats, span: float, gap: float, least_size: int, chance: float) -> Floats:
    """A stake for each value in [0, span], from the values before it alone.

    They aim at a bound `gap` below the mean, or nearer if `least_size` values can show that.
    """
    counts = np.arange(1, len(values) + 1)  # of the earlier values, and one imagined value
    means = np.cumsum(np.append(span / 2, values[:-1])) / counts
    surprises = np.square(values - means)
    variances = np.cumsum(np.append(span**2 / 4, surprises[:-1])) / counts
    within_reach = np.sqrt(2 * variances * math.log(1 / chance) / least_size)
    return best_stake(means, variances, np.minimum(gap, within_reach))


def log_capital(values: Floats, stakes: Floats, mean: float) -> float:
    """The logarithm of prod(1 - f + f Z / mean)."""
    return float(np.log1p(stakes * (values / mean - 1)).sum())


def least_mean_by_stakes(values: Floats, stakes: Floats, chance: float) -> float:
    """The true mean is above this at every n, except with probability `chance`, if the stakes are predictable.

    It is the mean against which the capital is 1 / chance, or the sample's mean if that is less.
    """
    mean = float(values.mean())

    def excess(share: float) -> float:
        return log_capital(values, stakes, share * mean) + math.log(chance)

    if not (mean > 0 and excess(RESOLUTION) > 0):
        return 0.0
    if excess(1) >= 0:
        return mean
    return mean * float(scipy.optimize.brentq(excess, RESOLUTION, 1, xtol=RESOLUTION))
