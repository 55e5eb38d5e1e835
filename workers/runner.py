"""Runs chunks of a job's replications. It is the same in the driver and in an actor."""

import math
import pickle
import traceback
from fractions import Fraction
from pathlib import Path
from time import perf_counter

import numpy as np

from workers.inspection.kept_state import KeptState
from workers.inspection.reach import Reach
from workers.inspection.seeding import Seeding
from workers.messages import Chunk, Failure, Job, Probe, Repeats, Report
from workers.models.arguments import passes_on
from workers.models.model import key_of
from workers.models.output import BadOutput, MissingMetric, Output, metrics_of, needed_keys

MOST_REPEATS = 10  # of a first value that could agree with itself by chance, while the chunk has time


class Runner:
    def __init__(self, job: Job, resident: int) -> None:
        self.job, self._resident = job, resident
        reach = Reach(job.model.function, job.parameters)
        self.seeding, self.kept = Seeding(reach.generators, reach.tokens()), KeptState(reach)
        self.sampler = job.model.sampler(job, resident, self.seeding)
        self.usual = 0.0  # seconds for a replication, in the last chunk
        self._at: tuple[int, int, Output] | None = (
            None  # a system, and its replication less the output's size
        )
        self._found: set[str] = set()

    def running(self) -> tuple[int, int] | None:
        """The system and the replication, for another thread to ask."""
        at = self._at
        return at and (at[0], at[1] + at[2].size)

    def adopt(self, habits: frozenset[str]) -> None:
        if not habits <= self.seeding.known:
            self.seeding.known |= habits
            self.sampler = self.job.model.sampler(self.job, self._resident, self.seeding)

    def run(self, chunk: Chunk) -> Report:
        self.adopt(chunk.habits)
        report, output, before = Report(chunk.id), Output(self.job.needed), self.seeding.positions()
        began, self._found = perf_counter(), set()
        if chunk.probe is None:
            self._observe(chunk, report, output)
        elif chunk.probe is Probe.AS_IF_FIRST:
            with self.kept.as_at_first() as has_changed:
                if has_changed:
                    self._probe(chunk, report, output)
        else:
            self._probe(chunk, report, output)
        self._at = None
        if found := frozenset(self._found | self.seeding.moved(before)):
            self.adopt(found)
            return Report(chunk.id, elapsed=perf_counter() - began, habits=found)
        self.usual = output.seconds / output.size if output.size else self.usual
        report.columns, report.elapsed = output.columns(), perf_counter() - began
        return report

    def _observe(self, chunk: Chunk, report: Report, output: Output) -> None:
        began = perf_counter()
        deadline = began + chunk.seconds
        for system, start, count in chunk.segments:
            size, seconds, now = output.size, output.seconds, perf_counter()
            if now > deadline and (report.segments or report.failures):
                break
            self._at = system, start - size, output
            try:
                if self.sampler.set_up(system, start):
                    took = perf_counter() - now
                    report.setups.append((now - began, took))
                    deadline += took
                if system == chunk.tested and start == 0:
                    report.repeats = self._repeat_test(system, min(count, 2), output, deadline)
                    if count > 2 and perf_counter() < deadline:
                        self.sampler.fill(system, 2, count, output, deadline)
                else:
                    self.sampler.fill(system, start, start + count, output, deadline)
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # A model that calls sys.exit has failed too.
                replication = start + output.size - size
                bad_input = isinstance(error, MissingMetric) and replication == 0
                report.failures.append(Failure(system, replication, describe(error), bad_input))
                if passes_on(self.job.model.function):
                    self._found |= self.seeding.given_twice(error)
            if output.size > size:
                report.segments.append((system, start, output.size - size))
                report.model_seconds.append(output.seconds - seconds)

    def _probe(self, chunk: Chunk, report: Report, output: Output) -> None:
        for system, replication, _ in chunk.segments:
            key = key_of(self.job, system)
            try:
                self.sampler.again(
                    system, replication, key[::-1] if chunk.probe is Probe.OTHER_SEED else key, output
                )
            except (Exception, SystemExit) as error:
                report.failures.append(Failure(system, replication, describe(error)))
                return

    def _repeat_test(self, system: int, count: int, output: Output, deadline: float) -> Repeats:
        """Run a system's first replication again after its second, which shows up state that the model keeps."""
        first, again = Output(self.job.needed), Output(self.job.needed)
        self.sampler.fill(system, 0, 1, first, 0)
        columns = first.columns()
        keys = needed_keys(metrics_of(columns), self.job.needed) or metrics_of(columns)
        output.extend(columns)
        output.seconds += first.seconds
        if count > 1:
            self.sampler.fill(system, 1, 2, output, 0)
        by_chance = all(is_discrete(columns[key].item()) for key in keys) and not self.job.model.one_run
        try:
            for _ in range(MOST_REPEATS if by_chance else 1):
                self.sampler.again(system, 0, key_of(self.job, system), again)
                if not all(agree(columns[key], again.columns()[key]).all() for key in keys):
                    return Repeats.NO
                if perf_counter() > deadline:
                    break
        except Exception:
            return Repeats.NO
        return Repeats.ALWAYS if self.sampler.ignores_stream(system) else Repeats.YES


def is_discrete(value: float) -> bool:
    """Whether it looks like a count, or a ratio of counts."""
    return not math.isfinite(value) or math.isclose(
        Fraction(value).limit_denominator(1000), value, rel_tol=1e-14
    )


def agree(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Where two runs gave the same value, but for another processor's rounding."""
    return np.isclose(one, other, rtol=1e-9, atol=0, equal_nan=True)


def describe(error: BaseException) -> str:
    """The failure as text, since an exception may not survive pickling. It shows the model's frames only."""
    if isinstance(error, BadOutput):
        return str(error)
    frames = error.__traceback__
    while frames and Path(frames.tb_frame.f_code.co_filename).is_relative_to(Path(__file__).parent):
        frames = frames.tb_next
    text = "".join(traceback.format_exception(type(error), error, frames)).rstrip()
    if isinstance(error, pickle.PicklingError) and "__main__" in str(error):
        text += (
            "\n\nA worker has a copy of the script's functions, which the model's own processes cannot import. Move "
            "that one to a module; or better, drop the model's own pool, as the workers already use every CPU."
        )
    return f"it raised an exception.\n\n{text}"
