"""Systems' names, which key the random streams."""

import logging
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from procedures.core.wording import counted
from workers.errors import InputError


def distinct(names: list[str]) -> list[str]:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"Two systems are named {name!r}. Remove one, or name them differently.")
        if not name:
            raise InputError("A system has an empty name. Give it parameters, or pass a mapping with names.")
        seen.add(name)
    return names


def first_places(rows: Iterable[Hashable]) -> list[int]:
    """The place of each row that does not repeat an earlier one."""
    places: dict[Hashable, int] = {}
    for place, row in enumerate(rows):
        places.setdefault(row, place)
    return list(places.values())


def announce_shared(rows: int, systems: int) -> None:
    if systems < rows:
        logging.getLogger("simselect").info(
            f"The {rows:,} rows of designs are {counted(systems, 'system')}, as a repeated row is run only once."
        )


def without_repeats(
    names: list[str], parameters: list[Mapping[str, Any]]
) -> tuple[list[str], list[Mapping[str, Any]]]:
    """Rows are one system if they have the same name and exactly the same parameters."""
    if len(set(names)) == len(names):
        return names, parameters
    exact = (frozenset((key, _exact(value)) for key, value in given.items()) for given in parameters)
    places = first_places(zip(names, exact))
    kept = distinct([names[place] for place in places])
    announce_shared(len(names), len(kept))
    return kept, [parameters[place] for place in places]


def _exact(value: Any) -> Hashable:
    """It tells 1 from "1", which a name does not. An object of any other kind is the same only as itself."""
    if isinstance(value, list | tuple):
        return type(value), tuple(map(_exact, value))
    plain = value.item() if isinstance(value, np.generic) else value
    return repr(plain) if plain is None or type(plain) in (int, float, str, bool) else id(value)


def name_of(parameters: Mapping[str, Any]) -> str:
    return ", ".join([f"{key}={_nameable(key, value)}" for key, value in parameters.items()])


def _nameable(key: str, value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (int, float, str, bool):
        return value
    if isinstance(value, list | tuple):
        return [_nameable(key, item) for item in value]
    raise InputError(
        f"The parameter {key!r} is a {type(value).__name__}, which cannot go into a system's name. Name the "
        f"systems yourself, with a mapping: {{'first': {{{key!r}: ...}}, ...}}."
    )
