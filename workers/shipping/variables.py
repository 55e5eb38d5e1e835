"""The variables that a model reaches in imported modules. A worker's fresh import would miss changes to them."""

import abc
import dis
import importlib
import io
import os
import re
import sys
import tempfile
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from workers.errors import InputError
from workers.inspection.reach import PLAIN, Reach, attributes, is_dunder, is_own
from workers.shipping.pickling import dumps, is_importable

ABSENT: Any = object()
DEEPEST = 6  # steps into a value that cannot be pickled whole


@dataclass(frozen=True)
class Variable:
    module: str
    steps: tuple[Any, ...]  # keys of mappings and tuples, and attributes of anything else
    kind: str
    value: tuple[Any, ...]  # empty if it cannot be sent
    folder: str  # of its module, on the driver

    def __str__(self) -> str:
        return ".".join(map(str, (self.module, *self.steps)))


def imported_modules(reach: Reach) -> set[str]:
    """Those that a worker imports in any case. A lambda's or a closure's is not: it is sent by value."""
    named = {thing.__module__ for thing in [*reach.functions, *reach.classes] if _is_by_name(thing)}
    return set(filter(is_importable, named | set(reach.modules)))


def variables_of(reach: Reach, imported: set[str]) -> list[Variable]:
    places: list[tuple[str, tuple[Any, ...]]] = [(module, (name,)) for module, name in reach.variables]
    for kind in filter(_is_by_name, reach.classes):
        if type(kind) in (type, abc.ABCMeta):
            names = (name for name in vars(kind) if not is_dunder(name))
            places += [(kind.__module__, (*kind.__qualname__.split("."), name)) for name in names]
    for function in filter(_is_by_name, reach.functions):
        cells = [("__closure__", at, "cell_contents") for at in range(len(function.__closure__ or ()))]
        for steps in [("__defaults__",), ("__kwdefaults__",), *cells] if is_own(function.__module__) else ():
            places.append((function.__module__, (*function.__qualname__.split("."), *steps)))
    found = [one for module, steps in places if module in imported for one in _at(module, steps, imported)]
    # What the model assigns itself, such as a SimPy environment, is only left over from an earlier run.
    assigned = {
        (function.__module__, step.argval)
        for function in reach.functions
        if is_own(str(function.__module__))
        for step in dis.get_instructions(function)
        if step.opname == "STORE_GLOBAL"
    }
    left_over = {(one.module, one.steps[0]) for one in found if not one.value} & assigned
    return [one for one in found if (one.module, one.steps[0]) not in left_over]


def _at(module: str, steps: tuple[Any, ...], imported: set[str]) -> Iterator[Variable]:
    value = _follow(sys.modules[module], steps)
    is_plain = issubclass(type(value), PLAIN)
    if value is ABSENT or not (is_own(module) or (is_plain and not str(steps[-1]).startswith("_"))):
        return  # Of an installed package, only the plain settings are sent.
    is_sent = is_plain or _can_be_sent(value, imported)
    yield Variable(module, steps, _kind(value), (value,) * is_sent, _folder(sys.modules[module]))
    if not is_sent and len(steps) < DEEPEST:
        inside = value if type(value) is dict else attributes(value) if is_own(type(value).__module__) else {}
        for key in [key for key in inside if isinstance(key, PLAIN)]:
            yield from _at(module, (*steps, key), imported)


def _can_be_sent(value: Any, imported: set[str]) -> bool:
    kind = type(value)
    if issubclass(kind, io.IOBase | np.memmap | tempfile.TemporaryDirectory) or kind is type(os.environ):
        return False
    if kind is not FunctionType and "__wrapped__" in attributes(
        value
    ):  # A copy would lose what it has compiled.
        return False
    try:
        dumps(value, imported)
    except Exception:
        return False
    return True


def _is_by_name(thing: Any) -> bool:
    module = sys.modules.get(thing.__module__)
    return module is not None and _follow(module, thing.__qualname__.split(".")) is thing


def _kind(value: Any) -> str:
    if type(value) is FunctionType:
        return f"function {value.__code__.co_qualname}"
    inner = None if issubclass(type(value), (*PLAIN, type)) else attributes(value).get("__wrapped__")
    return type(value).__name__ + (f" of {_kind(inner)}" if type(inner) is FunctionType else "")


def _folder(module: ModuleType) -> str:
    return os.path.dirname(vars(module).get("__file__") or "")


def _follow(holder: Any, steps: Any) -> Any:
    for step in steps:
        holder = _get(holder, step)
    return holder


def _is_mapping(holder: Any) -> bool:
    return type(holder) is dict or holder is os.environ


def _get(holder: Any, key: Any) -> Any:
    try:
        if _is_mapping(holder) or type(holder) is tuple:
            return holder[key]
        return vars(holder)[key] if isinstance(holder, type | ModuleType) else getattr(holder, key)
    except (LookupError, AttributeError, TypeError, ValueError):
        return ABSENT


def _set(holder: Any, key: Any, value: Any) -> None:
    if _is_mapping(holder):
        mapping: MutableMapping[Any, Any] = holder
        mapping.pop(key) if value is ABSENT else mapping.update({key: value})
    elif value is ABSENT:
        delattr(holder, key)
    elif isinstance(holder, type):
        setattr(holder, key, value)
    else:
        object.__setattr__(holder, key, value)  # A frozen dataclass refuses setattr.


class Overlay:
    """One job's values, laid over a worker's own. `swap` puts them in, and the next `swap` takes them out."""

    def __init__(self) -> None:
        self._entries: list[list[Any]] = []
        self._is_in = True

    def put(self, holder: Any, key: Any, value: Any) -> None:
        self._entries.append([holder, key, value])
        self._exchange(self._entries[-1])

    def swap(self) -> None:
        for entry in reversed(self._entries) if self._is_in else self._entries:
            self._exchange(entry)
        self._is_in = not self._is_in

    @staticmethod
    def _exchange(entry: list[Any]) -> None:
        holder, key, value = entry
        entry[2] = _get(holder, key)
        if entry[2] is not value:
            _set(holder, key, value)


def lay(variables: list[Variable], overlay: Overlay) -> None:
    for variable in variables:
        module = importlib.import_module(variable.module)
        holder, key = _follow(module, variable.steps[:-1]), variable.steps[-1]
        if holder is not ABSENT and _is_workers_own(_get(holder, key), variable, _folder(module)):
            continue
        if holder is not ABSENT and variable.value:
            overlay.put(holder, key, variable.value[0])
        if _kind(_get(holder, key)) != variable.kind and not str(key).startswith("_"):
            raise InputError(
                f"{variable} was changed after its module was imported, and its new value ({variable.kind}) cannot "
                "be sent to the workers. Set it inside the model, or in its module; or use workers=0."
            )


def _is_workers_own(value: Any, variable: Variable, folder: str) -> bool:
    """Whether the module gave it a value that is meant to differ between processes or nodes."""
    if type(value) is int:
        return value == os.getpid() and "pid" in str(variable.steps[-1]).lower()
    if not issubclass(type(value), str | os.PathLike):
        return False
    text = os.fsdecode(value)
    if re.search(rf"(?<!\d){os.getpid()}(?!\d)", text):
        return True
    if folder and text.startswith(folder):
        return folder != variable.folder
    # What `tempfile` makes: its prefix and eight random characters.
    return (
        re.match(rf"{re.escape(tempfile.gettempdir())}[/\\]{tempfile.gettempprefix()}\w{{8}}", text)
        is not None
    )
