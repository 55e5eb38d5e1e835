"""The event loop: wait, record, tell, schedule."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from orchestrator.audit import Audit
from orchestrator.contest import Contest
from orchestrator.scheduling.scheduler import REVIEW_EVERY, Order, Scheduler
from workers.checking.probing import run_again, until_one_joins
from workers.errors import InputError, ModelError
from workers.messages import Joined, News, Probe, Report, Workers
from workers.models.model import Model

DRAIN_SECONDS = 0.8


class Loop:
    def __init__(
        self, contest: Contest, model: Model, workers: Workers, clock: Callable[[], float] = time.perf_counter
    ) -> None:
        self.contest, self.workers, self.clock = contest, workers, clock
        self.scheduler = Scheduler(
            model,
            contest.ordering,
            workers=workers.size,
            remote=workers.remote,
            resident=workers.resident,
            retries=workers.retries,
        )
        self.audit = Audit(contest, model, workers, self.scheduler)
        self._model = model
        self._longest_replication = 0.0  # seconds

    def run(self, record: Callable[[News], None], go_on: Callable[[], bool]) -> None:
        """Simulate until the contest is done, recorded output runs out, or `go_on`, asked at every turn, says no."""
        contest, workers, scheduler = self.contest, self.workers, self.scheduler
        if not contest.done:
            scheduler.replan(contest.plan())
        while not contest.done:
            news = workers.wait(REVIEW_EVERY)
            began = self.clock()
            reports = [item for item in news if isinstance(item, Report)]
            self._take(news, record)
            moved = contest.advance()
            while self._get_past_a_failure():
                moved = True
            if contest.done:
                return
            if moved or scheduler.is_stale:
                scheduler.replan(contest.plan())
            if not go_on():
                return
            self._give(scheduler.orders(self.clock()))
            workers.wanted = scheduler.workers_wanted(began)
            scheduler.pace.handled(self.clock() - began, len(reports), sum(len(r.segments) for r in reports))
            if contest.problem.supply is not None and not scheduler.under_way():
                return

    def begin_with(self, system: int, record: Callable[[News], None]) -> None:
        """Run a system's first replication before any other, for the audit to compare with what it gives later."""
        news = until_one_joins(self.workers)
        self._take(news, record)
        worker = next(item.worker for item in news if isinstance(item, Joined))
        report = run_again(
            self.workers, worker, self._model, [(system, 0)], Probe.SAME_SEED, math.inf, self.scheduler.hear
        )
        if report is not None and not report.failures:
            self.audit.hear(replace(report, segments=[(system, 0, 1)], model_seconds=[report.elapsed]))

    def stop(self, record: Callable[[News], None]) -> None:
        """When the time is up, take in the replications that are under way, if they take no longer than others did."""
        scheduler, workers = self.scheduler, self.workers
        self._give(scheduler.at_the_stop())
        deadline = self.clock() + self._longest_replication + DRAIN_SECONDS
        while workers.remote and scheduler.under_way() and self.clock() < deadline and not self.contest.done:
            self._take(workers.wait(REVIEW_EVERY), record)
            self.contest.advance()

    def _take(self, news: list[News], record: Callable[[News], None]) -> None:
        for item in news:
            record(item)
            if isinstance(item, Report):
                self.contest.tell(item.segments, item.columns)
                if item.segments:
                    seconds = item.elapsed / item.size
                    self._longest_replication = max(self._longest_replication, seconds)
            self.scheduler.hear(item)
            self.audit.hear(item)

    def drain(self, record: Callable[[News], None]) -> None:
        """After an interrupt or an error, give the chunks under way a moment to come in, so that they are saved."""
        deadline, awaited = self.clock() + DRAIN_SECONDS, self.scheduler.under_way()
        while self.workers.remote and awaited and self.clock() < deadline:
            for item in self.workers.wait(REVIEW_EVERY):
                record(item)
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

    def _get_past_a_failure(self) -> bool:
        """A failure in look-ahead counts only once the procedure needs it, or timing would decide the run."""
        contest = self.contest
        for failure in self.scheduler.failures:
            if contest.is_blocked_by(failure.system, failure.replication):
                if not failure.bad_input and contest.do_without(failure.system):
                    return True
                name = contest.name(failure.system)
                if failure.bad_input:
                    raise InputError(f"System {name!r}: {failure.message}")
                raise ModelError(failure.message, name, failure.replication, contest.problem.seed)
        return False
