"""Pickles a model so that, on a worker, it is tied to the same things as it is here."""

import contextlib
import functools
import importlib
import io
import linecache
import pickle
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any, ForwardRef

import cloudpickle
import numpy as np

from workers.inspection.generators import GLOBALS, generator_of
from workers.inspection.marks import base_of, offset_in
from workers.inspection.outline import Outline, Place, is_by_name
from workers.inspection.reach import CACHE, Reach
from workers.shipping.lazy_annotations import with_readable_annotations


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


@dataclass(frozen=True)
class Ties:
    """What a worker has of its own, and so is not to be copied."""

    modules: frozenset[str] = frozenset()  # the user's, that it imports
    counterparts: dict[int, Place] = field(default_factory=dict)  # by id, where it has the like of an object
    bases: frozenset[int] = frozenset()  # the ids of arrays whose views must stay views
    left_over: frozenset[int] = frozenset()  # the ids of values that go as None
    replacements: frozenset[int] = frozenset()  # the ids of functions whose names mean others on a worker


def shared_bases(reach: Reach) -> frozenset[int]:
    """The ids of arrays whose memory the model reaches in more than one way."""
    ways: Counter[int] = Counter()
    for value in (reach.shared | reach.given).values():
        if type(value) is np.ndarray:
            base = base_of(value)
            ways[id(value if base is None else base)] += 1
    return frozenset(key for key, count in ways.items() if count > 1)


def dumps(value: Any, ties: Ties) -> bytes:
    file = io.BytesIO()
    kind = _TyingPickler if ties.counterparts else _Pickler  # The first is asked about every object.
    kind(file, ties).dump(value)
    return file.getvalue()


def loads(pickled: bytes, own: Outline) -> Any:
    return _Unpickler(io.BytesIO(pickled), own).load()


def dumps_to_compare(value: Any) -> bytes:
    """Bytes that equal values have in every process, as far as that can be."""
    file = io.BytesIO()
    _ComparingPickler(file, protocol=5).dump(value)
    return file.getvalue()


class _ComparingPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if type(value) is FunctionType or isinstance(value, type):
            return NotImplemented if is_by_name(value) else (str, (value.__qualname__,))
        if generator_of(value) is not None:  # It is seeded for each replication.
            return str, (type(value).__name__,)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, own: Outline) -> None:
        super().__init__(file)
        self._own = own

    def persistent_load(self, place: bytes) -> Any:
        return self._own[pickle.loads(place)].value


class _Variables:
    def __init__(self, module: str) -> None:
        self.module = module

    def __reduce__(self) -> Any:
        return _variables_of, (self.module,)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, ties: Ties) -> None:
        super().__init__(file)
        self._ties = ties

    def _dynamic_function_reduce(self, function: FunctionType) -> Any:
        return super()._dynamic_function_reduce(with_readable_annotations(function))

    def reducer_override(self, value: Any) -> Any:
        for place, generator in enumerate(GLOBALS):
            if value is generator:  # A copy would not be seeded, and every worker would draw the same.
                return _global_generator, (place,)
        if id(value) in self._ties.left_over:
            return type(None), ()
        if type(value) is np.ndarray and id(base := base_of(value)) in self._ties.bases:
            assert base is not None
            return _view, (base, value.shape, value.dtype, offset_in(base, value), value.strides)
        if type(value) is CodeType:  # cloudpickle leaves out the file's name, which tracebacks need.
            lines = {n: linecache.getline(value.co_filename, n) for _, _, n in value.co_lines() if n}
            return _code, (*self.dispatch_table[CodeType](value), value.co_filename, lines)
        if type(value) is CACHE and not (is_by_name(value) and is_importable(value.__module__)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is functools.cached_property:  # It holds a lock.
            return functools.cached_property, (value.func,), {"attrname": value.attrname}
        if (
            type(value) is ForwardRef
        ):  # as in a dataclass's fields. It holds code, or all its module's variables.
            return ForwardRef, (value.__forward_arg__,)
        if id(value) in self._ties.replacements:
            reduced = self._dynamic_function_reduce(value)
        else:
            reduced = super().reducer_override(value)
        if type(value) is FunctionType and reduced is not NotImplemented:
            module = value.__globals__.get("__name__")
            if module in self._ties.modules and value.__globals__ is vars(sys.modules[module]):
                # A lambda or a closure would get a copy of the variables that it shares with its module's functions.
                make, (code, _, *others), (attributes, slots), *rest = reduced
                return (
                    make,
                    (code, _Variables(module), *others),
                    (attributes, slots | {"__globals__": {}}),
                    *rest,
                )
        return reduced


class _TyingPickler(_Pickler):
    def persistent_id(self, value: Any) -> bytes | None:
        place = self._ties.counterparts.get(id(value))
        return None if place is None else pickle.dumps(place)


def _view(base: np.ndarray, shape: Any, dtype: Any, offset: int, strides: Any) -> np.ndarray:
    return np.ndarray(shape, dtype, base.ravel(order="K"), offset, strides)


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
