"""The axes and the `where` of a grid or a space. `owner` is one of those two words, for messages."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from workers.errors import InputError
from workers.platforms import signature_of

MOST_COMBINATIONS = 50_000_000  # that `where` is asked about, in a grid
DIGITS = 12  # to which floats are rounded, so that names are tidy


def axis_values(name: str, values: Any, owner: str) -> Any:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"The {owner}'s {name} = {values!r}, but it must be a list of values: [{values!r}].")
    if isinstance(values, np.ndarray):
        values = values.tolist()
    elif not isinstance(values, range):
        values = list(itertools.islice(values, MOST_COMBINATIONS + 1))
    if not values:
        raise InputError(f"The {owner}'s {name} is empty. Give it at least one value.")
    return values


def tidy_value(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return float(f"{value:.{DIGITS}g}") + 0.0 if type(value) is float else value


def checked_where(where: Any, axes: Mapping[str, Any], owner: str) -> Callable[[dict[str, Any]], object]:
    if not callable(where):
        raise InputError(
            f"where = {where!r}, but it must be a function, such as lambda s, S: s < S, or a Total."
        )
    slots = signature_of(where).parameters.values()
    if any(slot.kind == slot.VAR_KEYWORD for slot in slots):
        return lambda row: where(**row)
    unknown = [slot.name for slot in slots if slot.name not in axes and slot.default is slot.empty]
    refusal = InputError(
        f"where takes {next(iter(unknown), '')!r}, but the {owner}'s axes are {', '.join(axes)}."
    )

    def of_whole_mapping(row: dict[str, Any]) -> object:
        try:
            return where(row)
        except TypeError as error:
            raise refusal from error

    if unknown and len(slots) == 1:
        return of_whole_mapping
    if unknown:
        raise refusal
    named = [slot.name for slot in slots if slot.name in axes]
    return lambda row: where(**{name: row[name] for name in named})
