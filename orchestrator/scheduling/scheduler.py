"""Decides what each worker runs, ahead of the procedure. News and times in, orders out, and no I/O.

The procedure never sees a replication that it has not asked for, so nothing here can change the answer.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

from orchestrator.contest import Plan
from orchestrator.ordering import Ordering
from orchestrator.scheduling.backlog import Backlog, Hole
from orchestrator.scheduling.chunking import LONGEST, Chunker, Cut
from orchestrator.scheduling.pace import Pace
from orchestrator.scheduling.placement import Anywhere, Pinned, Resident
from procedures.core.wording import counted
from workers.messages import Chunk, Failure, Joined, Lost, News, Report, Segment
from workers.models.model import Model

REVIEW_EVERY = 0.05  # seconds between looks at the chunks under way
WORTH_A_RESTART = 10.0  # seconds of unneeded work that justify replacing its worker
WORTH_A_WORKER = 10.0  # seconds of work in sight that justify asking a cluster for another
EARLY_PLANS = 8  # The first timings are rough, as they include the repeat test and cold caches.
SUSPECT_PIECES = 32  # A chunk that killed its worker is run again in this many parts, to find the cause.


@dataclass(frozen=True)
class Order:
    worker: int
    send: Chunk | None = None
    cancel: int | None = None  # a queued chunk's id
    # With neither: replace the worker.


@dataclass
class _Flight:
    id: int
    cut: Cut
    began: float  # when it was sent, or when the one before it came back
    queued: bool
    late: bool = False
    written_off: bool = False  # Its replications are back in the backlog, for others to run too.


class Scheduler:
    def __init__(
        self, model: Model, ordering: Ordering, *, workers: int, remote: bool, resident: int, retries: int
    ) -> None:
        """`workers` is how many are expected to join at once."""
        self.pace = Pace()
        self.failures: list[Failure] = []
        self.retries = 0
        self.end = math.inf  # when the call's time is up
        self.unreported = 0  # replications in chunks that are under way
        self._model, self._expected, self._remote, self._most_retries = model, workers, remote, retries
        self._backlog = Backlog(ordering)
        self._placement = (
            Pinned(self._backlog)
            if model.one_run
            else Resident(self._backlog, resident)
            if model.sets_up
            else Anywhere(self._backlog)
        )
        self._chunker = Chunker(model, self._backlog, self._placement, self.pace)
        self._flights: dict[int, list[_Flight]] = {}  # for each worker: the running chunk, and one queued
        self._with_room: tuple[dict[int, None], dict[int, None]] = {}, {}  # workers with no chunk; with one
        self._strikes: Counter[tuple[int, int]] = Counter()
        self._lost_with_others: list[list[Segment]] = []
        self._planned_at, self._plans = 0.0, 0
        self._ids = itertools.count()
        self._reviewed = -REVIEW_EVERY
        self._first_order: float | None = None

    @property
    def workers(self) -> int:
        return len(self._flights)

    def workers_wanted(self, now: float) -> int:
        """As many as the work in sight would keep busy for a while. Systems in steady state each hold on to one."""
        in_sight = self._backlog.needed + self.unreported + self._chunker.likely
        each = self.pace.replication.value or now - (now if self._first_order is None else self._first_order)
        width = self._chunker.systems if self._model.one_run else in_sight / self._model.grain
        worthwhile = math.ceil(min(width, in_sight * each / WORTH_A_WORKER))
        return max(worthwhile, len(set(self._backlog.owner.values())))

    def loads(self) -> dict[int, int]:
        """How many chunks each worker has."""
        return {worker: len(flights) for worker, flights in self._flights.items()}

    def at_the_stop(self) -> list[Order]:
        """Take back the queued chunks, so that only those that have started are left."""
        orders = []
        for worker, flights in self._flights.items():
            if len(flights) > 1:
                orders.append(Order(worker, cancel=flights[1].id))
                self._land(flights.pop(), {})
        return orders

    def under_way(self) -> set[int]:
        return {flight.id for flights in self._flights.values() for flight in flights}

    @property
    def is_stale(self) -> bool:
        """Whether the plan was made before replications were timed, or set-ups were weighed against them."""
        then, now = self._planned_at, self.pace.replication.value
        has_drifted = self._model.sets_up and self._plans < EARLY_PLANS and abs(now - then) > 0.2 * then
        return has_drifted or then == 0 < now

    def replan(self, plan: Plan) -> None:
        self._planned_at, self._plans = self.pace.replication.value, self._plans + 1
        self._chunker.replan(plan)

    def hear(self, news: News) -> None:
        """A report's observations must be in the ordering buffer by now."""
        match news:
            case Joined():
                self._flights[news.worker] = []
            case Report():
                self._reported(news)
            case Lost():
                self._lost(news)
        self._file(news.worker)

    def orders(self, now: float) -> list[Order]:
        if self._first_order is None:
            self._first_order = now
        elif now - self._first_order > 5:
            self._expected = 0  # Keep no share for workers that have still not come.
        orders = self._fill(now, queued=False)
        if now - self._reviewed >= REVIEW_EVERY and self.pace.replication.value:
            self._reviewed = now
            orders += self._review(now) + self._fill(now, queued=False)
        # A second chunk hides the round trip. Behind a long one it would gain nothing, and could get stuck.
        chunk_seconds = max(self._chunker.seconds(self.workers or 1), self.pace.replication.value)
        if self._remote and self.pace.replication.value and self.pace.round_trip > 0.01 * chunk_seconds:
            orders += self._fill(now, queued=True)
        return orders

    def _fill(self, now: float, queued: bool) -> list[Order]:
        orders, workers = [], max(self.workers, self._expected)
        for worker in self._with_room[queued]:
            cut = self._chunker.cut(worker, workers, queued)
            if cut is not None:
                flight = _Flight(next(self._ids), cut, now, queued)
                self._flights[worker].append(flight)
                self.unreported += sum(count for _, _, count in cut.segments)
                measured = self.pace.replication.value > 0
                seconds = 1.5 * self._chunker.seconds(workers) + 0.01 if measured else LONGEST
                chunk = Chunk(
                    flight.id,
                    cut.segments,
                    seconds,
                    cut.steps,
                    tested=self._chunker.tested,
                    seconds_left=self.end - now,
                )
                orders.append(Order(worker, send=chunk))
            elif not self._model.sets_up:
                break  # There is nothing for the others either.
        for order in orders:
            self._file(order.worker)
        return orders

    def _file(self, worker: int) -> None:
        for workers in self._with_room:
            workers.pop(worker, None)
        flights = self._flights.get(worker)
        if flights is None or len(flights) > 1:
            return
        if not (flights and (flights[0].late or flights[0].cut.suspect or worker in self.pace.slowness)):
            self._with_room[len(flights)][worker] = None

    def _reported(self, report: Report) -> None:
        for failure in report.failures:
            self._fail(failure)
        for system, _, _ in report.segments:
            self._backlog.arrived(system)
        flights = self._flights.get(report.worker, [])
        flight = next((flight for flight in flights if flight.id == report.chunk), None)
        if flight is None:  # It had started by the time that it was cancelled.
            return
        flights.remove(flight)
        self.pace.reported(report, float("inf") if flight.queued else report.arrived - flight.began)
        self._land(flight, {(system, start): count for system, start, count in report.segments})
        for following in flights:
            following.began = report.arrived

    def _land(self, flight: _Flight, done: dict[tuple[int, int], int], suspect: int = 0) -> None:
        """Close a flight, and put what it did not do back in the backlog."""
        for system, start, count in reversed(flight.cut.segments):
            self.unreported -= count
            reached = start + done.get((system, start), 0)
            if reached < start + count and (suspect or not flight.written_off):
                self._backlog.give_back(system, Hole(reached, start + count, suspect))
            self._placement.returned(system)

    def _lost(self, lost: Lost) -> None:
        self._expected -= 1
        flights = self._flights.pop(lost.worker, [])
        self._placement.lost(lost.worker)
        self.retries += bool(flights) and lost.reason is not None
        size = sum(count for flight in flights for _, _, count in flight.cut.segments)
        if lost.blamed and size > 1:
            self._lost_with_others.append([segment for flight in flights for segment in flight.cut.segments])
        if lost.blamed and size == 1:
            system, replication, _ = flights[0].cut.segments[0]
            self._strikes[system, replication] += 1
            if (strikes := self._strikes[system, replication]) > self._most_retries:
                times = "once" if strikes == 1 else f"{strikes} times"
                earlier = sum(
                    any(
                        owner == system and start <= replication < start + count
                        for owner, start, count in segments
                    )
                    for segments in self._lost_with_others
                )
                message = f"its worker was lost {times} while running it alone, as {lost.reason}."
                if earlier:
                    message += f" Before that, {counted(earlier, 'worker')} that had it among others had been lost too."
                self._fail(Failure(system, replication, message))
        for flight in reversed(flights):
            self._land(flight, {}, suspect=-(-size // SUSPECT_PIECES) if lost.blamed else 0)

    def _fail(self, failure: Failure) -> None:
        self.failures.append(failure)
        self._backlog.fail(failure.system, failure.replication)

    def _review(self, now: float) -> list[Order]:
        """Take back work that is no longer wanted, or that waits behind a slow worker."""
        orders = []
        # Else needed work could wait for ever behind replications that the procedure may never ask for.
        blocked = all(flights and self._overdue_ahead(flights[0], now) for flights in self._flights.values())
        for worker, flights in self._flights.items():
            if not flights:
                continue
            running, age = flights[0], now - flights[0].began
            expected = running.cut.seconds(self.pace)
            running.late = age > 3 * expected + 0.1
            if len(flights) > 1 and not self._model.one_run and (running.late or self._unwanted(flights[1])):
                orders.append(Order(worker, cancel=flights[1].id))
                self._land(flights.pop(), {})
            if running.late:
                self._file(worker)
            if blocked:
                orders.append(Order(worker))
            if self._model.one_run or running.written_off:
                continue
            # A replication may just be long, and then a second copy is waste: wait, unless a worker is idle.
            patience = (3 if self._with_room[0] else 20) * expected + 0.5
            if abs(expected - age) > WORTH_A_RESTART and self._unwanted(running):
                orders.append(Order(worker))
            elif age > patience and not running.cut.suspect:
                for system, start, count in running.cut.segments:
                    self._backlog.give_back(system, Hole(start, start + count))
                running.written_off = True
        for order in orders:
            self._file(order.worker)
        return orders

    def _overdue_ahead(self, flight: _Flight, now: float) -> bool:
        overdue = flight.written_off and now - flight.began > WORTH_A_RESTART
        return overdue and flight.cut.lies_beyond(self._backlog.need)

    def _unwanted(self, flight: _Flight) -> bool:
        return flight.cut.lies_beyond(self._backlog.ceiling)
