"""What a model can reach: the functions, classes, module variables and generators that its code leads to.

Nothing is called on the way. The walk goes by names, so the driver and a worker find the same things.
"""

import functools
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from workers.inspection.generators import GLOBALS, generator_of
from workers.platforms import is_installed

PLAIN = (int, float, complex, str, bytes, type(None), np.generic)
MOST_VISITED = 200_000
BY_ANY_NAME = {"getattr", "globals", "vars", "__dict__"}  # Code that uses these may read any variable.
# Packages that hold no model's settings.
TOOLS = {
    "numpy",
    "scipy",
    "pandas",
    "polars",
    "numba",
    "torch",
    "jax",
    "matplotlib",
    "pydantic",
    "pytest",
    "ray",
}
OURS = {"simselect", "orchestrator", "procedures", "workers"}

Link = tuple[str, Any]  # a name that is the same in every process, and what it leads to


@functools.cache
def _is_tool(package: str) -> bool:
    return package in TOOLS | OURS or package in sys.stdlib_module_names


@functools.cache
def is_installed_file(file: str) -> bool:
    return is_installed(Path(file))


def is_own(module: str) -> bool:
    """Whether it is the user's own, and not installed."""
    if _is_tool(module.partition(".")[0]):
        return False
    file = str(getattr(sys.modules.get(module), "__dict__", {}).get("__file__"))
    return module == "__main__" or not is_installed_file(file)


def is_dunder(name: Any) -> bool:
    return not isinstance(name, str) or (name.startswith("__") and name.endswith("__"))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


class Reach:
    """It covers the user's own code, and the installed packages that this uses directly."""

    def __init__(self, model: Any, parameters: Iterable[Mapping[str, Any]]) -> None:
        self.generators: dict[
            str, Any
        ] = {}  # that replications share, as they are not copied with a parameter
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.modules: dict[str, ModuleType] = {}  # that are used as such
        self.variables: dict[tuple[str, str], None] = {}  # by module and name
        self._seen: dict[tuple[int, bool], Any] = {}
        self._walk("model", model, shared=True)
        for given in parameters:
            for key, value in given.items():
                if not isinstance(value, PLAIN) and len(self._seen) < MOST_VISITED:
                    self._walk(f"parameter {key}", value, shared=False)

    def shared(self) -> list[Any]:
        """All that replications share."""
        return [value for (_, shared), value in self._seen.items() if shared]

    def tokens(self) -> dict[int, Any]:
        """By id, the plain objects that the model's code knows. A copy of one would not be equal to it."""
        return {
            id(value): value
            for value in self.shared()
            if type(value).__eq__ is object.__eq__
            and (type(value) is object or is_own(str(type(value).__module__)))
            and all(issubclass(type(part), PLAIN) for part in attributes(value).values())
        }

    def _walk(self, name: str, root: Any, shared: bool) -> None:
        waiting: deque[tuple[str, Any, bool, str | None]] = deque([(name, root, shared, None)])
        while waiting and len(self._seen) < MOST_VISITED:
            name, value, shared, package = waiting.popleft()
            kind = type(value)  # isinstance would wake a lazy proxy.
            shared = shared or issubclass(kind, FunctionType | BuiltinMethodType | ModuleType | type)
            if (id(value), shared) in self._seen:
                continue
            self._seen[id(value), shared] = value
            if (generator := generator_of(value)) is not None:
                if shared and all(generator is not known for known in (*GLOBALS, *self.generators.values())):
                    self.generators[name] = generator
                continue
            home = _home(value)
            if not _is_tool(top := home.partition(".")[0]):
                if not is_own(home) and package not in (None, top):
                    continue
                package = None if is_own(home) else top
            for link, part in self._links(name, value, home, package):
                if not issubclass(type(part), PLAIN):
                    waiting.append((link, part, shared, package))

    def _links(self, name: str, value: Any, home: str, package: str | None) -> Iterator[Link]:
        kind, is_open = type(value), not _is_tool(home.partition(".")[0])
        if kind is FunctionType:
            yield from self._function(name, value, is_open, package)
        elif issubclass(kind, ModuleType):
            yield from self._module(value, list(vars(value)) if is_own(home) else [])
        elif issubclass(kind, type) and is_open:
            self.classes.append(value)
            yield from (
                (f"{home}.{value.__qualname__}.{key}", part) for key, part in sorted(vars(value).items())
            )
            yield from ((name, base) for base in value.__bases__)
        elif not issubclass(kind, type):
            yield from (
                (f"{name}.{key}", part)
                for key, part in _parts(value, is_open or home.startswith("scipy.stats"))
            )

    def _function(
        self, name: str, function: FunctionType, is_open: bool, package: str | None
    ) -> Iterator[Link]:
        for key, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
            try:
                yield f"{name}.{key}", cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        if not is_open:
            return
        self.functions.append(function)
        held = {"defaults": function.__defaults__, "keywords": function.__kwdefaults__, **vars(function)}
        yield from ((f"{name}.{key}", part) for key, part in held.items())
        names = sorted({key for code in codes_in(function.__code__) for key in code.co_names})
        yield from self._variables(function.__globals__, names)
        # `config.rate` is two names, and `import config` may be inside the function.
        imported = [sys.modules[key] for key in names if key in sys.modules and is_own(key)]
        modules: list[Any] = [*imported, *(function.__globals__.get(key) for key in names)]
        for module in modules:
            if issubclass(type(module), ModuleType) and _may_enter(module.__name__, package):
                yield from self._module(module, names)
                inner = (vars(module).get(key) for key in names)
                modules += [
                    part for part in inner if issubclass(type(part), ModuleType) and part not in modules
                ]

    def _module(self, module: ModuleType, names: list[str]) -> Iterator[Link]:
        if names:
            self.modules[module.__name__] = module
        yield from self._variables(vars(module), names)

    def _variables(self, space: dict[str, Any], names: list[str]) -> Iterator[Link]:
        module = str(space.get("__name__"))
        for key in sorted(space) if BY_ANY_NAME.intersection(names) and is_own(module) else names:
            if key in space and not is_dunder(key) and not issubclass(type(space[key]), ModuleType):
                self.variables[module, key] = None
                yield f"{module}.{key}", space[key]


