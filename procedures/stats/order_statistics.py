"""A quantile's estimate and its bounds, as ranks in a sorted sample. They hold for any distribution, ties included.

docs/methods/statistics.md has the proof. Ranks count from 1.
"""

import functools
import math

import numpy as np
import scipy

from procedures.stats.tally import Floats

SURE_DIGITS = 14  # of a float that a few operations have made


def rank_of_estimate(n: int, p: float) -> int:
    """As NumPy's `inverted_cdf` has it."""
    return max(math.ceil(n * p), 1)


@functools.lru_cache(maxsize=4096)
def rank_of_bound(n: int, p: float, side: int, chance: float) -> int:
    """Of a bound above the quantile (side 1) or below it (-1), which is wrong with this chance at most.

    It is n + 1 or 0 if the sample is too small to have one.
    """
    if side > 0:
        return int(scipy.stats.binom.isf(chance, n, p)) + 1
    return int(scipy.stats.binom.ppf(chance, n, p))


def at_rank(rows: Floats, rank: int) -> Floats:
    """Each row's value of that rank. Ranks past the ends give infinities."""
    if rank < 1:
        return np.full(len(rows), -np.inf)
    if rank > rows.shape[1]:
        return np.full(len(rows), np.inf)
    return np.partition(rows, rank - 1, axis=1)[:, rank - 1]


def quantile_of(values: Floats, p: float) -> float:
    return at_rank(values[None], rank_of_estimate(len(values), p)).item()


def bound_of(values: Floats, p: float, side: int, chance: float) -> float:
    return at_rank(values[None], rank_of_bound(len(values), p, side, chance)).item()


def least_size(p: float, side: int, chance: float) -> int:
    """The smallest sample that has a bound: all its values fall on the other side with this chance at most."""
    other_side = p if side > 0 else 1 - p
    size = max(math.ceil(math.log(chance) / math.log(other_side)), 1)
    has_bound = 1 <= rank_of_bound(size, p, side, chance) <= size
    return size if has_bound else size + 1  # The power may equal the chance, or be within rounding of it.


def without_rounding_error(differences: Floats, sizes: Floats | float) -> Floats:
    """Differences of values of about these sizes, to the digits that are sure, so that 0.4 - 0.3 is just 0.1.

    A quantile's bounds are values of the output, and so may lie exactly a delta or a tolerance from each other.
    """
    sizes = np.where(np.isfinite(sizes) & (np.abs(sizes) > 1e-280), np.abs(sizes), 1)
    units_in_one = 10.0 ** (SURE_DIGITS - np.ceil(np.log10(sizes)))
    return np.rint(differences * units_in_one) / units_in_one
