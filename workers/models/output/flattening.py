"""Gives each part of a model's output a name of its own, such as `wait.mean` or `wait.seconds`.

The names depend only on the output in hand, and never on earlier replications, so any workers give the same.
"""

import dataclasses
import math
from collections.abc import Mapping, Sized
from types import SimpleNamespace
from typing import Any

import numpy as np

from workers.messages import BARE, VALUE, Needed
from workers.models.output.curve import Curve, has_infinite_points
from workers.models.output.labels import looks_like_id
from workers.models.output.left_out import HOLDS_ITSELF, NAME_TAKEN, REPEATED, description, kind_of
from workers.models.output.numeric import PLAIN, holds_one, number, numbers, seconds

MOST_NESTED = 200  # entries in all of one output's nested mappings together

Pairs = list[tuple[str, Any]]


def labelled(output: Any) -> Pairs | None:
    """The entries of a mapping, a record, or a pandas Series or DataFrame. None for anything else."""
    if not _has_labels(output):
        return None
    if _is_like_mapping(output):
        return [(str(key), value) for key, value in output.items()]
    if _is_named_tuple(output):
        return list(zip(output._fields, output))
    if _is_dataclass(output):
        return [(field.name, getattr(output, field.name, None)) for field in dataclasses.fields(output)]
    return list(vars(output).items())


def _has_labels(value: Any) -> bool:
    return _is_like_mapping(value) or _is_named_tuple(value) or _is_dataclass(value) or _is_namespace(value)


def _is_like_mapping(value: Any) -> bool:
    return hasattr(value, "items") and hasattr(value, "keys")


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _is_dataclass(value: Any) -> bool:
    return hasattr(type(value), "__dataclass_fields__")


def _is_namespace(value: Any) -> bool:
    return isinstance(value, SimpleNamespace) or hasattr(type(value), "model_fields")  # pydantic's


def _joined(outer: str, inner: str) -> str:
    return inner if outer == BARE else f"{outer}.{inner}"


class _Unfit(Exception):
    """A nested mapping that is left out as a whole. The argument describes it."""


@dataclasses.dataclass
class _Curves:
    """Marks a value as a `Curve`, or as a vectorized model's list of them."""

    given: Any


@dataclasses.dataclass
class _Parts:
    """What one entry of an output comes to."""

    room: int  # for more nested entries
    values: Pairs = dataclasses.field(default_factory=list)
    left_out: dict[str, str] = dataclasses.field(default_factory=dict)


class Flattened:
    """One replication's output. `values` has a number for each metric; whatever is no number stays as it was.

    The curves are in `curves`, and not in `values`.
    """

    _takes_plain_numbers = True

    def __init__(self, output: Any, needed: Needed) -> None:
        self.left_out: dict[str, str] = {}
        self.curves: dict[str, Any] = {}
        pairs = labelled(output)
        if pairs is None:
            pairs = [(BARE, output)]
        given = _last_of_each(pairs, BARE, self.left_out)
        self.values = given
        if PLAIN.issuperset(map(type, given.values())) and self._takes_plain_numbers:
            return
        compares_the_only_one = needed.compares and needed.metric is None
        self._is_one_metric = BARE in given or compares_the_only_one
        self._room = MOST_NESTED
        self.values = {}
        for name, value in given.items():
            if self._takes_plain_numbers and _needs_no_reading(value):
                self.values[name] = value
            else:
                self._file(name, self._parts(name, value, output), given)

    def _parts(self, name: str, value: Any, output: Any) -> _Parts:
        parts = _Parts(self._room)
        try:
            self._walk(name, value, parts, (id(output),))
        except _Unfit as unfit:
            return _Parts(self._room, [(name, value)], {name: str(unfit)})
        except Exception:  # An object of the user's may raise anything, and it may not be needed at all.
            return _Parts(self._room, [(name, value)], {name: kind_of(value)})
        return parts

    def _file(self, entry: str, parts: _Parts, given: Mapping[str, Any]) -> None:
        """A name that the model gave itself comes before one that is made here."""
        self._room = parts.room
        self.left_out |= parts.left_out
        for name, value in parts.values:
            is_another_entry = name != entry and name in given
            if is_another_entry or name in self.values or name in self.curves:
                self.left_out[name] = NAME_TAKEN
            elif type(value) is _Curves:
                self.curves[name or VALUE] = value.given
                if has_infinite_points(value.given):
                    self.left_out[name or VALUE] = "this curve's infinite points"
            else:
                self.values[name] = value

    def _walk(self, name: str, value: Any, parts: _Parts, outer_ids: tuple[int, ...]) -> None:
        if not self._is_nested(value):
            self._leaf(name, value, parts)
            return
        if id(value) in outer_ids:
            parts.left_out[name] = HOLDS_ITSELF
            return
        entries = self._entries(value, parts)
        if not entries:
            parts.values.append((name, value))
        for label, inner in _last_of_each(entries, name, parts.left_out).items():
            self._walk(_joined(name, label), inner, parts, (*outer_ids, id(value)))

    def _entries(self, value: Any, parts: _Parts) -> Pairs:
        too_many = "too many nested values"
        if isinstance(value, Sized) and not _is_table(value) and len(value) > parts.room:
            raise _Unfit(too_many)
        entries = labelled(value) or []
        parts.room -= len(entries)
        if parts.room < 0:
            raise _Unfit(too_many)
        if any(looks_like_id(label) for label, _ in entries):
            raise _Unfit("its labels look like ids or times")
        return entries

    def _is_nested(self, value: Any) -> bool:
        if type(value) in PLAIN or not _has_labels(value) or _is_table(value):
            return False
        return not _has_row_numbers(value) and math.isnan(number(value))

    def _leaf(self, name: str, value: Any, parts: _Parts) -> None:
        if _needs_no_reading(value):
            parts.values.append((name, value))
            return
        if isinstance(value, Curve):
            parts.values.append((name, _Curves(value)))
            return
        as_number = math.nan if isinstance(value, str) else number(value)
        is_number = not math.isnan(as_number)
        one = value if is_number else _unwrapped(value)
        duration = seconds(one)
        if is_number:  # as a timedelta64 in nanoseconds has always been
            parts.values.append((name, as_number))
        if duration is not None and not (is_number and self._is_one_metric):
            parts.values.append((_joined(name, "seconds"), float(duration)))
        if is_number or duration is not None:
            return
        parts.values.append((name, value))
        if _has_row_numbers(one) and not _is_table(one) and 0 not in one.index:
            parts.left_out[name] = "a Series whose index is whole numbers, such as ids or years"
        elif words := description(one):
            parts.left_out[name] = words


