"""Steady-state models: long runs of each system, cut into batches and paused between requests."""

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
        batches_per_run: Makes many runs of this many batches in place of one, each with its own stream and warm-up.
            Any number of workers can then share a system. But any bias that the warm-up leaves is in every run.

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
    batches_per_run: int | None = None

    is_batched = True

    def __post_init__(self) -> None:
        if not callable(self.function) or inspect.iscoroutinefunction(self.function):
            raise InputError(
                f"function = {self.function!r:.100}, but it must be a generator function, uncalled."
            )
        object.__setattr__(self, "batch", whole("batch", self.batch, 1))
        object.__setattr__(self, "warmup", whole("warmup", self.warmup, 0))
        if self.batches_per_run is not None:
            object.__setattr__(self, "batches_per_run", whole("batches_per_run", self.batches_per_run, 1))

    def check_drawn(self, names: list[str]) -> None:
        raise InputError(
            "uncertain is given, but a SteadyState model cannot take draws, as its observations are batches of one "
            "run. Write it as a function that makes one whole run, with its warm-up, and returns that run's mean."
        )

    def shape(self) -> dict[str, int]:
        bound = {} if self.batches_per_run is None else {"batches_per_run": self.batches_per_run}
        return {"batch": self.batch, "warmup": self.warmup, **bound}

    @property
    def one_run(self) -> bool:
        return self.batches_per_run is None

    @property
    def sets_up(self) -> bool:
        """A run of bounded length is like a vectorized model's block: any worker makes it, and none keeps it."""
        return self.one_run

    @property
    def grain(self) -> int:
        return self.batches_per_run or 1

    def first_of_run(self, batch: int) -> int:
        """The number of the first batch in the run that this one belongs to."""
        return 0 if self.one_run else batch - batch % self.grain

    def setup_steps(self, start: int) -> int:
        return 1 + start - self.first_of_run(start) + math.ceil(self.warmup / self.batch)

    @property
    def call_steps(self) -> int:
        return super().call_steps if self.one_run else self.grain + self.setup_steps(0)

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return SteadySampler(self, job, seeding)


class _Run:
    """One run of a system. Several take turns on a worker, so each keeps the state of their shared generators."""

    def __init__(
        self, model: SteadyState, job: Job, seeding: Seeding, system: int, key: bytes, start: int
    ) -> None:
        """It has the stream, the seed and the number of its first batch, and is paused before batch `start`."""
        self.model = model
        self.needed = job.needed
        self.seeding = seeding
        self.first = model.first_of_run(start)
        self.position = self.first
        keywords = Caller(model.function, seeding).keywords(job.parameters[system], key)
        values = model.function(**keywords(self.first))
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

    @property
    def is_over(self) -> bool:
        return self.model.first_of_run(self.position) != self.first

    def close(self) -> None:
        """Let go of the generator, so that its `finally` clauses come before the next run begins."""
        self.values = iter(())

    def pause(self) -> None:
        self.states = self.seeding.states(with_globals=True)

    def resume(self) -> None:
        for generator, state in self.states:
            restore(generator, state)

    def next_batch(self) -> Columns:
        """The batch's mean and area statistic for each metric."""
        values = [
            value if isinstance(value, float | int) else self._by_name(value)
            for value in itertools.islice(self.values, self.model.batch)
        ]
        if len(values) < self.model.batch:
            how_long = "for ever" if self.model.one_run else f"for {self.model.grain:,}, after the warm-up"
            raise BadOutput(
                f"its run ended after {self.position - self.first} whole batches. It must go on yielding {how_long}."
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
        if flattened.curves:
            raise BadOutput(
                f"it yielded the curve {min(flattened.curves)!r}, but a SteadyState yields numbers, whose batch means "
                "are its replications. To see a run over time, return a Curve from a plain function."
            )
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
        self._end = math.inf

    def end_by(self, end: float) -> None:
        self._end = end

    def _begin(self, system: int, key: bytes, start: int) -> _Run:
        self.set_ups_made += 1
        return _Run(self.model, self.job, self.seeding, system, key, start)

    def _take(self, system: int, start: int) -> _Run:
        """The system's run, ready for this batch. One that fails cannot go on, and is not put back."""
        run = self.runs.pop(system, None)
        if run is not None and run.position == start:
            run.resume()
            return run
        del run  # Its `finally` clauses must come before the new run begins.
        return self._begin(system, key_of(self.job, system), start)

    def set_up(self, system: int, start: int) -> bool:
        is_ready = system in self.runs and self.runs[system].position == start
        if is_ready or not self.model.one_run:
            return False
        self.runs[system] = self._take(system, start)
        return True

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        """A run of bounded length goes on past the deadline, as another worker would have to begin it again."""
        for batch in range(start, stop):
            if batch in (start, self.model.first_of_run(batch)):
                run = self._take(system, batch)
            began = perf_counter()
            output.extend(run.next_batch())
            note(output.left_out, run.left_out)
            now = perf_counter()
            output.seconds += now - began
            can_hand_back = self.model.one_run or run.is_over or now > self._end
            if run.is_over:
                run.close()
            if (now > deadline and can_hand_back) or stopping.current().is_requested:
                break
        if not run.is_over:
            run.pause()
            self.runs[system] = run

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        output.extend(self._begin(system, key, replication).next_batch())
