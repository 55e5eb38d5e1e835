"""Class models: an instance is a costly set-up, and calling it is one replication."""

import inspect
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import MethodType
from typing import Any

from workers.errors import InputError
from workers.inspection.generators import GLOBALS, follow
from workers.inspection.seeding import Seeding, have_moved, states_of
from workers.messages import Job
from workers.models import streams
from workers.models.arguments import RESERVED, Caller, check_call, check_drawn, signature, title
from workers.models.function import replicate
from workers.models.model import Model, Sampler, key_of, unwrapped
from workers.models.output.columns import Output
from workers.models.parameter_copies import fresh

SETUP_STREAM = 2**64 - 1  # the replication number whose stream seeds the global generators for a set-up


@dataclass(frozen=True)
class Class(Model):
    function: Any

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        kind = unwrapped(self.function)
        if not any("__call__" in vars(base) for base in kind.__mro__):
            raise InputError(
                f"The model {title(kind)} is a class without __call__. Add `def __call__(self, rng)`, which "
                "runs one replication; or, if each instance is one run, wrap it in a function that builds one."
            )
        check_call(self.function, keys, (), system)
        if inspect.isfunction(inspect.getattr_static(kind, "__call__")):
            check_call(MethodType(kind.__call__, kind), (), (*RESERVED, *self.drawn_names), system)

    def check_drawn(self, names: list[str]) -> None:
        kind = unwrapped(self.function)
        if not inspect.isfunction(inspect.getattr_static(kind, "__call__", None)):
            return
        call = MethodType(kind.__call__, kind)
        for name in names:
            slot = signature(self.function).get(name)
            is_needed_early = slot is not None and slot.default is slot.empty
            if is_needed_early or (slot is not None and name not in signature(call)):
                raise InputError(
                    f"uncertain has {name!r}, which the model {title(kind)} takes in __init__. A class is set up once "
                    "for many replications, so it gets the draws in __call__. Move that parameter there."
                )
        check_drawn(call, names, RESERVED)

    def may_vary_without_seed(self) -> bool:
        return self.is_told_number

    @property
    def is_told_number(self) -> bool:
        return "replication" in signature(unwrapped(self.function).__call__)

    @property
    def sets_up(self) -> bool:
        return True

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return ClassSampler(self.function, job, resident, seeding)


class ClassSampler(Sampler):
    def __init__(self, kind: Any, job: Job, resident: int, seeding: Seeding) -> None:
        self.kind, self.job, self.resident, self.seeding = kind, job, resident, seeding
        self.drawer = job.model.new_drawer()
        self.built: OrderedDict[int, tuple[Any, Caller, Callable[[int], Any]]] = OrderedDict()

    def set_up(self, system: int, start: int) -> bool:
        if system in self.built:
            self.built.move_to_end(system)
            return False
        if len(self.built) == self.resident:
            self.built.popitem(last=False)
        instance, caller = self._build(system, key_of(self.job, system))
        self.built[system] = instance, caller, caller.keywords({}, key_of(self.job, system), self.drawer)
        return True

    def _build(self, system: int, key: bytes) -> tuple[Any, Caller]:
        self.set_ups_made += 1
        digest = streams.replication_digest(key, SETUP_STREAM)
        parameters, generators = fresh(self.job.parameters[system], self.seeding.uncopied)
        followed = self.seeding.followed
        with streams.borrowed_globals():  # or they would seem to be used by the replications
            streams.seed_globals(digest)
            follow(followed, digest)
            seeded = states_of([*GLOBALS, *followed.values()])
            instance = self.kind(**parameters)
            self.seeding.has_drawn_in_set_up |= have_moved(seeded)
        return instance, Caller(instance, self.seeding, generators)

    def after_other_set_up(self, system: int, replication: int, key: bytes, output: Output) -> None:
        instance, caller = self._build(system, key)
        keywords = caller.keywords({}, key_of(self.job, system), self.drawer)
        replicate(instance, keywords, replication, replication + 1, output, 0)

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        instance, _, keywords = self.built[system]
        replicate(instance, keywords, start, stop, output, deadline)

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        self.set_up(system, replication)
        instance, caller, _ = self.built[system]
        keywords = caller.keywords({}, key, self.drawer)
        replicate(instance, keywords, replication, replication + 1, output, 0)
