"""Functions that remember: a filled cache, or compiled code. A later change to a variable does not reach these."""

from collections.abc import Iterable
from types import FunctionType
from typing import Any

from workers.inspection.outline import Place, place_of
from workers.inspection.reach import CACHE, Reach, is_own

# By the name of its class, whether a function has been compiled: numba's, and JAX's.
_IS_COMPILED = {
    "CPUDispatcher": lambda function: function.signatures,
    "PjitFunction": lambda function: function._cache_size(),
}


def compilable_among(values: Iterable[Any]) -> list[Any]:
    return [one for one in values if type(one).__name__ in _IS_COMPILED and is_own(str(one.__module__))]


def compiled_among(values: Iterable[Any]) -> list[Any]:
    return [one for one in compilable_among(values) if _IS_COMPILED[type(one).__name__](one)]


def readers_by_variable(functions: Iterable[Any]) -> dict[Place, set[Place]]:
    """Those of the functions that read each variable, in themselves or in what they call."""
    found: dict[Place, set[Place]] = {}
    for function in functions:
        for variable, value in Reach(function.__wrapped__, []).variables.items():
            if type(value) not in (FunctionType, CACHE) and type(value).__name__ not in _IS_COMPILED:
                found.setdefault(variable, set()).add(place_of(function))
    return found
