"""Checks of the numbers that a pool or a model is built with."""

import math
from numbers import Integral, Real
from typing import Any

from workers.errors import InputError


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} = {value!r}, but it must be a whole number, {least} or more.")
    return int(value)


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} = {value!r}, but it must be a number above 0.")
    return float(value)
