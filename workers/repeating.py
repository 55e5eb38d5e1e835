"""Whether two runs of one replication gave the same."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

MOST_REPEATS = 10  # of a value that could agree with itself by chance
SLOW_SECONDS = 1.0  # for a replication: a user notices each one that a check runs again

# The relative differences that count as rounding.
AMONG_WORKERS = 1e-9  # Another processor may round the last bits of exp and log differently.
WITH_THE_CALLER = 1e-6  # The caller may also have another build of a library, or other settings for it.

Row = Mapping[str, float]  # one replication's values, by metric


def is_discrete(value: float) -> bool:
    """Whether it looks like a count, or a ratio of counts."""
    if not math.isfinite(value):
        return True
    return math.isclose(Fraction(value).limit_denominator(1000), value, rel_tol=1e-14)


def agree(one: ArrayLike, other: ArrayLike, rounding: float = AMONG_WORKERS) -> NDArray[np.bool_]:
    """Where two runs gave the same value."""
    return np.isclose(one, other, rtol=rounding, atol=0, equal_nan=True)


def differing(one: Row, other: Row, metrics: Iterable[str], rounding: float = AMONG_WORKERS) -> list[str]:
    """Those of the metrics on which two runs of a replication differ. A metric that a run lacks is NaN there."""
    names = list(metrics)
    first = [one.get(name, math.nan) for name in names]
    second = [other.get(name, math.nan) for name in names]
    return [name for name, is_same in zip(names, agree(first, second, rounding)) if not is_same]


def row_of(columns: Mapping[str, NDArray[np.float64]], place: int = 0) -> dict[str, float]:
    return {metric: column.item(place) for metric, column in columns.items()}
