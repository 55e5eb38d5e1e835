"""The systems' parameters, as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simselect.records import SystemResult

MOST_EXACT = 2**53  # A float holds every whole number up to this.


def parameter_columns(systems: Sequence[SystemResult]) -> dict[str, np.ndarray]:
    """Each has a value for every system. Where a system lacks the parameter, that is NaN among numbers, or None."""
    names = dict.fromkeys(name for system in systems for name in system.parameters)
    return {name: _column([system.parameters.get(name) for system in systems]) for name in names}


def _column(values: list[Any]) -> np.ndarray:
    kinds = set(map(type, values))
    is_exact = all(abs(value) <= MOST_EXACT for value in values if type(value) is int)
    if is_exact and kinds in ({int}, {bool}):
        return np.array(values)
    if is_exact and kinds & {int, float} and kinds <= {int, float, type(None)}:
        return np.array(values, float)
    return np.fromiter(values, object, len(values))
