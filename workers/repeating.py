"""Whether two runs of one replication gave the same."""

import math
from fractions import Fraction

import numpy as np

MOST_REPEATS = 10  # of a value that could agree with itself by chance


def is_discrete(value: float) -> bool:
    """Whether it looks like a count, or a ratio of counts."""
    if not math.isfinite(value):
        return True
    return math.isclose(Fraction(value).limit_denominator(1000), value, rel_tol=1e-14)


def agree(one: np.ndarray, other: np.ndarray | float) -> np.ndarray:
    """Where two runs gave the same value, but for another processor's rounding."""
    return np.isclose(one, other, rtol=1e-9, atol=0, equal_nan=True)
