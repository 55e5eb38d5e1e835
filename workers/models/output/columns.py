"""Checks what a model returns, and collects it in a column for each metric."""

import difflib
import math
from array import array
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workers.messages import AREA, BARE, VALUE, Columns, Needed
from workers.models.output.flattening import Flattened, labelled
from workers.models.output.left_out import note
from workers.models.output.numeric import PLAIN, number
from workers.models.output.numeric import numbers as numbers

LARGEST = 1e100  # beyond this, sums of squares could overflow
MOST_LISTED = 20  # keys in a message


class BadOutput(Exception):
    """The model returned something that cannot be compared."""


class MissingMetric(BadOutput):
    pass


class NotANumber(BadOutput):
    """The advice suits a Python model. `finding` is the sentence without it."""

    def __init__(self, finding: str, value: Any = None) -> None:
        super().__init__(
            f"{finding} Return a number; or for several, a mapping, a dataclass or a named tuple."
        )
        self.finding = finding
        self.value = value


def _listed(keys: list[str]) -> str:
    shown = ", ".join(f"{key!r:.60}" for key in keys[:MOST_LISTED])
    return shown if len(keys) <= MOST_LISTED else f"{shown} and {len(keys) - MOST_LISTED:,} more"


def number_columns(values: Any) -> Columns:
    """Several replications: a sequence, or a mapping of metrics to sequences. A pandas Series is the first."""
    if getattr(values, "ndim", None) == 1:
        values = np.asanyarray(values)
    entries = labelled(values)
    if entries is None:
        return {BARE: numbers(values)}
    return {key: numbers(given) for key, given in entries}


def metrics_of(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if not name.startswith(AREA)]


def compared(keys: list[str], metric: str | None) -> str:
    """Which of the keys of an output holds the value to compare."""
    if metric is None and len(keys) == 1:
        return keys[0]
    if metric is not None and metric in keys:
        return metric
    if keys == [BARE]:
        raise MissingMetric(f"metric = {metric!r}, but the output is a single number. Leave metric out.")
    if not keys:
        raise BadOutput("it returned an empty mapping.")
    listed = _listed(keys)
    if metric is None:
        raise MissingMetric(
            f"metric is not set, but the output has the keys {listed}. Set it to one of them."
        )
    raise MissingMetric(f"metric = {metric!r}, but the output has the keys {listed}. Set it to one of them.")


def named(keys: list[str], metric: str) -> str:
    """Which of the keys of an output a procedure's settings mean."""
    if metric in keys:
        return metric
    if keys == [BARE] and metric == VALUE:
        return BARE
    if keys == [BARE]:
        raise MissingMetric(
            f"the procedure names the metric {metric!r}, but the output is a single number. Return a mapping "
            f"with that key, or call it {VALUE!r}."
        )
    near = difflib.get_close_matches(metric, keys, n=1)
    raise MissingMetric(
        f"the procedure names the metric {metric!r}, but the output has the keys {_listed(keys)}. "
        + (f"Did you mean {near[0]!r}?" if near else "Name one of them, or a parameter that is a number.")
    )


def _check_statistics(keys: list[str], needed: Needed) -> None:
    names = [key or VALUE for key in keys]
    for name, sources in needed.statistics:
        if name in names:
            raise MissingMetric(f"the statistic {name!r} is named like a metric. Give it a name of its own.")
        for source in sources:
            if source in names:
                continue
            near = difflib.get_close_matches(source, names, n=1)
            has = (
                f"is a single number, called {VALUE!r}" if keys == [BARE] else f"has the keys {_listed(keys)}"
            )
            raise MissingMetric(
                f"the statistic {name!r} is of {source!r}, but the output {has}. "
                + (f"Did you mean {near[0]!r}?" if near else "Name a metric that every replication gives.")
            )


def needed_keys(keys: list[str], needed: Needed) -> list[str]:
    """The keys that must hold finite numbers, with the compared one first. A bare value always must."""
    is_compared = needed.compares or keys in ([], [BARE])
    if needed.statistics and keys:
        _check_statistics(keys, needed)
        if keys == [BARE] and needed.metric == VALUE:
            needed = replace(needed, metric=None)
    absent = [name for name in needed.parameters if name not in keys]
    first = [compared(keys, needed.metric)] if is_compared and needed.metric not in absent else []
    return first + [named(keys, metric) for metric in needed.others if metric not in absent]


