"""What a model can reach: the functions, classes, module variables and generators that its code leads to.

Nothing is called on the way. The walk goes by names, so the driver and a worker find the same things.
"""

import dis
import functools
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from types import BuiltinMethodType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from workers.inspection import bulk
from workers.inspection.generators import GLOBALS, KINDS, generator_of
from workers.platforms import is_installed
from workers.turns import between_chunks

PLAIN = (int, float, complex, str, bytes, type(None), np.generic)
MOST_ITEMS_WALKED = 1000  # A container with more is looked through in bulk.
CACHE = type(functools.cache(len))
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


def is_own_instance(value: Any) -> bool:
    kind = type(value)
    return is_own(str(kind.__module__)) and not issubclass(kind, type)


def is_large(value: Any) -> bool:
    kind = next((kind for kind in bulk.CONTAINERS if issubclass(type(value), kind)), None)
    return kind is not None and kind.__len__(value) > MOST_ITEMS_WALKED


def holds_own_state(kind: type) -> bool:
    """Whether the walk goes into the attributes of its instances."""
    is_open = kind is SimpleNamespace or not _is_tool(str(kind.__module__).partition(".")[0])
    return is_open and not issubclass(kind, (type, *KINDS))


def _leads_on(kind: type) -> bool:
    """Whether its instances are generators, or may lead to code."""
    callables = (FunctionType, MethodType, BuiltinMethodType, functools.partial, CACHE)
    return issubclass(kind, (*KINDS, *callables, ModuleType)) or str(kind.__module__).startswith(
        "scipy.stats"
    )


def is_dunder(name: Any) -> bool:
    return not isinstance(name, str) or (name.startswith("__") and name.endswith("__"))


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes_in(constant)


@functools.lru_cache(maxsize=2**14)
def _names_in(code: CodeType) -> list[str]:
    return sorted({name for inner in codes_in(code) for name in inner.co_names})


