"""Runs chunks of a job's replications. It is the same in the driver and in an actor."""

import math
import pickle
import traceback
from pathlib import Path
from time import perf_counter

import numpy as np

from workers import stopping
from workers.inspection.reach import Reach
from workers.inspection.seeding import Seeding, have_moved, put_back
from workers.messages import Chunk, Columns, Failure, Job, Needed, Probe, Repeats, Report
from workers.models.arguments import passes_on
from workers.models.draw_reports import own_draws
from workers.models.known_parameters import to_pass_uncopied
from workers.models.model import Sampler, key_of, reach_of, with_other_number
from workers.models.output.columns import (
    BadOutput,
    MissingMetric,
    NotANumber,
    NotFinite,
    Output,
    checked_keys,
    metrics_of,
    needed_keys,
)
from workers.models.output.curve_parts import BadCurve
from workers.models.output.curve_rows import placed
from workers.models.output.left_out import note
from workers.models.randomness import generator_warnings
from workers.models.uncertain.sources import BadDraw
from workers.repeating import MOST_REPEATS, SLOW_SECONDS, agree, is_discrete
from workers.unsteady import unsteady_finding


class Runner:
    """Runs one job's chunks on one worker, and reports failures as values.

    It learns the model's habits as it goes, such as drawing from a generator that must be seeded. Every value in a
    report was made after all the habits that bear on it were known.
    """

    def __init__(self, job: Job, resident: int, reach: Reach | None = None) -> None:
        self.job = job
        self.usual = 0.0  # seconds for a replication, in the last chunk
        self._resident = resident
        self.reach = reach or reach_of(job)
        self.seeding = Seeding(self.reach.generators, uncopied={})
        self.sampler: Sampler = job.model.sampler(job, resident, self.seeding)
        self._has_run = False
        self._end = math.inf  # when the call's time is up
        self._at: tuple[int, int, Output] | None = (
            None  # a system, and its replication less the output's size
        )
        self._given_twice: set[str] = set()
        self._findings = generator_warnings(self.reach.parameter_generators)

    def running(self) -> tuple[int, int] | None:
        """The system and the replication, for another thread to ask."""
        at = self._at
        return at and (at[0], at[1] + at[2].size)

    def empty_caches(self) -> None:
        """Only for a worker's own process. The caller's caches are never touched."""
        for cache in self.reach.caches():
            cache.cache_clear()

    def run(self, chunk: Chunk) -> Report:
        """A chunk that shows a new habit of the model is thrown away. A probe is then run again at once."""
        began = perf_counter()
        self.job.add(chunk.late_systems or {})
        if not self._has_run:
            self._has_run = True
            self.seeding.uncopied.update(to_pass_uncopied(self.job, self.reach))
        report = self._attempt(chunk)
        while report is None and chunk.probe is not None:
            report = self._attempt(chunk)
        report = report or Report(chunk.id)
        report.findings |= self._findings
        report.has_unused_generators = bool(self.seeding.unused)
        report.elapsed = perf_counter() - began
        return report

    def _attempt(self, chunk: Chunk) -> Report | None:
        report = Report(chunk.id)
        output = Output(self.job.needed)
        watched = self.seeding.watch()
        set_ups_before = self.sampler.set_ups_made
        self._end = perf_counter() + chunk.seconds_left
        self.sampler.end_by(self._end)
        with self.seeding.borrowed():
            if chunk.probe is None:
                self._observe(chunk, report, output)
            else:
                self._probe(chunk, report, output)
        self._at = None
        report.other_setups = max(self.sampler.set_ups_made - set_ups_before - len(report.setups), 0)
        if not self._is_vouched_for(chunk, report):
            output = Output(self.job.needed)
        moved = {name: states for name, states in watched.items() if have_moved(states)}
        for states in moved.values():
            put_back(states)
        if habits := {*moved, *self._given_twice} - self.seeding.known:
            self._adopt(habits)
            return None
        if output.size:
            self.usual = output.seconds / output.size
        report.columns = output.columns()
        if self.job.streams is None:  # Nobody reads the curves of a search's trials.
            report.curves = placed(output.traces(), report.segments)
            report.own_draws = own_draws(self.job, self.sampler, report.segments)
        report.left_out = output.left_out
        return report

    def _is_vouched_for(self, chunk: Chunk, report: Report) -> bool:
        try:
            self.sampler.vouch(report)
        except BadOutput as error:
            report.failures = [Failure(system, start, describe(error)) for system, start, _ in chunk.segments]
            report.segments = []
            report.model_seconds = []
            report.repeats = None
            return False
        return True

    def close(self) -> None:
        self.sampler.close()

    def _adopt(self, habits: set[str]) -> None:
        self.sampler.close()
        self.seeding.known |= habits
        self.sampler = self.job.model.sampler(self.job, self._resident, self.seeding)
        self._findings = generator_warnings(self.seeding.followed) | self._findings

    def _observe(self, chunk: Chunk, report: Report, output: Output) -> None:
        began = perf_counter()
        deadline = began + chunk.seconds
        stop = stopping.current()
        for system, start, count in chunk.segments:
            size, seconds, now = output.size, output.seconds, perf_counter()
            is_to_hand_back = now > deadline or stop.is_requested or output.is_full
            if is_to_hand_back and (report.segments or report.failures):
                break
            self._at = system, start - size, output
            try:
                if self.sampler.set_up(system, start):
                    took = perf_counter() - now
                    report.setups.append((now - began, took))
                    deadline += took
                if system == chunk.tested and start == 0:
                    report.repeats = self._repeat_test(chunk, min(count, 2), report, output, deadline)
                    # Another worker would have to make the block again.
                    is_in_time = perf_counter() < deadline or self.job.model.grain > 1
                    if count > 2 and report.repeats is not None and is_in_time:
                        self.sampler.fill(system, 2, count, output, deadline)
                else:
                    self.sampler.fill(system, start, start + count, output, deadline)
            except KeyboardInterrupt:
                raise
            except BaseException as error:  # A model that calls sys.exit has failed too.
                replication = start + output.size - size
                bad_input = isinstance(error, MissingMetric) and replication == 0
                report.failures.append(
                    Failure(system, replication, describe(error), bad_input, cause_of(error))
                )
                self._note_failure(error)
            if output.size > size:
                report.segments.append((system, start, output.size - size))
                report.model_seconds.append(output.seconds - seconds)

    def _note_failure(self, error: BaseException) -> None:
        if passes_on(self.job.model.function):
            self._given_twice |= self.seeding.given_twice(error)

    def _probe(self, chunk: Chunk, report: Report, output: Output) -> None:
        for system, replication, _ in chunk.segments:
            stopping.check()
            try:
                self._run_again(system, replication, chunk.probe, output)
            except (Exception, SystemExit) as error:
                report.failures.append(Failure(system, replication, describe(error)))
                self._note_failure(error)
                return

    def _run_again(self, system: int, replication: int, probe: Probe | None, output: Output) -> None:
        key = key_of(self.job, system)
        other_key = key[::-1]
        match probe:
            case Probe.SAME_SEED:
                self.sampler.again(system, replication, key, output)
            case Probe.OTHER_SEED:
                self.sampler.again(system, replication, other_key, output)
            case Probe.OTHER_NUMBER:
                renumbered = with_other_number(key, self.job.model, replication)
                self.sampler.again(system, replication, renumbered, output)
            case Probe.UNUSED_RESEEDED if self.seeding.unused:
                with self.seeding.unused_reseeded():
                    self.sampler.again(system, replication, key, output)
            case Probe.OTHER_SET_UP if self.seeding.has_drawn_in_set_up:
                self.sampler.after_other_set_up(system, replication, other_key, output)

    def _repeat_test(
        self, chunk: Chunk, count: int, report: Report, output: Output, deadline: float
    ) -> Repeats | None:
        """Run a system's first replication again after its second, which shows up state that the model keeps.

        None if those two runs would not be over within the call's time, or after a request to stop, or if the test is
        left to the closing checks.
        """
        system = chunk.tested
        first = Output(self.job.needed)
        self.sampler.fill(system, 0, 1, first, 0)
        columns = first.columns()
        keys = checked_keys(metrics_of(columns), self.job.needed)
        output.extend(columns, first.traces())
        output.seconds += first.seconds
        note(output.left_out, first.left_out)
        if first.seconds > SLOW_SECONDS and not chunk.tests_slow_model:
            return None
        is_in_time = perf_counter() + count * first.seconds <= self._end
        if not is_in_time or first.seconds > stopping.seconds_left():
            return None
        if count > 1:
            self.sampler.fill(system, 1, 2, output, 0)
        if first.seconds > stopping.seconds_left():
            return None
        try:
            differing = self._differing_metrics(system, columns, keys, deadline)
        except Exception:
            return Repeats.NO
        if not set(differing).isdisjoint(keys):
            same = [key for key in _beside(keys, columns) if key not in differing]
            is_decisive = bool(needed_keys(metrics_of(columns), self.job.needed))
            report.findings |= unsteady_finding(differing, same, is_decisive)
            # Counts may have agreed by chance. Any other metric shows that the rest of the checks can be made.
            if is_decisive or all(is_discrete(columns[key].item()) for key in same):
                return Repeats.NO
        return Repeats.ALWAYS if self.sampler.ignores_stream(system) else Repeats.YES

    def _differing_metrics(self, system: int, first: Columns, keys: list[str], deadline: float) -> list[str]:
        """Run the first replication again; and more often, while the `keys` that agree could do so by chance."""
        again = Output(self.job.needed)
        for _ in range(MOST_REPEATS):
            self.sampler.again(system, 0, key_of(self.job, system), again)
            columns = again.columns()
            differing = [
                key for key in _beside(keys, first) if not agree(first[key], columns.get(key, np.nan)).all()
            ]
            agreeing = [first[key].item() for key in keys if key not in differing]
            by_chance = agreeing and all(map(is_discrete, agreeing)) and not self.job.model.is_batched
            if not by_chance or perf_counter() > deadline:
                break
        return differing


def _beside(keys: list[str], columns: Columns) -> list[str]:
    """With the other metrics that a question could ask about."""
    return list(dict.fromkeys([*keys, *checked_keys(metrics_of(columns), Needed(compares=False))]))


def cause_of(error: BaseException) -> str:
    """The failure without its traceback, whose paths differ from one machine to another, and without advice."""
    if isinstance(error, NotANumber | NotFinite):
        return error.finding
    if isinstance(error, BadOutput | BadCurve | BadDraw):
        return str(error)
    return "".join(traceback.format_exception_only(error)).rstrip()


def describe(error: BaseException) -> str:
    """The failure as text, since an exception may not survive pickling. It shows the model's frames only."""
    if isinstance(error, BadOutput | BadCurve | BadDraw):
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
