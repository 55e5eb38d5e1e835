"""Steady-state models: one long run of each system, cut into batches and paused between requests."""

import inspect
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from workers import stopping
from workers.errors import InputError, whole
from workers.inspection.generators import restore
from workers.inspection.seeding import Seeding
from workers.messages import AREA, BARE, Columns, Job
from workers.models.arguments import Caller, title
from workers.models.model import Model, Sampler, key_of
from workers.models.output.columns import LARGEST, BadOutput, Output, needed_keys, unusable
from workers.models.output.flattening import Flattened
from workers.models.output.left_out import INFINITE_IN_BATCH, note
from workers.models.output.numeric import numbers


@dataclass(frozen=True)
class SteadyState(Model):
    """A model that makes one long run of each system. The run stays paused on its worker between requests.

    Args:
        function: A generator function that yields a number, or a mapping of numbers, at a time.
        batch: The mean of this many values makes one observation.
        warmup: How many values to drop from the start of the run.

    Example:
        def waits(service, rng):
            wait = 0.0
            while True:
                yield wait
                wait = max(wait + rng.exponential(service) - rng.exponential(1), 0)

        model = simselect.SteadyState(waits, batch=200, warmup=200)
        simselect.select(model, simselect.grid(service=[0.3, 0.6]), simselect.KN(delta=0.5), goal="min", workers=0)
    """

    function: Any
    batch: int
    warmup: int = 0

    one_run = True

    def __post_init__(self) -> None:
        if not callable(self.function) or inspect.iscoroutinefunction(self.function):
            raise InputError(
                f"function = {self.function!r:.100}, but it must be a generator function, uncalled."
            )
        object.__setattr__(self, "batch", whole("batch", self.batch, 1))
        object.__setattr__(self, "warmup", whole("warmup", self.warmup, 0))

    def shape(self) -> dict[str, int]:
        return {"batch": self.batch, "warmup": self.warmup}

    def setup_steps(self, start: int) -> int:
        return 1 + start + math.ceil(self.warmup / self.batch)

    @property
    def sets_up(self) -> bool:
        return True

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return SteadySampler(self, job, seeding)


class _Run:
    """One system's run. Several take turns on a worker, so each keeps the state of the generators that they share."""

    def __init__(
        self, model: SteadyState, job: Job, seeding: Seeding, system: int, key: bytes, start: int
    ) -> None:
        self.batch, self.needed, self.seeding, self.position = model.batch, job.needed, seeding, 0
        values = model.function(**Caller(model.function, seeding).keywords(job.parameters[system], key)(0))
        if not isinstance(values, Iterator):
            raise BadOutput(
                f"{title(model.function)} returned a {type(values).__name__}, but must yield its values."
            )
        self.values: Iterator[Any] = values
        self.left_out: dict[str, str] = {}
        deque(itertools.islice(values, model.warmup), maxlen=0)
        while self.position < start:  # a replay, after a death or on resuming
            stopping.check()
            self.next_batch()
        self.pause()

    def pause(self) -> None:
        self.states = self.seeding.states(with_globals=True)

    def resume(self) -> None:
        for generator, state in self.states:
            restore(generator, state)

    def next_batch(self) -> Columns:
        """The batch's mean and area statistic for each metric."""
        values = [
            value if isinstance(value, float | int) else self._by_name(value)
            for value in itertools.islice(self.values, self.batch)
        ]
        if len(values) < self.batch:
            raise BadOutput(
                f"its run ended after {self.position} whole batches. It must go on yielding for ever."
            )
        raw: dict[str, list[Any]] = {BARE: values}
        if dict in set(map(type, values)):
            rows = [value if type(value) is dict else {BARE: value} for value in values]
            raw = {key: [row.get(key) for row in rows] for key in dict.fromkeys(itertools.chain(*rows))}
        keys, columns = needed_keys(list(raw), self.needed), {}
        for name, given in raw.items():
            x = numbers(given)
            usable = np.abs(x) < LARGEST if x.ndim == 1 else np.zeros(1, bool)
            if name in keys and not usable.all():
                raise unusable(given[int(usable.argmin())], name)
            if x.ndim == 1 and np.isinf(x).any():
                note(self.left_out, {name: INFINITE_IN_BATCH})
            columns[name], columns[AREA + name] = np.array(
                [_reduced(x) if usable.all() else [math.nan] * 2]
            ).T
        self.position += 1
        return columns

    def _by_name(self, value: Any) -> dict[str, Any]:
        """A copy, as the model may reuse its mapping for the next value."""
        flattened = Flattened(value, self.needed)
        if flattened.left_out:
            note(self.left_out, flattened.left_out)
        return flattened.values


def _reduced(x: np.ndarray) -> tuple[float, float]:
    """The mean, and Schruben's area, scaled so that its square estimates the variance of that mean."""
    m, shifted = len(x), x - x[0]
    mean = shifted.mean()
    area = -(shifted - mean).cumsum().sum() * math.sqrt(12 / ((m**3 - m) * m)) if m > 1 else math.nan
    return x[0] + mean, area


class SteadySampler(Sampler):
    def __init__(self, model: SteadyState, job: Job, seeding: Seeding) -> None:
        self.model, self.job, self.seeding = model, job, seeding
        Caller(model.function, seeding)  # It notes whether the global generators are used.
        self.runs: dict[int, _Run] = {}

    def set_up(self, system: int, start: int) -> bool:
        if system in self.runs and self.runs[system].position == start:
            return False
        self.runs.pop(system, None)
        self.runs[system] = _Run(self.model, self.job, self.seeding, system, key_of(self.job, system), start)
        return True

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        run = self.runs.pop(system)  # One that fails cannot go on, and is not put back.
        run.resume()
        for _ in range(start, stop):
            began = perf_counter()
            output.extend(run.next_batch())
            note(output.left_out, run.left_out)
            output.seconds += perf_counter() - began
            if perf_counter() > deadline:
                break
        run.pause()
        self.runs[system] = run

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        output.extend(_Run(self.model, self.job, self.seeding, system, key, replication).next_batch())