@functools.lru_cache(maxsize=2**14)
def _imported_by(code: CodeType) -> list[str]:
    return [step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"]


class Reach:
    """It covers the user's own code, and the installed packages that this uses directly."""

    def __init__(self, model: Any, parameters: Sequence[Mapping[str, Any]]) -> None:
        with between_chunks():
            self._find(model, parameters, skips_instances=True)
            if self.generators and self._has_skipped_instances:
                # A generator's name is the shortest way to it, and that may lead through one of them.
                self._find(model, parameters, skips_instances=False)

    def _find(self, model: Any, parameters: Sequence[Mapping[str, Any]], skips_instances: bool) -> None:
        self.generators: dict[str, Any] = {}  # that replications share, unlike those in a parameter
        self.parameter_generators: dict[str, Any] = {}
        self.functions: list[FunctionType] = []
        self.classes: list[type] = []
        self.modules: dict[str, ModuleType] = {}  # that are used as such
        self.variables: dict[tuple[str, str], Any] = {}  # by module and name
        self.imports: dict[tuple[str, str], ModuleType] = {}  # the variables that hold a module
        self.shared: dict[int, Any] = {}  # by id, all that the model's code leads to
        self.given: dict[int, Any] = {}  # by id, all that its parameters hold
        self._known_generators = set(map(id, GLOBALS))
        self._skips_instances = skips_instances
        self._has_skipped_instances = False
        self._walk("model", model, shared=True)
        for given in parameters:
            for key, value in given.items():
                if not isinstance(value, PLAIN):
                    self._walk(f"parameter {key}", value, shared=False)

    def known_parameters(self) -> dict[int, Any]:
        """By id, the objects in parameters that the model's code knows too. `is` would not hold for a copy."""
        both = (self.shared[key] for key in self.shared.keys() & self.given.keys())
        return {id(value): value for value in both if type(value) is object or is_own_instance(value)}

    def caches(self) -> list[Any]:
        """The user's own `functools` caches."""
        found = (value for value in self.shared.values() if type(value) is CACHE)
        return [cache for cache in found if is_own(str(cache.__module__))]

    def packages(self) -> frozenset[str]:
        """Those whose modules, functions, classes or objects it holds, or that its own code imports as it runs."""
        values = [*self.shared.values(), *self.given.values(), *self.imports.values()]
        kinds = set(map(type, values))
        named = {kind for kind in kinds if issubclass(kind, FunctionType | ModuleType | type)}
        homes = {str(kind.__module__) for kind in kinds} | {
            _home(one) for one in values if type(one) in named
        }
        for code in self.own_codes():
            homes.update(_imported_by(code))
        return frozenset(home.partition(".")[0] for home in homes)

    def own_codes(self) -> Iterator[CodeType]:
        for function in self.functions:
            if is_own(str(function.__module__)):
                yield from codes_in(function.__code__)

    def _walk(self, name: str, root: Any, shared: bool) -> None:
        waiting: deque[tuple[str, Any, bool, str | None]] = deque([(name, root, shared, None)])
        while waiting:
            name, value, shared, package = waiting.popleft()
            kind = type(value)  # isinstance would wake a lazy proxy.
            shared = shared or issubclass(kind, FunctionType | BuiltinMethodType | ModuleType | type)
            seen = self.shared if shared else self.given
            if id(value) in seen:
                continue
            seen[id(value)] = value
            if (generator := generator_of(value)) is not None:
                self._add_generator(name, generator, shared)
                continue
            home = _home(value)
            if not _is_tool(top := home.partition(".")[0]):
                if not is_own(home) and package not in (None, top):
                    continue
                package = None if is_own(home) else top
            links = self._skim(name, value, seen) if is_large(value) else None
            for link, part in self._links(name, value, home, package) if links is None else links:
                if id(part) not in seen and not issubclass(type(part), PLAIN):
                    waiting.append((link, part, shared, package))

    def _add_generator(self, name: str, generator: Any, shared: bool) -> None:
        if not shared:
            self.parameter_generators.setdefault(name, generator)
        elif id(generator) not in self._known_generators:
            self._known_generators.add(id(generator))
            self.generators[name] = generator

    def _skim(self, name: str, container: Any, seen: dict[int, Any]) -> list[Link] | None:
        """The classes in a large container, if it holds only data. Otherwise None, and it has to be walked."""
        inside = bulk.contents(container, holds_own_state).values()
        kinds = set(map(type, inside))
        if any(map(_leads_on, kinds)):
            return None
        classes = sorted(filter(holds_own_state, kinds), key=lambda kind: (kind.__module__, kind.__name__))
        if classes and not self._skips_instances:
            return None
        if classes:
            self._has_skipped_instances = True
            seen.update((id(value), value) for value in inside if type(value) in classes)
        if any(issubclass(kind, type) for kind in kinds):
            classes += [value for value in inside if issubclass(type(value), type)]
        return [(name, kind) for kind in classes]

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
        names = _names_in(function.__code__)
        yield from self._variables(function.__globals__, names)
        # `config.rate` is two names, and `import config` may be inside the function.
        imported = [sys.modules[key] for key in names if key in sys.modules and is_own(key)]
        modules: list[Any] = [
            *imported,
            *(function.__globals__[key] for key in names if key in function.__globals__),
        ]
        for module in modules:
            if issubclass(type(module), ModuleType) and _may_enter(module.__name__, package):
                yield from self._module(module, names)
                inner = (vars(module).get(key) for key in names)
                known = set(map(id, modules))
                modules += [
                    one for one in inner if issubclass(type(one), ModuleType) and id(one) not in known
                ]

    def _module(self, module: ModuleType, names: list[str]) -> Iterator[Link]:
        if names:
            self.modules[module.__name__] = module
        yield from self._variables(vars(module), names)

    def _variables(self, space: dict[str, Any], names: list[str]) -> Iterator[Link]:
        module = str(space.get("__name__"))
        for key in sorted(space) if BY_ANY_NAME.intersection(names) and is_own(module) else names:
            if key not in space or is_dunder(key):
                continue
            if issubclass(type(space[key]), ModuleType):
                self.imports[module, key] = space[key]
            else:
                self.variables[module, key] = space[key]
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
