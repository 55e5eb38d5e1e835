"""Each replication gets its own copy of the parameters, so that what it changes in place reaches no other."""

import copy
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from workers.inspection import bulk
from workers.inspection.generators import generators_among
from workers.inspection.reach import holds_own_state

_IMMUTABLE = (int, float, str, bool, type(None), bytes, np.number, np.bool_)


def is_unchangeable(value: Any) -> bool:
    return isinstance(value, _IMMUTABLE) or (isinstance(value, np.ndarray) and not value.flags.writeable)


def fresh(parameters: Mapping[str, Any], uncopied: dict[int, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The copies, and the generators in them. `uncopied` says by id what to pass in place of a copy."""
    copies = dict(parameters)
    generators: dict[str, Any] = {}
    memo = dict(uncopied)
    for key, value in parameters.items():
        if is_unchangeable(value):
            continue
        known = len(memo)
        try:
            copies[key] = copy.deepcopy(value, memo)
        except Exception:
            # A connection, or a network too deep to copy, is passed as it is. So are its parts, wherever they are.
            return fresh(parameters, uncopied | _parts_of(value))
        new_copies = itertools.islice(memo.values(), known, None)
        for place, generator in enumerate(generators_among(new_copies)):
            generators[f"{key}:{place}"] = generator
    return copies, generators


def cannot_be_copied(parameters: Mapping[str, Any]) -> list[str]:
    return [key for key, value in parameters.items() if not _can_be_copied(value)]


def _can_be_copied(value: Any) -> bool:
    try:
        copy.deepcopy(value)
    except Exception:
        return False
    return True


def _parts_of(value: Any) -> dict[int, Any]:
    parts = bulk.contents(value, holds_own_state)
    generators = [part for part in parts.values() if generators_among([part]) and part is not value]
    for generator in generators:  # Another parameter that holds one still gets a copy, on its own stream.
        del parts[id(generator)]
    return parts
