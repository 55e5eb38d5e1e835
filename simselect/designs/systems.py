"""The systems to compare, from a grid, a list, a mapping or a table of designs."""

import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from procedures.core.procedure import MOST_SYSTEMS
from procedures.core.total import TooIrregular
from simselect.data.design_table import read_designs
from simselect.data.names import distinct, name_of, without_repeats
from simselect.designs.axes import MOST_COMBINATIONS, axis_values, checked_where
from simselect.designs.space import Space
from simselect.designs.total import Total, designs_at, summed_axes
from workers.errors import InputError


@dataclass(frozen=True)
class Systems:
    names: list[str]
    parameters: list[Mapping[str, Any]]
    space: Space | None = None  # to be searched; the others are then only a few of its designs
    as_typed: Sequence[Mapping[str, Any]] = ()  # what a program gets in place of some parameters from a table


def grid(where: Callable[..., object] | Total | None = None, **axes: Iterable[Any]) -> list[dict[str, Any]]:
    """Every combination of the axes' values, as a list of systems.

    Args:
        where: Keeps only some combinations. It is a `Total`, or a function of the axes that it names.
        **axes: The values of each parameter.

    Example:
        simselect.grid(s=[20, 40], S=[40, 60], where=lambda s, S: s < S)
    """
    return combinations(axes, where)


def combinations(
    axes: Mapping[str, Any], where: Callable[..., object] | Total | None = None
) -> list[dict[str, Any]]:
    if not axes:
        raise InputError(
            "The grid has no axes. Give a list of values for each parameter, such as s=[20, 40]."
        )
    values = [axis_values(name, axis, "grid") for name, axis in axes.items()]
    if isinstance(where, Total):
        return _meeting(where, dict(zip(axes, values)))
    size = math.prod(map(len, values))
    limit = MOST_SYSTEMS if where is None else MOST_COMBINATIONS
    if size > limit:
        lengths = " x ".join(f"{len(axis):,} of {name}" for name, axis in zip(axes, values))
        raise InputError(
            f"The grid has {size:,} combinations ({lengths}); the limit is {limit:,}. Use fewer values, or "
            "search them with space."
        )
    rows = (dict(zip(axes, row)) for row in itertools.product(*values))
    if where is None:
        return list(rows)
    return list(itertools.islice(filter(checked_where(where, axes, "grid"), rows), MOST_SYSTEMS + 1))


def _meeting(total: Total, axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    try:
        rows = summed_axes(total, axes, "grid").listed(MOST_SYSTEMS, MOST_COMBINATIONS)
    except TooIrregular:
        raise InputError(
            "The grid's steps are too irregular to list the combinations that meet its Total. Use fewer values, or "
            "even steps."
        ) from None
    if rows is None:
        raise InputError(
            f"Over {MOST_SYSTEMS:,} of the grid's combinations meet its Total, which is the limit. Use fewer values, "
            "or search them with space."
        )
    return designs_at(rows, axes)


def as_spelt(keys: list[str], header: str) -> str:
    same = {key for key in keys if key.casefold() == header.casefold()}
    return same.pop() if len(same) == 1 else header


def read_systems(systems: Any, keys: Iterable[str] = (), for_program: bool = False) -> Systems:
    """A table's headers may be the `keys` that are wanted in another letter case."""
    if isinstance(systems, Space):
        raise InputError(
            "A space can be searched only with a model, by select or a Selection. Here, list the designs with grid."
        )
    as_typed: Sequence[Mapping[str, Any]] = ()
    is_file = isinstance(systems, str | os.PathLike)
    if is_file or hasattr(systems, "columns"):
        names, parameters, as_typed = read_designs(systems, partial(as_spelt, list(keys)), for_program)
    elif isinstance(systems, Mapping):
        names = [str(name) for name in systems]
        parameters = list(systems.values())
    elif isinstance(systems, Iterable):
        names = []
        parameters = list(itertools.islice(systems, MOST_SYSTEMS + 1))
    else:
        raise InputError(
            f"systems is a {type(systems).__name__}, but it must be a mapping of names to parameters, a "
            "list of parameter mappings such as grid(...) gives, or a table of designs: a path or a DataFrame."
        )
    if len(parameters) > MOST_SYSTEMS:
        raise InputError(f"systems has more than {MOST_SYSTEMS:,}, which is the limit. Compare fewer.")
    for place, given in enumerate(parameters):
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise InputError(
                f"System {names[place] if names else place + 1!r} is {given!r:.100}, but it must be a mapping "
                "of the model's parameters to their values, such as {'beds': 40}."
            )
    names = names or [name_of(given) for given in parameters]
    rows: list[Mapping[str, Any]] = list(parameters)
    if not is_file:  # A file's repeats are gone already. They go by its cells, in which 1.1 is not 1.10.
        names, rows = without_repeats(names, rows)
    return Systems(distinct(names), rows, as_typed=as_typed)
