"""Which variables the model's own code sets. What these hold may only be left over from an earlier run."""

import dis
from collections.abc import Iterator
from functools import cached_property
from types import CodeType

from workers.inspection.outline import Place
from workers.inspection.reach import Reach, codes_in, is_own

_ADDERS = ("append", "add", "setdefault", "update")
_ANY_KEY = ...


class Assignments:
    """It goes by names alone, so it can take another object's attribute for the one that is asked about."""

    def __init__(self, reach: Reach) -> None:
        self._reach = reach

    def writers(self, place: Place) -> set[CodeType]:
        """The functions that assign to the place, or to what holds it, or that add to it."""
        keys = [("global", *place[:2]), *(("attribute", step) for step in place[1:])]
        keys += [("item", holder, key) for holder, key in zip(place[1:], place[2:])]
        keys += [("item", holder, _ANY_KEY) for holder in place[1:]]
        return {code for key in keys for code in self._writers.get(key, ())}

    def is_rebound(self, variable: Place) -> bool:
        return ("global", *variable) in self._writers

    @cached_property
    def _writers(self) -> dict[Place, set[CodeType]]:
        found: dict[Place, set[CodeType]] = {}
        for function in self._reach.functions:
            module = str(function.__globals__.get("__name__"))
            for code in codes_in(function.__code__) if is_own(module) else ():
                for key in _stored_by(code, module):
                    found.setdefault(key, set()).add(code)
        return found


def _stored_by(code: CodeType, module: str) -> Iterator[Place]:
    yield "attribute", code.co_name  # as a cached_property does
    steps = list(dis.get_instructions(code))
    for second_last, last, step in zip(steps, steps[1:], steps[2:]):
        if step.opname == "STORE_GLOBAL":
            yield "global", module, step.argval
        elif step.opname == "STORE_ATTR" and code.co_name != "__init__":
            yield "attribute", step.argval
        elif step.opname == "STORE_SUBSCR" and second_last.opcode in dis.hasname:
            yield "item", second_last.argval, last.argval if last.opname == "LOAD_CONST" else _ANY_KEY
        elif step.opcode in dis.hasname and step.argval in _ADDERS and last.opcode in dis.hasname:
            yield "item", last.argval, _ANY_KEY
