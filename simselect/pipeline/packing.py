"""The user's objects inside our pickles. A parameter that cannot be pickled must not stop the rest from being."""

import contextlib
import pickle
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle

_ALWAYS_PICKLED = (int, float, str, bool, type(None))


class Lost(Exception):
    """An object did not come through a pickle. The message says why."""


@dataclass(frozen=True)
class Packed:
    """An object that may hold code, as a lambda does. Pickles hold this class by its name."""

    data: bytes | None  # None if the object cannot be pickled at all
    python: str  # the version that packed it, as no other can be trusted to run its code
    fault: str = ""  # why there is no data

    @staticmethod
    def of(value: Any) -> "Packed":
        try:
            return Packed(cloudpickle.dumps(value), _this_python())
        except Exception as error:
            return Packed(None, _this_python(), _in_words(error))

    def opened(self) -> Any:
        if self.data is None:
            raise Lost(f"it cannot be pickled ({self.fault})")
        if self.python != _this_python():
            raise Lost(f"it holds code from Python {self.python}, and this is {_this_python()}")
        return loaded(self.data)


def loaded(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except Exception as error:
        raise Lost(f"it cannot be unpickled here ({_in_words(error)})") from None


def packed_parameters(parameters: Mapping[str, Any], known: dict[int, Any]) -> dict[str, Any]:
    """What pickle takes is left as it is, so that a class or an enum's member is still the one that the model knows.

    `known` has what was made of each object before, by its id, so one that many systems share is tried once.
    """
    return {key: _packed_if_needed(value, known) for key, value in parameters.items()}


def _packed_if_needed(value: Any, known: dict[int, Any]) -> Any:
    if type(value) in _ALWAYS_PICKLED:
        return value
    if id(value) not in known:
        known[id(value)] = value if _can_be_pickled(value) else Packed.of(value)
    return known[id(value)]


def _can_be_pickled(value: Any) -> bool:
    with contextlib.suppress(Exception):
        pickle.dumps(value)
        return True
    return False


def opened_parameters(parameters: Mapping[str, Any], known: dict[int, Any]) -> dict[str, Any]:
    """The reverse of `packed_parameters`."""
    opened = dict(parameters)
    for key, value in parameters.items():
        if type(value) is not Packed:
            continue
        if id(value) not in known:
            try:
                known[id(value)] = value.opened()
            except Lost as lost:
                raise Lost(f"The parameter {key!r} was lost in a pickle, as {lost}") from None
        opened[key] = known[id(value)]
    return opened


def _this_python() -> str:
    return f"{sys.version_info.major}.{sys.version_info.minor}"


def _in_words(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"
