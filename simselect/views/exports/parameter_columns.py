"""The systems' parameters, as columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simselect.records import SystemResult
from workers.models.uncertain.sources import array_of


def parameter_columns(systems: Sequence[SystemResult]) -> dict[str, np.ndarray]:
    """Each has a value for every system. Where a system lacks the parameter, that is NaN among numbers, or None."""
    names = dict.fromkeys(name for system in systems for name in system.parameters)
    return {name: _column([system.parameters.get(name) for system in systems]) for name in names}


def _column(values: list[Any]) -> np.ndarray:
    given = [value for value in values if value is not None]
    has_gaps = 0 < len(given) < len(values)
    return np.array(values, float) if has_gaps and array_of(given).dtype.kind in "if" else array_of(values)
