"""The distinct values among an input's draws."""

import numpy as np

from procedures.stats.intervals import present
from procedures.stats.tally import Ints

FEW_LEVELS = 12  # An input with no more values than this is taken as discrete.


def is_ordered(values: np.ndarray) -> bool:
    return values.dtype.kind in "biuf"


def is_measured(values: np.ndarray) -> bool:
    """Whether they are all finite numbers."""
    return is_ordered(values) and bool(present(values.astype(float)).all())


def unusual_count(values: np.ndarray) -> int:
    """How many are not the commonest value."""
    return len(values) - int(levels_of(values)[2].max(initial=0))


def levels_of(values: np.ndarray) -> tuple[np.ndarray, Ints, Ints]:
    """The distinct values in order, each replication's place among them, and their counts.

    Anything but numbers is told apart by its text.
    """
    comparable = values if is_ordered(values) else np.array([str(value) for value in values.tolist()])
    return np.unique(comparable, return_inverse=True, return_counts=True)
