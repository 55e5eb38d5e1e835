"""`Curve`: output over time."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workers.models.output.curve_parts import BadCurve, Places, floats_of, labels_of, places_in
from workers.models.output.numeric import LARGEST
from workers.traces import Rows

MOST_POINTS = 10_000
USE_TIMES = "If the values are those at events, give the events' times as times=, and a fixed grid as at=."


class Curve:
    """A series that a model returns, such as a queue's length through the day. No decision rests on it.

    The result's `curves` has each point's mean, interval and percentiles across replications, and the page draws them.
    A curve copies what it is given, so the model may use its arrays again.

    Args:
        values: A number for each point; NaN or None where there is none. A `Vectorized` model gives a row of them for
            each replication.
        at: Where the points lie: numbers, dates or text, the same in every replication of a system. Left out, it is
            0, 1, 2 and so on, or the index of a pandas Series. There are 10,000 points at most.
        times: Makes the curve a step function, which takes each value from its time until the next, and is read at
            `at`. The times must be in order, and of equal ones the last counts. Before the first there is no value.

    Example:
        def day(arrivals, rng):
            arrived = rng.poisson(arrivals, 8).cumsum()
            return {"total": arrived[-1], "arrived": simselect.Curve(arrived, at=range(9, 17))}

        result = simselect.select(day, simselect.grid(arrivals=[4, 6]), simselect.Compare(replications=20), workers=0)
        print(result.curves[0])
    """

    def __init__(self, values: Any, at: Any = None, times: Any = None) -> None:
        # A fault is kept until the output is read, as only then is the curve's name known.
        self._fault: str | None = None
        self._has_infinite_points = False
        try:
            self._axis, self._values = _read(values, at, times)
        except BadCurve as fault:
            self._fault = str(fault)
            return
        is_infinite = np.abs(self._values) >= LARGEST
        self._has_infinite_points = bool(is_infinite.any())
        self._values[is_infinite] = math.nan

    def __repr__(self) -> str:
        if self._fault is not None:
            return f"<Curve that {self._fault}>"
        return f"<Curve of shape {self._values.shape}>"


def has_infinite_points(given: Curve | Sequence[object]) -> bool:
    """Of a curve, or of a list that has one for each replication. They count as missing."""
    curves = [given] if isinstance(given, Curve) else given
    return any(isinstance(curve, Curve) and curve._has_infinite_points for curve in curves)


def row_count(curve: Curve) -> int:
    """How many replications it is for, if that can be told."""
    return len(curve._values) if curve._fault is None and curve._values.ndim == 2 else 1


def axis_and_rows(curve: Curve, size: int | None) -> tuple[bytes, Rows]:
    """`size` is the count of replications that the curve must have rows for, or None if it is one replication's."""
    if curve._fault is not None:
        raise BadCurve(curve._fault)
    shape = curve._values.shape
    if size is None and len(shape) != 1:
        raise BadCurve(
            f"has values of shape {shape}, but one replication gives a flat list. Return a Curve for each series."
        )
    if size is not None and shape[:-1] != (size,):
        raise BadCurve(f"has values of shape {shape}, but must have a row for each replication: {size:,}.")
    return curve._axis, curve._values.reshape(-1, shape[-1])


def _read(values: Any, at: Any, times: Any) -> tuple[bytes, NDArray[np.float64]]:
    floats = floats_of(values)
    if floats.ndim not in (1, 2):
        raise BadCurve(
            f"has values of shape {floats.shape}. Give a list of numbers, with one for each point."
        )
    if at is None and times is not None:
        raise BadCurve("has times but no at. Say where to read it, as in at=range(0, 481, 10).")
    if at is None:
        at = labels_of(values)
    places = places_in(range(floats.shape[-1]) if at is None else at, "at")
    _check_count(len(places.items))
    if times is not None:
        floats = _steps_read_at(places, floats, places_in(times, "times"))
    elif floats.shape[-1] != len(places.items):
        raise BadCurve(_wrong_length(floats, len(places.items), "at") + f" {USE_TIMES}")
    places, floats = _in_order(places, floats)
    return places.axis(), floats


def _check_count(points: int) -> None:
    if points == 0:
        raise BadCurve("has no points. Give it NaN at each point, or leave it out of that replication.")
    if points > MOST_POINTS:
        raise BadCurve(
            f"has {points:,} points, but the most is {MOST_POINTS:,}. Keep every few of them. {USE_TIMES}"
        )


def _wrong_length(floats: NDArray[np.float64], length: int, what: str) -> str:
    each = " in each row" if floats.ndim == 2 else ""
    return f"has {floats.shape[-1]:,} values{each}, but {what} has {length:,} items. Give one value for each."


def _steps_read_at(places: Places, floats: NDArray[np.float64], times: Places) -> NDArray[np.float64]:
    if floats.shape[-1] != len(times.items):
        raise BadCurve(_wrong_length(floats, len(times.items), "times"))
    if not len(times.items):
        return np.full((*floats.shape[:-1], len(places.items)), math.nan)
    if places.kind == "text" or times.kind != places.kind:
        raise BadCurve(
            f"has {times.kind} as times, and {places.kind} as at. Give both as numbers, as dates or as durations."
        )
    falls = np.flatnonzero(times.items[1:] < times.items[:-1])
    if len(falls):
        earlier, later = times.items[falls[0] : falls[0] + 2]
        raise BadCurve(
            f"has times that are out of order: {later} follows {earlier}. Sort the events by time."
        )
    events_so_far = np.searchsorted(times.items, places.items, "right")
    before_the_first = np.full((*floats.shape[:-1], 1), math.nan)
    return np.concatenate([before_the_first, floats], axis=-1)[..., events_so_far]


def _in_order(places: Places, floats: NDArray[np.float64]) -> tuple[Places, NDArray[np.float64]]:
    """Text keeps the order that it was given in."""
    items = places.items
    if (items[1:] > items[:-1]).all():
        return places, floats
    order = np.argsort(items)
    ordered = items[order]
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if len(repeated):
        raise BadCurve(f"has {repeated[0]} twice in at. {USE_TIMES}")
    if places.kind == "text":
        return places, floats
    return Places(places.kind, ordered), floats[..., order]
