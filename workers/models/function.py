"""Function models: one call is one replication."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from workers.inspection.seeding import Seeding
from workers.messages import Job
from workers.models.arguments import Caller
from workers.models.model import Model, Sampler, key_of
from workers.models.output.columns import Output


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
        if ended > deadline or output.is_full:
            return


@dataclass(frozen=True)
class Function(Model):
    function: Any

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return FunctionSampler(self.function, job, seeding)


class FunctionSampler(Sampler):
    def __init__(self, function: Any, job: Job, seeding: Seeding) -> None:
        self.function, self.job, self.caller = function, job, Caller(function, seeding)
        self.drawer = job.model.new_drawer()

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        keywords = self.caller.keywords(self.job.parameters[system], key_of(self.job, system), self.drawer)
        replicate(self.function, keywords, start, stop, output, deadline)

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        keywords = self.caller.keywords(self.job.parameters[system], key, self.drawer)
        replicate(self.function, keywords, replication, replication + 1, output, 0)
