"""Reads what a `Curve` is given: its values, and its times or labels, whichever library made them."""

import functools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from numbers import Number
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from workers.models.output.left_out import is_missing, kind_of
from workers.models.output.numeric import number, seconds
from workers.traces import axis_of

DATE_UNITS = ("D", "s", "ms", "us", "ns")  # Dates are written in the first that loses nothing.


class BadCurve(Exception):
    """The message follows the curve's name in a sentence."""


@dataclass(frozen=True)
class Places:
    """A curve's `at` or its `times`, in an array that can be compared with another of its kind."""

    kind: Literal["numbers", "durations", "dates", "dates with a time zone", "text"]
    items: NDArray[Any]  # Durations are in seconds, and dates with a time zone are in UTC.

    def axis(self) -> bytes:
        if self.kind == "text":
            return axis_of(self.items.tolist())
        if self.items.dtype.kind != "M":
            return axis_of(self.items)
        return _axis_of_dates(self.items.tobytes(), self.items.dtype.str, self.kind != "dates")


@functools.lru_cache(maxsize=16)
def _axis_of_dates(data: bytes, dtype: str, is_zoned: bool) -> bytes:
    """Every replication has the same dates, and writing them out can take longer than the model."""
    dates = np.frombuffer(data, dtype)
    units = DATE_UNITS[1:] if is_zoned else DATE_UNITS
    exact = (unit for unit in units if (dates.astype(f"M8[{unit}]") == dates).all())
    unit: Any = next(exact, DATE_UNITS[-1])
    return axis_of(np.datetime_as_string(dates, unit, "UTC" if is_zoned else "naive").tolist())


def labels_of(values: Any) -> Any:
    """Those that a mapping, a pandas Series or a DataFrame's columns give the points. None for anything else."""
    if isinstance(values, Mapping):
        return list(values)
    return values.keys() if hasattr(values, "keys") and hasattr(values, "ndim") else None


def floats_of(values: Any) -> NDArray[np.float64]:
    """A copy, with NaN for whatever is missing."""
    if isinstance(values, Mapping):
        values = values.values()
    given = _array_of(values, "values")
    if given.dtype.kind in "biuf":
        return np.ma.filled(given.astype(float), math.nan)
    return np.array([_float_of(value) for value in given.flat]).reshape(given.shape)


def _float_of(value: Any) -> float:
    is_time = isinstance(value, np.timedelta64 | np.datetime64)
    found = math.nan if is_time else number(value)
    if math.isnan(found) and not is_missing(value):
        shown = value.item() if isinstance(value, np.str_) else value
        raise BadCurve(f"has {shown!r:.60} among its values, where a number is needed.")
    return found


def _array_of(given: Any, what: str) -> NDArray[Any]:
    if isinstance(given, range):
        return np.arange(given.start, given.stop, given.step)
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise BadCurve(
            f"has {what} = {given!r:.60}, which is {kind_of(given)}. Give a list, a range or an array."
        )
    if isinstance(given, np.ma.MaskedArray):
        return given
    try:
        return np.asarray(given if hasattr(given, "__array__") else list(given))
    except ValueError:
        raise BadCurve(f"has {what} whose rows are not all of one length.") from None


def places_in(given: Any, what: str) -> Places:
    """`what` is the argument's name, for messages."""
    if getattr(given, "tz", None) is not None:  # pandas would otherwise make an object of each date.
        return Places("dates with a time zone", places_in(given.tz_convert(None), what).items)
    items = np.asarray(_array_of(given, what))
    if items.ndim != 1:
        raise BadCurve(f"has {what} of shape {items.shape}. Give a flat list, with one item for each point.")
    places = _of_objects(items.tolist(), what) if items.dtype.kind in "OU" else _of_array(items, what)
    if places.kind != "text" and not np.isfinite(places.items).all():
        raise BadCurve(f"has a missing or infinite item in {what}.")
    return places


def _of_array(items: NDArray[Any], what: str) -> Places:
    if items.dtype.kind in "biuf":
        return Places("numbers", items.astype(float))
    if items.dtype.kind == "M":
        return Places("dates", items)
    if (durations := seconds(items)) is not None:
        return Places("durations", durations)
    raise BadCurve(f"has {what} of the type {items.dtype}. Give numbers, dates, durations or text.")


def _of_objects(items: list[Any], what: str) -> Places:
    if any(is_missing(item) for item in items if not isinstance(item, str)):
        raise BadCurve(f"has a missing or infinite item in {what}.")
    if all(isinstance(item, Number) for item in items):
        return Places("numbers", np.array([number(item) for item in items]))
    if all(isinstance(item, timedelta) for item in items):
        return Places("durations", np.array([seconds(item) for item in items]))
    if all(isinstance(item, datetime) and item.tzinfo is not None for item in items):
        in_utc = [item.astimezone(UTC).replace(tzinfo=None) for item in items]
        return Places("dates with a time zone", np.array(in_utc, "M8[us]"))
    if all(isinstance(item, date) and getattr(item, "tzinfo", None) is None for item in items):
        return Places("dates", np.array(items, "M8[us]"))
    return Places("text", np.array([str(item) for item in items], object))
