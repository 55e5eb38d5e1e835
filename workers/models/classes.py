"""Class models: an instance is a costly set-up, and calling it is one replication."""

import inspect
from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from types import MethodType
from typing import Any

from workers.errors import InputError
from workers.inspection.generators import follow
from workers.inspection.seeding import Seeding
from workers.messages import Job
from workers.models import streams
from workers.models.arguments import RESERVED, Caller, check_call, fresh, signature, title
from workers.models.function import replicate
from workers.models.model import Model, Sampler, key_of, unwrapped
from workers.models.output import Output

SETUP_STREAM = 2**64 - 1  # the replication number whose stream seeds the global generators for a set-up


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

    def may_vary_without_seed(self) -> bool:
        return "replication" in signature(unwrapped(self.function).__call__)

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return ClassSampler(self.function, job, resident, seeding)


class ClassSampler(Sampler):
    def __init__(self, kind: Any, job: Job, resident: int, seeding: Seeding) -> None:
        self.kind, self.job, self.resident, self.seeding = kind, job, resident, seeding
        self.built: OrderedDict[int, tuple[Any, Caller, Callable[[int], Any]]] = OrderedDict()

    def set_up(self, system: int, start: int) -> bool:
        if system in self.built:
            self.built.move_to_end(system)
            return False
        if len(self.built) == self.resident:
            self.built.popitem(last=False)
        key = key_of(self.job, system)
        digest, (parameters, generators) = (
            streams.replication_digest(key, SETUP_STREAM),
            fresh(self.job.parameters[system], self.seeding.tokens),
        )
        with streams.borrowed_globals():  # or they would seem to be used by the replications
            streams.seed_globals(digest)
            follow(self.seeding.followed, digest)
            instance = self.kind(**parameters)
        caller = Caller(instance, self.seeding, generators)
        self.built[system] = instance, caller, caller.keywords({}, key)
        return True

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        instance, _, keywords = self.built[system]
        replicate(instance, keywords, start, stop, output, deadline)

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        self.set_up(system, replication)
        instance, caller, _ = self.built[system]
        replicate(instance, caller.keywords({}, key), replication, replication + 1, output, 0)
