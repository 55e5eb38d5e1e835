"""How a model is called: which keywords it takes, and their values in each replication."""

import copy
import difflib
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from workers.errors import InputError
from workers.models import streams

RESERVED = ("rng", "seed", "replication")
_IMMUTABLE = (int, float, str, bool, type(None), bytes, np.number, np.bool_)


def title(function: Any) -> str:
    return getattr(function, "__qualname__", None) or type(function).__name__


def signature(function: Any) -> dict[str, inspect.Parameter]:
    """A decorator's own, together with that of the function inside if it passes keywords on."""
    own = _slots(function, follow_wrapped=False)
    if all(slot.kind != slot.VAR_KEYWORD for slot in own.values()):
        return own
    named = {
        name: slot for name, slot in own.items() if slot.kind not in (slot.VAR_KEYWORD, slot.VAR_POSITIONAL)
    }
    return _slots(function, follow_wrapped=True) | named


def _slots(function: Any, follow_wrapped: bool) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(function, follow_wrapped=follow_wrapped).parameters)
    except (TypeError, ValueError):  # Some compiled functions have none, and may take anything.
        return {"any": inspect.Parameter("any", inspect.Parameter.VAR_KEYWORD)}


def check_call(function: Any, given: Iterable[str], supplied: Iterable[str], system: str) -> None:
    """Refuse a call with the keywords `given`, and any of `supplied`, that could only raise a TypeError."""
    slots = signature(function).values()
    named = [slot.name for slot in slots if slot.kind in (slot.POSITIONAL_OR_KEYWORD, slot.KEYWORD_ONLY)]
    takes = [name for name in named if name not in supplied]
    if not any(slot.kind == slot.VAR_KEYWORD for slot in slots):
        for key in given:
            if key not in takes:
                near = difflib.get_close_matches(key, takes, n=1)
                raise InputError(
                    f"System {system!r} has the parameter {key!r}, which the model {title(function)} does "
                    f"not take. It takes: {', '.join(takes) or 'no parameters'}. "
                    + (f"Did you mean {near[0]!r}?" if near else "Remove it, or add it to the model.")
                )
    for slot in slots:
        if slot.default is not slot.empty or slot.kind in (slot.VAR_KEYWORD, slot.VAR_POSITIONAL):
            continue
        if slot.kind == slot.POSITIONAL_ONLY:
            raise InputError(
                f"The model {title(function)} takes {slot.name!r} by position only, but models are called "
                "by keyword. Wrap it in a function."
            )
        if slot.name in takes and slot.name not in given:
            fix = (
                "A class gets it in __call__, not in __init__."
                if slot.name in RESERVED
                else "Give it to every system, or give it a default. For random numbers, name it rng or seed."
            )
            raise InputError(
                f"The model {title(function)} needs {slot.name!r}, which system {system!r} lacks. {fix}"
            )


def _unchangeable(value: Any) -> bool:
    return isinstance(value, _IMMUTABLE) or (isinstance(value, np.ndarray) and not value.flags.writeable)


def fresh(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """A copy that a model may change in place without the next replication seeing it."""
    copies: dict[str, Any] = {}
    memo: dict[int, Any] = {}
    for key, value in parameters.items():
        try:
            copies[key] = value if _unchangeable(value) else copy.deepcopy(value, memo)
        except Exception:  # A lock or a connection cannot be copied, and still works without Ray.
            copies[key] = value
    return copies


class Caller:
    """Prepares the keywords for each replication of a function."""

    def __init__(self, function: Any) -> None:
        self.named = set(RESERVED).intersection(signature(function))
        self.uses_globals = "rng" not in self.named
        self._stream = streams.Stream()

    def keywords(self, parameters: Mapping[str, Any], key: bytes) -> Callable[[int], dict[str, Any]]:
        """A function from a replication number to its keywords. It also seeds what has to be seeded."""
        mutable = not all(map(_unchangeable, parameters.values()))
        shared = dict(parameters)
        at, digest = self._stream.at, streams.replication_digest
        uses_globals, seeded, numbered = self.uses_globals, "seed" in self.named, "replication" in self.named

        def prepare(replication: int) -> dict[str, Any]:
            keywords = fresh(parameters) if mutable else shared
            if uses_globals:
                streams.seed_globals(digest(key, replication))
            else:
                keywords["rng"] = at(digest(key, replication))
            if seeded:
                keywords["seed"] = streams.small_seed(key, replication)
            if numbered:
                keywords["replication"] = replication
            return keywords

        return prepare
