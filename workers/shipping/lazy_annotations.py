"""From Python 3.14, an annotation is worked out when it is read, and may name what only a type checker imports."""

import sys
from types import FunctionType

_KEPT = ("__qualname__", "__module__", "__doc__", "__kwdefaults__", "__dict__")


def with_readable_annotations(function: FunctionType) -> FunctionType:
    """The function itself if cloudpickle can read its annotations. Otherwise a twin that has them as text."""
    if sys.version_info >= (3, 14) and not _has_readable_annotations(function):
        from annotationlib import Format, get_annotations

        twin = _twin_of(function)
        twin.__annotations__ = get_annotations(function, format=Format.STRING)
        return twin
    return function


def _has_readable_annotations(function: FunctionType) -> bool:
    try:
        return function.__annotations__ is not None
    except (NameError, AttributeError):
        return False


def _twin_of(function: FunctionType) -> FunctionType:
    twin = FunctionType(
        function.__code__,
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )
    for name in _KEPT:
        setattr(twin, name, getattr(function, name))
    return twin
