"""Systems' names, which key the random streams."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from workers.errors import InputError


def distinct(names: list[str]) -> list[str]:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(
                f"Two systems are named {name!r}. Remove the duplicate, or name them differently."
            )
        if not name:
            raise InputError("A system has an empty name. Give it parameters, or pass a mapping with names.")
        seen.add(name)
    return names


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
