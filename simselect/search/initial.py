"""The setting `initial`: the designs that a search begins from."""

import bisect
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

from orchestrator.search.trials import Design
from procedures.core.fields import suggest
from procedures.core.float_noise import is_at
from procedures.core.lattice import Axis
from procedures.core.wording import listing
from simselect.data.names import name_of
from simselect.designs.axes import tidy_value
from simselect.designs.space import Space
from workers.errors import InputError

MOST_INITIAL = 1000


def as_rows(given: Any) -> list[dict[str, Any]]:
    """From one mapping, several, a mapping of names to those, or a DataFrame."""
    if given is None:
        return []
    if hasattr(given, "to_dicts"):  # polars
        given = given.to_dicts()
    elif hasattr(given, "to_dict"):  # pandas
        given = given.to_dict("records") if hasattr(given, "columns") else given.to_dict()
    if isinstance(given, Mapping):
        are_named = all(isinstance(value, Mapping) for value in given.values())
        given = given.values() if are_named else [given]
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    rows = [row for row, _ in zip(given, range(MOST_INITIAL + 1))] if is_several else [given]
    if len(rows) > MOST_INITIAL:
        raise ValueError(
            f"initial = [...] has over {MOST_INITIAL:,} designs, which is the limit. Give fewer."
        )
    if not all(hasattr(row, "keys") for row in rows):
        raise ValueError(
            f"initial = {given!r:.100}, but it must be a list of designs, each with a value for every axis, such as "
            "[{'s': 20, 'S': 40}]."
        )
    return list(map(dict, rows))


def designs_in(space: Space, rows: Sequence[Mapping[str, Any]]) -> list[Design]:
    """Each once, with the axes' own values and in their order."""
    designs = [_design_in(space, row) for row in rows]
    return list({name_of(design): design for design in designs}.values())


def _design_in(space: Space, row: Mapping[str, Any]) -> Design:
    names = [axis.name for axis in space.axes]
    for key, value in row.items():
        if key not in names and (key not in space.constants or value != space.constants[key]):
            raise InputError(f"initial has {key!r}, but the space has no such axis. {suggest(key, names)}")
    if missing := [name for name in names if name not in row]:
        raise InputError(
            f"initial has the design {dict(row)!r:.200}, which lacks {listing(missing)}. Give a value for every axis."
        )
    design = {axis.name: _value_on(axis, _plain(row[axis.name])) for axis in space.axes}
    if space.allows is not None and not space.allows(design):
        raise InputError(
            f"initial has the design {name_of(design)!r}, but the space's where forbids it. Give a design that it "
            "allows, or change where."
        )
    return design


def _plain(value: Any) -> Any:
    """From NumPy's kinds. A list stands for a tuple, as a study file has no tuples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value


def _value_on(axis: Axis, value: Any) -> Any:
    return _number_on(axis, value) if axis.is_ordered else _category_on(axis, value)


def _number_on(axis: Axis, value: Any) -> Any:
    values = axis.values
    opening = f"initial has {axis.name} = {value!r:.100}, but"
    if not isinstance(value, Real) or value != value:
        raise InputError(
            f"{opening} that axis holds numbers, from {values[0]} to {values[-1]}. Give one of them."
        )
    place = bisect.bisect_left(values, value)
    nearest = list(values[max(place - 1, 0) : place + 1])
    largest = max(abs(values[0]), abs(values[-1]))
    for one in nearest:
        if one == tidy_value(value) or (isinstance(value, float) and is_at(one, value, largest)):
            return one
    words = f"values are {nearest[0]} and {nearest[1]}" if len(nearest) > 1 else f"value is {nearest[0]}"
    raise InputError(
        f"{opening} that is not on the axis. The nearest {words}. Use a value of the axis, or add yours to it."
    )


def _category_on(axis: Axis, value: Any) -> Any:
    same = [one for one in axis.values if _plain(one) == tidy_value(value)]
    if not same:
        advice = suggest(value, map(str, axis.values))
        raise InputError(f"initial has {axis.name} = {value!r:.100}, but that is not on the axis. {advice}")
    return next((one for one in same if type(one) is type(value)), same[0])
