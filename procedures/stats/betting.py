"""A bound on the mean of values that cannot be negative, which holds for any distribution and at every sample size.

It is the betting method of Waudby-Smith and Ramdas (2024), with fixed stakes. docs/ranges.md has the proof.
"""

import math

import numpy as np

from procedures.stats.tally import Floats, Ints

# The share of its capital that each bettor stakes. Bold ones suit a wide gap, and timid ones a close call.
STAKES = (0.95, 0.75, 0.5, 0.32, 0.2, 0.125, 0.08, 0.05, 0.03, 0.018, 0.01, 0.005, 0.002, 0.0005)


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
