"""Pickles a model so that, on a worker, it is tied to the same things as it is here."""

import contextlib
import functools
import importlib
import io
import linecache
import sys
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from workers.inspection.generators import GLOBALS
from workers.inspection.kept_state import CACHE


def is_importable(name: str) -> bool:
    """Whether `import` would find this module in a process with the same path. One loaded from a file is not."""
    top = sys.modules.get(name.partition(".")[0])
    if name == "__main__" or name not in sys.modules or top is None:
        return False
    for finder in sys.meta_path:
        if (spec := finder.find_spec(top.__name__, None)) is not None:
            return spec.origin == getattr(top.__spec__, "origin", None)
    return False


@contextlib.contextmanager
def by_value(modules: Iterable[ModuleType]) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def dumps(value: Any, imported: Iterable[str] = ()) -> bytes:
    """`imported` are the modules that workers import, and whose variables they are given."""
    file = io.BytesIO()
    _Pickler(file, set(imported)).dump(value)
    return file.getvalue()


class _Variables:
    def __init__(self, module: str) -> None:
        self.module = module

    def __reduce__(self) -> Any:
        return _variables_of, (self.module,)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, imported: set[str]) -> None:
        super().__init__(file)
        self._imported = imported

    def reducer_override(self, value: Any) -> Any:
        for place, generator in enumerate(GLOBALS):
            if value is generator:  # A copy would not be seeded, and every worker would draw the same.
                return _global_generator, (place,)
        if type(value) is CodeType:  # cloudpickle leaves out the file's name, which tracebacks need.
            lines = {n: linecache.getline(value.co_filename, n) for _, _, n in value.co_lines() if n}
            return _code, (*self.dispatch_table[CodeType](value), value.co_filename, lines)
        if type(value) is CACHE and not is_importable(value.__module__):  # By name, it would not be found.
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # It holds a lock.
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        reduced = super().reducer_override(value)
        if type(value) is FunctionType and reduced is not NotImplemented:
            module = value.__globals__.get("__name__")
            if module in self._imported and value.__globals__ is vars(sys.modules[module]):
                # A lambda or a closure would get a copy of the variables that it shares with its module's functions.
                make, (code, _, *others), (attributes, slots), *rest = reduced
                return (
                    make,
                    (code, _Variables(module), *others),
                    (attributes, slots | {"__globals__": {}}),
                    *rest,
                )
        return reduced


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _variables_of(module: str) -> dict[str, Any]:
    return vars(importlib.import_module(module))


def _global_generator(place: int) -> Any:
    return GLOBALS[place]


def _code(make: Any, arguments: tuple[Any, ...], file: str, lines: dict[int, str]) -> CodeType:
    """With its own lines of source, as the worker may not see the file, or a notebook's cell."""
    known = list(linecache.getlines(file))
    known += ["\n"] * (max(lines, default=0) - len(known))
    for number, line in lines.items():
        known[number - 1] = line
    if known != linecache.getlines(file):
        linecache.cache[file] = (0, None, known, file)
    return make(*arguments).replace(co_filename=file)
