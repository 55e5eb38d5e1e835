"""The systems to compare, from a grid, a list, a mapping or a table of designs."""

import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from procedures.core.procedure import MOST_SYSTEMS
from simselect.data.design_table import read_designs
from simselect.data.names import distinct, name_of
from workers.errors import InputError

MOST_COMBINATIONS = 50_000_000  # that `where` is asked about


@dataclass(frozen=True)
class Systems:
    names: list[str]
    parameters: list[Mapping[str, Any]]


def grid(where: Callable[..., object] | None = None, **axes: Iterable[Any]) -> list[dict[str, Any]]:
    """Every combination of the axes' values, as a list of systems.

    Args:
        where: Keeps only some combinations. It is called with the axes that it names.
        **axes: The values of each parameter.

    Example:
        simselect.grid(s=[20, 40], S=[40, 60], where=lambda s, S: s < S)
    """
    return combinations(axes, where)


def combinations(axes: Mapping[str, Any], where: Callable[..., object] | None = None) -> list[dict[str, Any]]:
    if not axes:
        raise InputError(
            "The grid has no axes. Give a list of values for each parameter, such as s=[20, 40]."
        )
    values = [_axis(name, axis) for name, axis in axes.items()]
    size = math.prod(map(len, values))
    limit = MOST_SYSTEMS if where is None else MOST_COMBINATIONS
    if size > limit:
        lengths = " x ".join(f"{len(axis):,} of {name}" for name, axis in zip(axes, values))
        raise InputError(
            f"The grid has {size:,} combinations ({lengths}); the limit is {limit:,}. Use fewer values."
        )
    rows = (dict(zip(axes, row)) for row in itertools.product(*values))
    if where is None:
        return list(rows)
    return list(itertools.islice(filter(_test(where, axes), rows), MOST_SYSTEMS + 1))


def _axis(name: str, values: Any) -> Any:
    if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"The grid's {name} = {values!r}, but it must be a list of values: [{values!r}].")
    if isinstance(values, np.ndarray):
        values = values.tolist()
    elif not isinstance(values, range):
        values = list(itertools.islice(values, MOST_COMBINATIONS + 1))
    if not values:
        raise InputError(f"The grid's {name} is empty. Give it at least one value.")
    return values


def _test(where: Any, axes: Mapping[str, Any]) -> Callable[[dict[str, Any]], object]:
    if not callable(where):
        raise InputError(f"where = {where!r}, but it must be a function, such as lambda s, S: s < S.")
    slots = inspect.signature(where).parameters.values()
    if any(slot.kind == slot.VAR_KEYWORD for slot in slots):
        return lambda row: where(**row)
    unknown = [slot.name for slot in slots if slot.name not in axes and slot.default is slot.empty]
    refusal = InputError(
        f"where takes {next(iter(unknown), '')!r}, but the grid's axes are {', '.join(axes)}."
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


def _as_spelt(keys: list[str], header: str) -> str:
    same = {key for key in keys if key.casefold() == header.casefold()}
    return same.pop() if len(same) == 1 else header


def read_systems(systems: Any, keys: Iterable[str] = ()) -> Systems:
    """A table's headers may be the `keys` that are wanted in another letter case."""
    if isinstance(systems, str | os.PathLike):
        named, rows = read_designs(Path(systems), partial(_as_spelt, list(keys)))
        return read_systems(rows) if named is None else Systems(distinct(named), list(rows))
    if isinstance(systems, Mapping):
        names, parameters = [str(name) for name in systems], list(systems.values())
    elif isinstance(systems, Iterable) and not hasattr(systems, "columns"):
        names, parameters = [], list(itertools.islice(systems, MOST_SYSTEMS + 1))
    else:
        raise InputError(
            f"systems is a {type(systems).__name__}, but it must be a mapping of names to parameters, or a "
            "list of parameter mappings such as grid(...) or a DataFrame's to_dict('records') gives."
        )
    if len(parameters) > MOST_SYSTEMS:
        raise InputError(f"systems has more than {MOST_SYSTEMS:,}, which is the limit. Compare fewer.")
    for place, given in enumerate(parameters):
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise InputError(
                f"System {names[place] if names else place + 1!r} is {given!r:.100}, but it must be a mapping "
                "of the model's parameters to their values, such as {'beds': 40}."
            )
    return Systems(distinct(names or [name_of(given) for given in parameters]), parameters)
