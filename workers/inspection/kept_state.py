"""What a model can keep from one replication to the next, as it was before the first: for a check to go back to."""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from workers.inspection.reach import Reach, is_dunder, is_own

MOST_ITEMS = 10_000  # in a container that is followed
CACHE = type(functools.cache(len))
_ABSENT = object()


class KeptState:
    def __init__(self, reach: Reach) -> None:
        shared = reach.shared()
        own = [
            value for value in shared if not isinstance(value, type) and is_own(str(type(value).__module__))
        ]
        containers = [value for value in shared if type(value) in (dict, list, set)]
        containers += [vars(value) for value in own if hasattr(value, "__dict__")]
        self._caches = [value for value in shared if type(value) is CACHE and is_own(str(value.__module__))]
        self._containers = [(one, one.copy()) for one in containers if len(one) <= MOST_ITEMS]
        self._classes = [(kind, _attributes(kind)) for kind in reach.classes if is_own(kind.__module__)]
        self._variables = [
            (function.__globals__, name, function.__globals__.get(name, _ABSENT))
            for function in reach.functions
            if is_own(str(function.__module__))
            for name in function.__code__.co_names
        ]

    def empty_caches(self) -> None:
        for cache in self._caches:
            cache.cache_clear()

    @contextlib.contextmanager
    def as_at_first(self) -> Iterator[bool]:
        """It gives whether anything had changed. Caches are emptied; the rest is put back afterwards."""
        changed = any(cache.cache_info().currsize for cache in self._caches)
        self.empty_caches()
        with contextlib.ExitStack() as stack:
            for container, first in self._containers:
                if not _is_same(container, first):
                    stack.callback(_refill, container, container.copy())
                    _refill(container, first)
                    changed = True
            for kind, first in self._classes:
                if not _is_same(now := _attributes(kind), first):
                    stack.callback(_set_attributes, kind, now)
                    _set_attributes(kind, first)
                    changed = True
            for space, name, first in self._variables:
                if space.get(name, _ABSENT) is not first:
                    stack.callback(_set_variable, space, name, space.get(name, _ABSENT))
                    _set_variable(space, name, first)
                    changed = True
            yield changed


def _attributes(kind: type) -> dict[str, Any]:
    return {name: value for name, value in vars(kind).items() if not is_dunder(name)}


def _is_same(now: Any, first: Any) -> bool:
    """By identity, as what they hold may not be comparable."""
    if len(now) != len(first):
        return False
    pairs = zip(now.values(), first.values()) if isinstance(now, dict) else zip(now, first)
    return now == first if isinstance(now, set) else all(one is other for one, other in pairs)


def _refill(container: Any, content: Any) -> None:
    container.clear()
    (container.extend if isinstance(container, list) else container.update)(content)


def _set_attributes(kind: type, wanted: dict[str, Any]) -> None:
    for name, value in (dict.fromkeys(_attributes(kind), _ABSENT) | wanted).items():
        if value is not vars(kind).get(name, _ABSENT):
            delattr(kind, name) if value is _ABSENT else setattr(kind, name, value)


def _set_variable(space: dict[str, Any], name: str, value: Any) -> None:
    space.pop(name, None)
    space.update({} if value is _ABSENT else {name: value})
