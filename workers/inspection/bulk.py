"""Looks through a large container a whole level at a time, at the speed of the garbage collector."""

import gc
from collections import deque
from collections.abc import Callable
from typing import Any

CONTAINERS = (dict, list, tuple, set, frozenset, deque)


def contents(root: Any, is_entered: Callable[[type], bool]) -> dict[int, Any]:
    """By id, the root and every object in it that could hold another.

    It goes into containers, and into objects of the types that `is_entered`.
    """
    found = {id(root): root}
    level = [root]
    while level:
        entered = {kind for kind in set(map(type, level)) if issubclass(kind, CONTAINERS) or is_entered(kind)}
        holders = [value for value in level if type(value) in entered]
        parts = list(filter(gc.is_tracked, gc.get_referents(*holders)))
        by_id = dict(zip(map(id, parts), parts))
        level = [by_id[key] for key in by_id.keys() - found.keys()]
        found.update(by_id)
    return found