def checked_keys(keys: list[str], needed: Needed) -> list[str]:
    """The keys that must hold the same values when a replication is run again. A duration may be the clock's."""
    not_durations = [key for key in keys if not key.endswith(".seconds")]
    return (needed_keys(keys, needed) if keys else []) or not_durations or keys


def usable_rows(columns: Columns, keys: list[str]) -> NDArray[np.bool_]:
    usable = np.ones(len(next(iter(columns.values()))), bool)
    for key in keys:
        usable &= np.abs(columns[key]) < LARGEST
    return usable


def unusable(value: Any, key: str) -> BadOutput:
    shown = repr(value.item() if isinstance(value, np.generic) else value)
    where = f" for {key!r}" if key != BARE else ""
    if not isinstance(value, Number | np.generic) and getattr(value, "shape", None) not in ((), (1,)):
        kind = "" if value is None else f", a {type(value).__name__}"
        return NotANumber(f"it returned {shown:.100}{kind}{where}, where a finite number is needed.", value)
    return BadOutput(
        f"it returned {shown[:200]}{where}, where a finite number (below {LARGEST:.0e}) is needed. "
        "Leaving the replication out would bias the result, so make the model return a number there."
    )


def _all_usable(values: Collection[Any]) -> bool:
    try:
        return PLAIN.issuperset(map(type, values)) and math.hypot(*values) < LARGEST
    except OverflowError:  # an int beyond any float
        return False


class Output:
    def __init__(self, needed: Needed) -> None:
        self.needed = needed
        self.size = 0
        self.seconds = 0.0  # spent inside the model
        self.left_out: dict[str, str] = {}  # by name, what the model returned that no column holds
        self._columns: dict[str, array[float]] = {}
        self._bare: array[float] | None = None  # the only column, while that is so
        self._usual: tuple[str, ...] | None = None  # the keys of the last dict, if they were all the columns
        self._rows = array("d")  # of such dicts, end to end, that are not yet in the columns

    def add(self, output: Any) -> None:
        """One replication's output."""
        if self._bare is not None and isinstance(output, float) and -LARGEST < output < LARGEST:
            self._bare.append(output)
            self.size += 1
            return
        if type(output) is dict and tuple(output) == self._usual:
            values = output.values()
            if _all_usable(values):
                self._rows.extend(values)
                self.size += 1
                return
        self._file_rows()
        flattened = Flattened(output, self.needed)
        raw = flattened.values
        if BARE in raw and not isinstance(output, Number | Mapping) and math.isnan(number(output)):
            raise unusable(output, BARE)
        keys = needed_keys(list(raw), self.needed)
        row = {name: value if type(value) is float else number(value) for name, value in raw.items()}
        for key in keys:
            if not abs(row[key]) < LARGEST:
                raise unusable(raw[key], key)
        if not keys and all(math.isnan(row[name]) and not isinstance(raw[name], float) for name in row):
            raise NotANumber(
                f"it returned {output!r:.200}, which holds no number.", next(iter(raw.values()), None)
            )
        note(self.left_out, flattened.left_out)
        for name, value in row.items():
            self._column(name).append(value)
        self._grown(1)
        self._usual = tuple(row) if len(row) == len(self._columns) and self._bare is None else None

    def _file_rows(self) -> None:
        if self._usual and self._rows:
            for place, name in enumerate(self._usual):
                self._columns[name].extend(self._rows[place :: len(self._usual)])
            self._rows = array("d")

    def extend(self, columns: Columns) -> None:
        """Several replications, up to the first that is unusable."""
        self._file_rows()
        self._usual = None
        keys = needed_keys(metrics_of(columns), self.needed)
        usable = usable_rows(columns, keys)
        count = len(usable) if usable.all() else int(usable.argmin())
        for name, values in columns.items():
            self._column(name).frombytes(values[:count].tobytes())
        self._grown(count)
        if count < len(usable):
            key = next(key for key in keys if not abs(columns[key][count]) < LARGEST)
            raise unusable(columns[key][count], key)

    def _column(self, name: str) -> "array[float]":
        """The column, with NaN for the replications that lacked it."""
        column = self._columns.get(name)
        if column is None:
            column = self._columns[name] = array("d")
        if len(column) < self.size:
            column.extend([math.nan] * (self.size - len(column)))
        return column

    def _grown(self, count: int) -> None:
        self.size += count
        self._bare = self._columns.get(BARE) if len(self._columns) == 1 else None

    def columns(self) -> Columns:
        self._file_rows()
        return {name: np.array(self._column(name)) for name in self._columns}
