"""What every kind of model offers, and the two plain kinds: functions and classes."""

import functools
import inspect
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from time import perf_counter
from types import MethodType
from typing import Any, ClassVar

from workers import streams
from workers.arguments import RESERVED, Caller, check_call, fresh, title
from workers.errors import InputError
from workers.messages import Job
from workers.output import Output

SETUP_STREAM = 2**64 - 1  # the replication number whose stream seeds the global generators for a set-up


class Sampler:
    """A model at work for one job on one worker."""

    uses_globals: bool  # the global random generators

    def set_up(self, system: int, start: int) -> bool:
        """Get ready to run the system from `start`. Return whether that took a set-up."""
        return False

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        """Add replications to the output: one at least, and then until `stop` or the deadline."""
        raise NotImplementedError

    def again(self, system: int, output: Output) -> None:
        """Add replication 0 once more. A class's instance is kept, to catch state that it carries over."""
        self.fill(system, 0, 1, output, 0)

    def ignores_stream(self, system: int) -> bool:
        """Whether it does so in a way that would not show as constant output."""
        return False


class Model:
    function: Any
    reserved: ClassVar[tuple[str, ...]] = RESERVED
    sets_up: ClassVar[bool] = False  # A worker pays to take on a system, and keeps it.
    one_run: ClassVar[bool] = False  # A system's observations come from one run, in order.

    @property
    def grain(self) -> int:
        """How many replications one call makes."""
        return 1

    def setup_steps(self, start: int) -> int:
        """How many timeouts a worker may take to get a system ready for replication `start`."""
        return int(self.sets_up)

    def shape(self) -> dict[str, int]:
        """The settings that decide what one observation is."""
        return {}

    def files(self) -> list[str]:
        """Paths of files, other than Python's, that may hold its source."""
        return []

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        check_call(self.function, keys, self.reserved, system)

    def sampler(self, job: Job, resident: int) -> Sampler:
        raise NotImplementedError

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        """Refuse systems that the model cannot be called with."""
        seen = set()
        for name, given in zip(names, parameters):
            if (keys := tuple(given)) in seen:
                continue
            seen.add(keys)
            for key in keys:
                if key in self.reserved:
                    raise InputError(
                        f"System {name!r} has the parameter {key!r}, but simselect supplies that itself, for "
                        "each replication. Remove it, or rename it if it means something else."
                    )
            self.check_keys(keys, name)


def as_model(model: Any) -> Model:
    if isinstance(model, Model):
        return model
    if not callable(model):
        raise InputError(f"model = {model!r:.100}, but it must be a function or class. Pass it uncalled.")
    if inspect.isgeneratorfunction(model):
        raise InputError(
            f"The model {title(model)} is a generator. For one long run, use SteadyState(function, batch=...), "
            "or set batch in the study's [model]. Otherwise wrap it in a function that returns a number."
        )
    if inspect.iscoroutinefunction(model):
        raise InputError(f"The model {title(model)} is async. Wrap it in a function that calls asyncio.run.")
    return Class(model) if inspect.isclass(unwrapped(model)) else Function(model)


def unwrapped(function: Any) -> Any:
    return unwrapped(function.func) if isinstance(function, functools.partial) else function


def key_of(job: Job, system: int) -> bytes:
    return streams.system_key(job.seed, None if job.crn else job.names[system])


def replicate(
    function: Any, keywords: Callable[[int], Any], start: int, stop: int, output: Output, deadline: float
) -> None:
    add = output.add
    for replication in range(start, stop):
        arguments = keywords(replication)
        began = perf_counter()
        value = function(**arguments)
        ended = perf_counter()
        output.seconds += ended - began
        add(value)
        if ended > deadline:
            return


@dataclass(frozen=True)
class Function(Model):
    function: Any

    def sampler(self, job: Job, resident: int) -> Sampler:
        return FunctionSampler(self.function, job)


class FunctionSampler(Sampler):
    def __init__(self, function: Any, job: Job) -> None:
        self.function, self.job, self.caller = function, job, Caller(function)
        self.uses_globals = self.caller.uses_globals

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        keywords = self.caller.keywords(self.job.parameters[system], key_of(self.job, system))
        replicate(self.function, keywords, start, stop, output, deadline)


@dataclass(frozen=True)
class Class(Model):
    function: Any
    sets_up = True

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        kind = unwrapped(self.function)
        if not any("__call__" in vars(base) for base in kind.__mro__):
            raise InputError(
                f"The model {title(kind)} is a class without __call__. Add `def __call__(self, rng)`, which "
                "runs one replication; or, if each instance is one run, wrap it in a function that builds one."
            )
        check_call(self.function, keys, (), system)
        if inspect.isfunction(inspect.getattr_static(kind, "__call__")):
            check_call(MethodType(kind.__call__, kind), (), RESERVED, system)

    def sampler(self, job: Job, resident: int) -> Sampler:
        return ClassSampler(self.function, job, resident)


class ClassSampler(Sampler):
    uses_globals = True  # Set-ups are seeded through them.

    def __init__(self, kind: Any, job: Job, resident: int) -> None:
        self.kind, self.job, self.resident = kind, job, resident
        self.built: OrderedDict[int, tuple[Any, Callable[[int], Any]]] = OrderedDict()

    def set_up(self, system: int, start: int) -> bool:
        if system in self.built:
            self.built.move_to_end(system)
            return False
        if len(self.built) == self.resident:
            self.built.popitem(last=False)
        key = key_of(self.job, system)
        streams.seed_globals(streams.replication_digest(key, SETUP_STREAM))
        instance = self.kind(**fresh(self.job.parameters[system]))
        self.built[system] = instance, Caller(instance).keywords({}, key)
        return True

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        replicate(*self.built[system], start, stop, output, deadline)