class FlattenedBlock(Flattened):
    """A vectorized model's output. `values` has an array of floats for each name, which may be of any shape."""

    _takes_plain_numbers = False

    def __init__(self, output: Any, needed: Needed, size: int) -> None:
        self._shape = (size,)
        if getattr(output, "ndim", None) == 1:  # A pandas Series is one metric's replications.
            output = np.asanyarray(output)
        super().__init__(output, needed)
        for name, value in self.values.items():
            if not isinstance(value, np.ndarray) or value.dtype != float:
                self.values[name] = np.array(math.nan)

    def _is_nested(self, value: Any) -> bool:
        return _has_labels(value) and getattr(value, "ndim", None) != 1

    def _leaf(self, name: str, value: Any, parts: _Parts) -> None:
        if holds_curves(value):
            parts.values.append((name, _Curves(value)))
            return
        column = numbers(value)
        if column.shape != self._shape:
            parts.values.append((name, column))
            if words := self._misshapen(value):
                parts.left_out[name] = words
            return
        gaps = np.isnan(column)
        kind = getattr(getattr(value, "dtype", None), "kind", "O")
        if kind in "biuf" or (kind != "m" and not gaps.any()):
            parts.values.append((name, column))
            return
        has_numbers = not gaps.all()
        durations = _seconds_of_each(value)
        if has_numbers or durations is None:
            parts.values.append((name, column))
        if durations is not None and not (has_numbers and self._is_one_metric):
            parts.values.append((_joined(name, "seconds"), durations))
        if durations is not None:
            gaps &= np.isnan(durations)
        if gaps.any():
            others = (item for item, is_gap in zip(value, gaps.tolist()) if is_gap)
            if words := min(filter(None, map(description, others)), default=None):
                parts.left_out[name] = words

    @staticmethod
    def _misshapen(value: Any) -> str | None:
        if not math.isnan(number(value)):
            return "one number for the whole block"
        words = description(value)
        if words and isinstance(value, Sized) and not isinstance(value, str):
            return f"{words} whose shape is not (size,)"
        return words


def holds_curves(value: Any) -> bool:
    """Whether it is one curve of several replications: a `Curve` of rows, or a list with a `Curve` for some."""
    if type(value) in (list, tuple):
        return isinstance(next((item for item in value if item is not None), None), Curve)
    return isinstance(value, Curve)


def _last_of_each(pairs: Pairs, outer: str, left_out: dict[str, str]) -> dict[str, Any]:
    """Of the values that share a label the last is kept, and the label is noted."""
    entries = dict(pairs)
    if len(entries) < len(pairs):
        seen = set()
        for label, _ in pairs:
            if label in seen:
                left_out[_joined(outer, label)] = REPEATED
            seen.add(label)
    return entries


def _needs_no_reading(value: Any) -> bool:
    """Whether it is a plain number, None or a label, as nearly all output is."""
    if type(value) is str:
        return description(value) is None
    return value is None or type(value) in PLAIN


def _is_table(value: Any) -> bool:
    return getattr(value, "ndim", None) == 2


def _has_row_numbers(value: Any) -> bool:
    """Whether it is a pandas Series whose labels only count its rows."""
    index: Any = getattr(value, "index", None)
    return hasattr(index, "dtype") and index.dtype.kind in "iu" and index.name is None


def _unwrapped(value: Any) -> Any:
    if holds_one(value) and not np.ma.is_masked(value):
        return np.asarray(value).flat[0]
    return value


def _seconds_of_each(values: Any) -> np.ndarray | None:
    """With NaN for whatever is no duration; or None if there is no duration among them."""
    if isinstance(getattr(values, "dtype", None), np.dtype) and values.dtype.kind != "O":
        whole = seconds(np.asanyarray(values))
        return None if whole is None else numbers(whole)
    each = [seconds(value) for value in values]
    if all(duration is None for duration in each):
        return None
    return np.array(each, dtype=float)
