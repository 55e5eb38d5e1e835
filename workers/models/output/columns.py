"""Checks what a model returns, and collects it in a column for each metric."""

import difflib
import math
from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workers.messages import AREA, BARE, VALUE, Columns, Needed
from workers.models.output.curve_rows import CurveRows, checksum_columns, traces_of_one
from workers.models.output.flattening import Flattened, labelled
from workers.models.output.left_out import listed_with_advice, note
from workers.models.output.numeric import LARGEST as LARGEST
from workers.models.output.numeric import PLAIN, number
from workers.models.output.numeric import numbers as numbers
from workers.traces import CHECKSUM, Trace, is_checksum, without_checksums

MOST_CURVE_VALUES = 10**6  # in a chunk, after which the worker hands back the rest: 8 MB
MOST_LISTED = 20  # keys in a message
RETURN_NUMBERS = (
    "Return a number; or for several, a mapping, a dataclass or a named tuple. For a series over time, return "
    "simselect.Curve(values)."
)


class BadOutput(Exception):
    """The model returned something that cannot be compared."""


class MissingMetric(BadOutput):
    pass


class NotFinite(BadOutput):
    """`finding` is the sentence without the advice."""

    def __init__(self, finding: str) -> None:
        super().__init__(
            f"{finding} Leaving the replication out would bias the result, so make the model return a number there."
        )
        self.finding = finding


class NotANumber(BadOutput):
    """The advice suits a Python model. `finding` is the sentence without it."""

    def __init__(self, finding: str, value: Any = None, advice: str = RETURN_NUMBERS) -> None:
        super().__init__(f"{finding} {advice}")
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


def _refuse_curves(curves: list[str], metrics: list[str], needed: Needed) -> None:
    """Say so plainly if the question is about a curve, or needs a number where there are only curves."""
    advice = "No decision rests on a curve. Return a number beside it, such as its peak, and ask about that."
    for name in (needed.metric, *needed.others, *needed.sources):
        if name in curves and name not in metrics and name not in needed.parameters:
            raise MissingMetric(f"the question is about {name!r}, but that is a curve. {advice}")
    if not metrics and (needed.compares or needed.others or needed.sources):
        raise MissingMetric(f"the output has only curves: {_listed(curves)}. {advice}")


def needed_keys(keys: list[str], needed: Needed) -> list[str]:
    """The keys that must hold finite numbers, with the compared one first. A bare value always must."""
    is_compared = needed.compares or keys in ([], [BARE])
    if CHECKSUM in "".join(keys):  # This is the quickest way to see that there is no curve.
        curves = [key.removesuffix(CHECKSUM) for key in keys if is_checksum(key)]
        keys = without_checksums(keys)
        _refuse_curves(curves, keys, needed)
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


def unusable(value: Any, key: str) -> NotANumber | NotFinite:
    shown = repr(value.item() if isinstance(value, np.generic) else value)
    where = f" for {key!r}" if key != BARE else ""
    if not isinstance(value, Number | np.generic) and getattr(value, "shape", None) not in ((), (1,)):
        kind = "" if value is None else f", a {type(value).__name__}"
        return NotANumber(f"it returned {shown:.100}{kind}{where}, where a finite number is needed.", value)
    return NotFinite(
        f"it returned {shown[:200]}{where}, where a finite number (below {LARGEST:.0e}) is needed."
    )


def _holds_no_number(output: Any, flattened: Flattened) -> NotANumber:
    first = next(iter(flattened.values.values()), None)
    if not flattened.left_out:
        return NotANumber(f"it returned {output!r:.200}, which holds no number.", first)
    advice = f"Left out: {listed_with_advice(flattened.left_out)}"
    return NotANumber(f"it returned {output!r:.200}, in which nothing is a metric.", first, advice)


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
        self.is_full = False  # whether its curves are as many as a chunk should carry
        self._curves = CurveRows()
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
        traces = traces_of_one(flattened.curves) if flattened.curves else ()
        if traces:
            raw |= {name: column.item() for name, column in checksum_columns(traces, 1).items()}
        if isinstance(output, float | np.floating) and not math.isfinite(output):
            raise unusable(
                output, BARE
            )  # In place of a mapping, it is no sign that the metric is wrongly named.
        if BARE in raw and not isinstance(output, Number | Mapping) and math.isnan(number(output)):
            raise unusable(output, BARE)
        keys = self._needed_keys(flattened)
        row = {name: value if type(value) is float else number(value) for name, value in raw.items()}
        for key in keys:
            if not abs(row[key]) < LARGEST:
                raise unusable(raw[key], key)
        if not keys and all(math.isnan(row[name]) and not isinstance(raw[name], float) for name in row):
            raise _holds_no_number(output, flattened)
        note(self.left_out, flattened.left_out)
        for name, value in row.items():
            self._column(name).append(value)
        if traces:
            self._add_curves(traces)
        self._grown(1)
        self._usual = tuple(row) if len(row) == len(self._columns) and self._bare is None else None

    def _needed_keys(self, flattened: Flattened) -> list[str]:
        try:
            return needed_keys(list(flattened.values), self.needed)
        except MissingMetric as error:
            names = filter(None, (self.needed.metric, *self.needed.others, *self.needed.sources))
            outer = tuple(f"{name}." for name in flattened.left_out)
            if not any(name.startswith(outer) for name in names):
                raise
            raise MissingMetric(f"{error} Left out: {listed_with_advice(flattened.left_out)}") from None

    def _add_curves(self, traces: Sequence[Trace]) -> None:
        self._curves.add(traces, self.size)
        self.is_full = self._curves.values >= MOST_CURVE_VALUES

    def _file_rows(self) -> None:
        if self._usual and self._rows:
            for place, name in enumerate(self._usual):
                self._columns[name].extend(self._rows[place :: len(self._usual)])
            self._rows = array("d")

    def extend(self, columns: Columns, traces: Sequence[Trace] = ()) -> None:
        """Several replications, up to the first that is unusable. Their `traces` are numbered from 0."""
        self._file_rows()
        self._usual = None
        keys = needed_keys(metrics_of(columns), self.needed)
        usable = usable_rows(columns, keys)
        count = len(usable) if usable.all() else int(usable.argmin())
        for name, values in columns.items():
            self._column(name).frombytes(values[:count].tobytes())
        if traces:
            self._add_curves([trace.between(0, count) for trace in traces if trace.start < count])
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

    def traces(self) -> list[Trace]:
        """Its curves, numbered by their places among its replications."""
        return self._curves.traces()
