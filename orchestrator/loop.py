"""The event loop: schedule, wait, record, tell."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import dataclass

from orchestrator.phase import Phase
from orchestrator.scheduling.scheduler import REVIEW_EVERY, Order, Scheduler
from workers.errors import InputError, ModelError
from workers.messages import Failure, News, Report, Workers
from workers.models.model import Model

DRAIN_SECONDS = 0.8  # for chunks under way, beyond one replication. A chunk hands back its rest within 0.5 s.
UNGUARDED = contextlib.nullcontext()

Guard = contextlib.AbstractContextManager[object]  # a lock, if another thread may read the phase


@dataclass(frozen=True)
class _Turn:
    """What one step leaves for the next."""

    began: float  # when its wait ended
    reports: list[Report]
    has_moved: bool  # whether the phase's plan has changed


class Loop:
    """Carries work from a phase to the workers, and their news back, one turn at a time.

    Its caller owns the loop, and calls `step` until it `is_over`. New work is sent at the start of a step, so between
    two steps the caller can stop without having sent anything needless. It then calls `wind_down`; or after an error,
    `drain`. All news is recorded before the phase hears of it, so whatever the phase has used is saved.
    """

    def __init__(
        self,
        phase: Phase,
        model: Model,
        workers: Workers,
        record: Callable[[News], None] = lambda news: None,
        clock: Callable[[], float] = time.perf_counter,
        guard: Guard = UNGUARDED,
    ) -> None:
        """It holds the `guard` while it changes the phase, and never while it waits."""
        self.phase = phase
        self.workers = workers
        self.scheduler = Scheduler(
            model,
            phase.intake.ordering,
            workers=workers.size,
            remote=workers.remote,
            resident=workers.resident,
            retries=workers.retries,
        )
        self._record = record
        self._clock = clock
        self._guard = guard
        self._last_turn: _Turn | None = None
        self._has_run_out = False  # of recorded output
        self._longest_replication = 0.0  # seconds

    @property
    def is_over(self) -> bool:
        return self.phase.done or self._has_run_out

    def run(self) -> None:
        while not self.is_over:
            self.step()

    def step(self) -> list[News]:
        """Send what work there is, wait a moment for news, and give that to the phase. Return the news."""
        with self._guard:
            self._schedule()
        if self.is_over:
            return []
        news = self.workers.wait(REVIEW_EVERY)
        began = self._clock()
        has_moved = self.take(news)
        self._last_turn = _Turn(began, [item for item in news if isinstance(item, Report)], has_moved)
        return news

    def _schedule(self) -> None:
        scheduler = self.scheduler
        turn = self._last_turn
        has_done_without = self._get_past_failures()
        if self.phase.done:
            return
        if turn is None or turn.has_moved or has_done_without or scheduler.is_stale:
            scheduler.replan(self.phase.plan())
        if turn is None:
            return
        guessing_seconds = scheduler.guess(self.phase.foresee, self._clock)
        self._give(scheduler.orders(self._clock()))
        self.workers.wanted = scheduler.workers_wanted(turn.began)
        self.workers.ask_for(scheduler.demand())
        segments = sum(len(report.segments) for report in turn.reports)
        handling_seconds = self._clock() - turn.began - guessing_seconds
        scheduler.pace.handled(handling_seconds, len(turn.reports), segments)
        self._has_run_out = self.phase.intake.problem.supply is not None and not scheduler.under_way()

    def take(self, news: list[News]) -> bool:
        """Return whether the phase's plan has changed."""
        for item in news:
            self._record(item)
        with self._guard:
            for item in news:
                if isinstance(item, Report) and item.segments:
                    self.phase.intake.curves.put(item.curves)
                    self.phase.tell(item.segments, item.columns)
                    self._longest_replication = max(self._longest_replication, item.elapsed / item.size)
                self.scheduler.hear(item)
            has_moved = self.phase.advance()
            self.phase.intake.check_curves()
            return has_moved

    def wind_down(self, spare_seconds: float = DRAIN_SECONDS) -> list[News]:
        """Take in the replications that are under way, if they take no longer than others did. Return the news."""
        with self._guard:
            self._get_past_failures()
        self._give(self.scheduler.at_the_stop())
        deadline = self._clock() + self._longest_replication + spare_seconds
        heard = []
        while self.workers.remote and self.scheduler.under_way() and not self.phase.done:
            if self._clock() >= deadline:
                break
            news = self.workers.wait(REVIEW_EVERY)
            self.take(news)
            heard += news
        return heard

    def drain(self) -> None:
        """After an interrupt or an error, give the chunks under way a moment to come in, so that they are saved."""
        deadline = self._clock() + DRAIN_SECONDS
        awaited = self.scheduler.under_way()
        while self.workers.remote and awaited and self._clock() < deadline:
            for item in self.workers.wait(REVIEW_EVERY):
                self._record(item)
                if isinstance(item, Report):
                    awaited.discard(item.chunk)

    def _give(self, orders: list[Order]) -> None:
        for order in orders:
            if order.send is not None:
                self.workers.send(order.worker, order.send)
            elif order.cancel is not None:
                self.workers.cancel(order.worker, order.cancel)
            else:
                self.workers.dismiss(order.worker)

    def _get_past_failures(self) -> bool:
        """Return whether the phase has gone on without a system. If it cannot, the failure ends the run."""
        has_moved = False
        while failure := next(filter(self._holds_up_the_phase, self.scheduler.failures), None):
            problem = self.phase.intake.problem
            name = problem.names[failure.system]
            if failure.bad_input:
                raise InputError(f"System {name!r}: {failure.message}")
            if not self.phase.do_without(failure.system, failure.cause):
                error = ModelError(failure.message, name, failure.replication, problem.seed)
                error._place = failure.system
                raise error
            has_moved = True
        return has_moved

    def _holds_up_the_phase(self, failure: Failure) -> bool:
        """A failure in look-ahead counts only once the phase needs it, or timing would decide the run."""
        have = self.phase.intake.ordering.have[failure.system]
        return not self.phase.done and have == failure.replication < self.phase.target[failure.system]
