"""Parameters as JSON. What JSON cannot hold is described, in words that are the same in every process."""

import hashlib
import inspect
import json
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

# Run folders hold the descriptions, and a later call must match them, so these numbers cannot change.
_MOST_CHARACTERS = 200
_MOST_LEVELS = 8  # of containers within containers
_LEVELS_PER_OBJECT = 3  # Objects may refer to each other without end, so go few deep.
_CHECKSUM_DIGITS = 12


def all_described(parameters: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """Each system's parameters. An object that many share, such as a large table, is read once."""
    known: dict[int, Any] = {}

    def once(value: Any) -> Any:
        if type(value) in (int, str, bool):
            return value
        if isinstance(value, float | np.generic):
            return described(value)
        if id(value) not in known:
            known[id(value)] = described(value)
        return known[id(value)]

    return ({key: once(value) for key, value in given.items()} for given in parameters)


def described(value: Any, depth: int = 0) -> Any:
    kind = type(value)
    if value is None or kind in (int, str, bool) or (kind is float and math.isfinite(value)):
        return value
    if isinstance(value, np.generic) and not isinstance(value.item(), np.generic):
        return described(value.item())
    if depth > _MOST_LEVELS:
        return f"<{kind.__name__}>"
    if isinstance(value, Mapping):
        return {_key(key): described(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item, depth + 1) for item in value]
    try:
        text = _words(value, depth + _LEVELS_PER_OBJECT)
    except Exception:  # Its own __repr__ can fail, and that should not fail the run.
        return f"<{kind.__name__}>"
    if len(text) <= _MOST_CHARACTERS:
        return text
    return f"{text[:_MOST_CHARACTERS]}... (checksum {_checksum(text.encode())})"


def _key(key: Any) -> str:
    return key if type(key) is str else str(described(key))


def leaves_things_out(descriptions: list[dict[str, Any]]) -> bool:
    """Whether other parameters could be described alike, as two closures of one function are."""
    return "<" in json.dumps(descriptions)


def _words(value: Any, depth: int) -> str:
    kind = type(value)
    if isinstance(value, os.PathLike):
        return str(value)
    if isinstance(value, set | frozenset):
        return "{" + ", ".join(sorted(repr(described(item, depth)) for item in value)) + "}"
    if inspect.isroutine(value) or inspect.isclass(value):
        return f"<{getattr(value, '__qualname__', kind.__name__)}>"
    if isinstance(value, np.ndarray) or hasattr(value, "to_numpy"):  # Their own text leaves values out.
        values = np.asarray(value)
        data = _content(values, depth)
        return f"<{kind.__name__} of shape {values.shape}, checksum {_checksum(data)}>"
    if kind.__repr__ is object.__repr__:
        attributes = getattr(value, "__dict__", {})
        public = {key: item for key, item in attributes.items() if not key.startswith("_")}
        return f"<{kind.__name__} {described(public, depth)}>" if public else f"<{kind.__name__}>"
    # Addresses, and the order within a set, differ from one process to the next.
    text = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return re.sub(r"(?<=\{)[^{}\[\]]+(?=\})", lambda items: ", ".join(sorted(items[0].split(", "))), text)


def _content(values: np.ndarray, depth: int) -> bytes:
    if values.dtype.hasobject:  # Its own bytes are addresses.
        return repr(described(values.tolist(), depth)).encode()
    return values.tobytes()


def _checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:_CHECKSUM_DIGITS]