def _may_enter(module: str, package: str | None) -> bool:
    top = module.partition(".")[0]
    return not _is_tool(top) and (is_own(module) or package in (None, top))


def _home(value: Any) -> str:
    kind = type(value)
    if kind is FunctionType:
        return str(value.__globals__.get("__name__"))
    if issubclass(kind, ModuleType):
        return str(vars(value).get("__name__"))
    return str(value.__module__ if issubclass(kind, type) else kind.__module__)


def attributes(value: Any) -> dict[str, Any]:
    """An instance's own, without going through its class's code."""
    try:
        state: Any = object.__getstate__(value)
    except Exception:
        return {}
    return {**(state[0] or {}), **state[1]} if isinstance(state, tuple) else state or {}


def _parts(value: Any, is_open: bool) -> Iterator[tuple[Any, Any]]:
    kind = type(value)
    if issubclass(kind, dict):
        yield from (
            (key if isinstance(key, PLAIN) else at, part) for at, (key, part) in enumerate(dict.items(value))
        )
        yield from enumerate(dict.keys(value))
    elif issubclass(kind, list | tuple | deque):
        yield from ((at, part) for at, part in enumerate(value) if not issubclass(type(part), PLAIN))
    elif issubclass(kind, MethodType | BuiltinMethodType):
        yield from (("self", value.__self__), ("function", getattr(value, "__func__", None)))
    elif issubclass(kind, functools.partial):
        yield from (("function", value.func), ("arguments", value.args), ("keywords", value.keywords))
    elif issubclass(kind, staticmethod | classmethod | property):
        yield "function", value.fget if kind is property else getattr(value, "__func__", None)
    held = attributes(value)
    if is_open or kind.__name__ == "SimpleNamespace":
        yield from [*held.items(), ("class", kind)]
    else:
        yield "function", held.get("__wrapped__")
