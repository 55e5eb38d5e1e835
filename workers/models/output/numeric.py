"""Reads numbers and durations, whichever library made them."""

import math
from datetime import timedelta
from numbers import Number
from typing import Any, cast

import numpy as np

LARGEST = 1e100  # beyond this, sums of squares could overflow
PLAIN = frozenset({float, int, bool, np.float64, np.int64})
_NO_FIXED_LENGTH = ("Y", "M", "generic")  # NumPy's units that cannot be given in seconds


def number(value: Any) -> float:
    """The value as a float, or NaN if it is not a real number. Text is not, whatever it spells."""
    if np.ma.is_masked(value):
        return math.nan
    if holds_one(value) and _numeric(value):
        value = np.asarray(value).item()
    if isinstance(value, Number):
        try:
            return math.nan if isinstance(value, complex) else float(cast(Any, value))
        except (TypeError, OverflowError):
            pass
    return math.nan


def holds_one(value: Any) -> bool:
    """Whether it is a NumPy scalar or an array of one value, such as a one-row DataFrame's column."""
    return getattr(value, "shape", None) in ((), (1,))


def _numeric(values: Any) -> bool:
    return np.asarray(values).dtype.kind in "biuf"


def numbers(values: Any) -> np.ndarray:
    """A sequence as floats, with NaN for whatever is not a number."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            return np.ma.filled(values.astype(float), math.nan)
        if _numeric(values):
            return np.array(values, dtype=float)
    except ValueError:  # ragged
        pass
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        return np.array(math.nan)
    return np.array([number(value) for value in values], dtype=float)


def seconds(value: Any) -> Any:
    """A duration, or a NumPy array of durations, in seconds. None for anything else."""
    if isinstance(value, timedelta):
        return value / timedelta(seconds=1)  # A pandas Timedelta's total_seconds() drops its nanoseconds.
    if not isinstance(value, np.ndarray | np.timedelta64) or value.dtype.kind != "m":
        return None
    unit, _ = np.datetime_data(value.dtype)
    if unit in _NO_FIXED_LENGTH:
        return None
    return value / np.timedelta64(1, "s")
