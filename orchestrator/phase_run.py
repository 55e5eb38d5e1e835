"""Takes one phase from its stored observations to its closing checks. Every phase of every call goes this way."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from orchestrator.checks.audit import LIKELY_PROBES, Audit
from orchestrator.checks.resuming import verify
from orchestrator.cost_meter import CostMeter
from orchestrator.crews import Crews
from orchestrator.findings import LEAK, REPEATS, SET_ORDER, Findings, from_messages
from orchestrator.loop import Loop
from orchestrator.phase import Phase
from orchestrator.replay import all_rows, first_rows, replay
from orchestrator.storage.archive import FolderReader, StoredChunk
from orchestrator.storage.journal import Journal
from procedures.core.wording import listing
from procedures.stats.tally import Floats
from workers import stopping
from workers.checking.comparison import Comparison
from workers.checking.set_order import may_follow_set_order
from workers.errors import Error, ModelError
from workers.inspection.reach import Reach
from workers.messages import Job, News, Repeats, Report, Workers
from workers.printable import printable
from workers.shipping.model_folder import ModelFolder
from workers.unsteady import unsteady_in

log = logging.getLogger("simselect")

SHARE_FOR_CHECKS = 0.1  # the most of a phase's time that is kept for the closing checks
SPARE_SECONDS = 0.5  # that the closing checks may take beyond that time
# After a request to stop, chunks under way are awaited for this long, beyond one replication.
STOPPING_SECONDS = 0.5
LONG_CHUNK_SECONDS = 0.5  # in this process, after which a chunk is saved at once


@dataclass
class Call:
    """What the phases of one call share."""

    crews: Crews
    model_folder: ModelFolder
    meter: CostMeter
    findings: Findings  # It is replaced and never changed, so that another thread may read it.
    repeats: Repeats | None = None  # what the test of the present phase's first replication has found
    guard: threading.RLock = field(default_factory=threading.RLock)  # held while a phase changes

    def add(self, found: Findings) -> None:
        """A fault that is known already keeps its first words."""
        self.findings = found | self.findings


@dataclass(frozen=True)
class Stored:
    """What a run folder holds for a phase."""

    archive: FolderReader
    chunks: Callable[[], Iterator[StoredChunk]]
    verifies: bool  # whether to check that the model still gives their values
    systems_to_verify: int | None  # None for a thorough check, as when the model's source has changed


class PhaseRun:
    """Replays what is stored, verifies it, simulates the rest, and checks the model.

    `turns` does all that, and yields after each turn of the event loop. The simulating ends when the phase is done,
    when the call's meter reads `seconds`, or on a request to stop. Such a request also ends any wait before
    that. If `turns` ends with an error, or is closed, the chunks under way are saved first.
    """

    def __init__(
        self, phase: Phase, job: Job, reach: Reach, call: Call, seconds: float, is_last: bool
    ) -> None:
        self.has_caught_up = False  # whether all that is stored has been replayed and verified
        self.is_checked = True  # False if there was no time for its closing checks
        self.found: Findings = {}  # by its closing checks
        self._phase = phase
        self._job = job
        self._reach = reach
        self._call = call
        self._seconds = seconds
        self._allowed = seconds - call.meter.seconds()
        # What the closing checks take beyond its time, the next phase must do without.
        self._spare_seconds = (
            SPARE_SECONDS if is_last else min(SPARE_SECONDS, SHARE_FOR_CHECKS * self._allowed)
        )
        self._journal: Journal | None = None

    def turns(self, journal: Journal | None, stored: Stored | None) -> Generator[list[News], None, None]:
        """It yields each turn's news."""
        self._journal = journal
        with contextlib.suppress(stopping.Stopped):
            yield from self._turns(stored)

    def _turns(self, stored: Stored | None) -> Iterator[list[News]]:
        to_verify, owes_checks = ({}, False) if stored is None else self._resume(stored)
        self.has_caught_up = not to_verify
        if (self._phase.done and not to_verify) or stopping.current().is_requested:
            return
        first = sorted(to_verify) or self._first_systems()
        crew = self._call.crews.crew(self._job, self._call.model_folder, self._reach, first)
        if to_verify:
            with crew.take_workers() as workers:
                self._verify(to_verify, owes_checks, self._may_not_repeat(stored), workers)
            self.has_caught_up = True
        if self._phase.done:
            return
        with crew.take_workers() as workers:
            yield from self._simulate(workers, crew.comparison)
        if crew.comparison is not None:
            self._call.add(from_messages(crew.comparison.findings))

    def _resume(self, stored: Stored) -> tuple[dict[int, Floats], bool]:
        """Return the stored rows that the model must still give, and whether only the closing checks are left."""
        call = self._call
        call.add(stored.archive.findings())
        replayed = replay(stored.chunks(), self._phase, call.guard)
        call.meter.reused += replayed.count
        call.repeats = Repeats.merged(call.repeats, replayed.repeats)
        if stored.verifies and self._job.model.supply is not None:
            return all_rows(stored.chunks(), self._phase), False
        if not stored.verifies or call.repeats is Repeats.NO:
            return {}, False
        owes_checks = self._phase.done and stored.archive.is_unchecked()
        most_systems = None if owes_checks else stored.systems_to_verify
        return first_rows(stored.chunks(), self._phase, most_systems), owes_checks

    def _first_systems(self) -> list[int]:
        """Those whose first replication is needed, and is not stored."""
        return np.flatnonzero((self._phase.target > 0) & (self._phase.intake.ordering.have == 0)).tolist()

    def _may_not_repeat(self, stored: Stored | None) -> bool:
        """Whether the stored values may be from a model that does not repeat, and that had no repeat test."""
        if stored is None or self._call.repeats is not None or self._job.model.supply is not None:
            return False
        is_unchanged = stored.systems_to_verify is not None
        return is_unchanged or REPEATS in self._call.findings

    def _verify(
        self, rows: dict[int, Floats], owes_checks: bool, may_not_repeat: bool, workers: Workers
    ) -> None:
        known = self._call.findings
        audits = owes_checks or LEAK in known
        intake = self._phase.intake
        self._call.add(
            verify(rows, intake, self._job.model, workers, audits, unsteady_in(known), may_not_repeat)
        )

    def _simulate(self, workers: Workers, comparison: Comparison | None) -> Iterator[list[News]]:
        intake = self._phase.intake
        meter = self._call.meter
        model = self._job.model
        loop = Loop(self._phase, model, workers, partial(self._record, workers), guard=self._call.guard)
        audit = Audit(loop, model)
        stored = intake.ordering.have.copy()
        simulated_before = meter.simulated
        written = partial(self._call.model_folder.written, time.time())
        meter.begin_phase(intake.problem.k, workers.remote)
        try:
            with self._phase.at_work(workers.remote), contextlib.suppress(stopping.Stopped):
                yield from self._turns_of(loop, audit)
        except BaseException as error:
            if isinstance(error, ModelError):
                self._explain(error, comparison, written)
            if self._journal is not None and not self._phase.done:
                with contextlib.suppress(Error):
                    loop.drain()
            raise
        has_done_little = meter.simulated - simulated_before < stored.sum() / 4
        is_out_of_time = not self._phase.done and not stopping.current().is_requested
        if model.one_run and is_out_of_time and has_done_little:
            log.warning(
                "A steady-state run is first replayed to where it was, which uses up max_seconds. Raise that; "
                "or, in a new folder, set batches_per_run."
            )
        scheduler = loop.scheduler
        meter.end_simulating(intake.counts - stored, workers.held, scheduler.unreported, scheduler.retries)
        self._check(audit, comparison, written)
        meter.end_phase()

    def _turns_of(self, loop: Loop, audit: Audit) -> Iterator[list[News]]:
        stop = stopping.current()
        while not loop.is_over:
            news = loop.step()
            audit.hear(news)
            yield news
            if self._journal is not None:
                self._journal.check()
            left = self._seconds_to_simulate(audit)
            loop.scheduler.end = time.perf_counter() + left
            if left <= 0 or stop.is_requested:
                break
        if self._phase.done:
            return
        self._phase.wind_down(is_abandoned=stop.is_requested)
        news = loop.wind_down(STOPPING_SECONDS) if stop.is_requested else loop.wind_down()
        audit.hear(news)
        yield news

    def _record(self, workers: Workers, news: News) -> None:
        call = self._call
        call.meter.record(news)
        if isinstance(news, Report):
            call.repeats = Repeats.merged(call.repeats, news.repeats)
        if self._journal is None:
            return
        self._journal.record(news)
        # In this process, a long call into C could keep the journal's thread from running.
        is_long = isinstance(news, Report) and news.segments and news.elapsed > LONG_CHUNK_SECONDS
        if is_long and not workers.remote and not self._journal.is_blocked:
            self._journal.commit()

    def _seconds_to_simulate(self, audit: Audit) -> float:
        """What is left, less the closing checks' time, if that matters and can be spared."""
        left = self._seconds - self._call.meter.seconds()
        checking = audit.likely_seconds
        if SPARE_SECONDS / 2 < checking <= SHARE_FOR_CHECKS * self._allowed:
            left -= checking * (1 + 1 / LIKELY_PROBES)  # and the replications under way
        return left

    def _explain(
        self, error: ModelError, comparison: Comparison | None, written: Callable[[], list[str]]
    ) -> None:
        if self._call.meter.workers > 1 and (files := written()):
            note = (
                f"The workers shared files in one folder ({listing(files, 3)}). If the model reads what it writes, "
                "set own_folder=True, in the Pool or under [workers]."
            )
            error.add_note("\n" + printable(note))
        elif comparison is not None and (lack := comparison.note_on_failure()):
            error.add_note("\n" + "\n".join(map(printable, lack.splitlines())))

    def _check(self, audit: Audit, comparison: Comparison | None, written: Callable[[], list[str]]) -> None:
        call = self._call
        seconds = max(self._seconds - call.meter.seconds(), 0) + self._spare_seconds
        self.found = audit.findings(
            unsteady_in(call.findings),
            call.repeats,
            written,
            partial(may_follow_set_order, self._reach),
            min(seconds, stopping.seconds_left()),
        )
        if comparison is not None and SET_ORDER in comparison.findings:  # That explains them.
            self.found = {key: one for key, one in self.found.items() if key not in (LEAK, SET_ORDER)}
        call.add(self.found)
        call.meter.setups += audit.setups
        self.is_checked = audit.is_whole
        if not self.is_checked and self._journal is not None:
            self._journal.left_unchecked()
