"""Decides what each worker runs, ahead of the procedure. News and times in, orders out, and no I/O.

The procedure never sees a replication that it has not asked for, so nothing here can change the answer.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from orchestrator.ordering import Ordering
from orchestrator.phase import Foreseen, Plan
from orchestrator.scheduling.backlog import Backlog, Hole
from orchestrator.scheduling.chunking import LONGEST_SECONDS, Chunker, Cut
from orchestrator.scheduling.guessing import CHUNKS_FORESEEN, MOST_STAGES, Guessing
from orchestrator.scheduling.pace import Pace
from orchestrator.scheduling.placement import Anywhere, Pinned, Resident
from procedures.core.wording import counted
from workers.messages import Chunk, Demand, Dropped, Failure, Joined, Lost, News, Report, Segment
from workers.models.model import Model

REVIEW_EVERY = 0.05  # seconds between looks at the chunks under way
# The same for each worker, if that is longer. It keeps the looks to about 1% of the driver's time.
REVIEW_EVERY_FOR_EACH_WORKER = 3e-4
WORTH_A_RESTART = 10.0  # seconds of unneeded work that justify replacing its worker
# The same, for a chunk that was cancelled. It may only be slow, and a replaced worker leaves the model's locks behind.
WORTH_A_RESTART_BEHIND_CANCELLED = 60.0
WORTH_A_WORKER = 10.0  # seconds of work in sight that justify asking a cluster for another
EARLY_PLANS = 8  # The first timings are rough, as they include the repeat test and cold caches.
SUSPECT_PIECES = 32  # A chunk that killed its worker is run again in this many parts, to find the cause.
DRIFT_SHARE = 0.2  # of a replication's time: a larger change makes an early plan worth making again
JOINING_SECONDS = 5  # for which a share of the work is kept for workers that have not come
WORTH_QUEUEING_SHARE = 0.01  # of a chunk's time: a shorter round trip is not worth hiding
NEW_WORKER = -1  # stands for one that has set nothing up


class _Allowance(NamedTuple):
    """Some multiple of an expected time, and a little more, since short times are mostly noise."""

    factor: float
    spare_seconds: float

    def on(self, expected_seconds: float) -> float:
        return self.factor * expected_seconds + self.spare_seconds


HAND_BACK_AFTER = _Allowance(1.5, 0.01)  # The worker returns what it has not started.
LATE_AFTER = _Allowance(3, 0.1)  # Nothing may wait behind the chunk.
# Others may run it too. A replication may just be long, and then a second copy is waste, unless a worker is idle.
WRITE_OFF_AFTER = _Allowance(20, 0.5)
WRITE_OFF_FOR_IDLE_WORKER_AFTER = _Allowance(3, 0.5)


@dataclass(frozen=True)
class Order:
    worker: int
    send: Chunk | None = None
    cancel: int | None = None  # a queued chunk's id
    # With neither: replace the worker.


@dataclass
class _Flight:
    """A chunk that has been sent, and is not yet reported, cancelled or lost."""

    id: int
    cut: Cut
    began: float  # when it was sent, or when the one before it came back
    queued: bool
    hand_back_after: float  # seconds
    late: bool = False
    written_off: bool = False  # Its replications are back in the backlog, for others to run too.

    def expected_seconds(self, pace: Pace) -> float:
        """If the pace has fallen since the chunk was cut, the worker will hand back most of it."""
        last_steps = self.cut.steps * pace.replication.value
        setups = self.cut.setups * pace.setup.value
        return min(self.cut.seconds(pace), self.hand_back_after + last_steps + setups)


def _placement_for(model: Model, backlog: Backlog, resident: int) -> Anywhere:
    if model.one_run:
        return Pinned(backlog)
    if model.sets_up:
        return Resident(backlog, resident)
    return Anywhere(backlog)


def _includes(segments: list[Segment], system: int, replication: int) -> bool:
    return any(owner == system and start <= replication < start + count for owner, start, count in segments)


class Scheduler:
    """Keeps every worker busy with what a phase needs, or will most likely need.

    The `Loop` gives it a new plan with `replan` whenever the phase has moved, and tells it all news with `hear`. At
    every turn it lets it `guess`, and asks for `orders`. Each worker has at most two flights, which are chunks under
    way: one that runs and one that is queued. A replication that is wanted is always in the backlog, in a flight or in
    the ordering buffer, so none is lost with its worker. It may be in two places, when late work is given to another
    worker too.
    """

    def __init__(
        self, model: Model, ordering: Ordering, *, workers: int, remote: bool, resident: int, retries: int
    ) -> None:
        """`workers` is how many are expected to join at once."""
        self.pace = Pace()
        self.failures: list[Failure] = []
        self.retries = 0
        self.end = math.inf  # when the call's time is up
        self.unreported = 0  # replications in chunks that are under way
        self.lent: set[int] = set()  # living workers that other jobs hold. They keep their set-ups and runs.
        self._model = model
        self._expected = workers
        self._remote = remote
        self._most_retries = retries
        self._backlog = Backlog(ordering)
        self._placement = _placement_for(model, self._backlog, resident)
        self._chunker = Chunker(model, self._backlog, self._placement, self.pace)
        self._flights: dict[int, list[_Flight]] = {}  # for each worker: the running chunk, and one queued
        # For each worker, by their ids: cancelled chunks that it has not answered, and may run all the same.
        self._cancelled: dict[int, dict[int, Cut]] = {}
        # Workers that can take a chunk, in the order in which they came to.
        self._idle: dict[int, None] = {}
        self._can_queue: dict[int, None] = {}
        self._strikes: Counter[tuple[int, int]] = Counter()
        self._lost_with_others: list[list[Segment]] = []
        self._planned_at = 0.0  # the seconds for a replication, when the plan was made
        self._plans = 0
        self._may_guess = False
        self._guessing = Guessing(len(ordering.have))
        self._ids = itertools.count()
        self._reviewed = -REVIEW_EVERY
        self._first_order: float | None = None

    @property
    def workers(self) -> int:
        return len(self._flights)

    def workers_wanted(self, now: float) -> int:
        """As many as the work in sight would keep busy for a while. Systems in steady state each hold on to one."""
        in_sight = self._backlog.needed + self.unreported + self._chunker.likely
        each = self.pace.replication.value
        if not each and self._first_order is not None:
            each = now - self._first_order  # The first replication has taken this long so far.
        width = self._chunker.systems if self._model.one_run else in_sight / self._model.grain
        worthwhile = math.ceil(min(width, in_sight * each / WORTH_A_WORKER))
        return max(worthwhile, len(set(self._backlog.owner.values())))

    def demand(self) -> Demand:
        """What it could use of other jobs' workers, once its own have their orders."""
        workers = self._planned_workers()
        if self._model.one_run:
            return Demand(False, frozenset(one for one in self.lent if self._placement.choose(one, workers)))
        return Demand(not self._idle and self._placement.choose(NEW_WORKER, workers) is not None)

    def _planned_workers(self) -> int:
        """Steady-state runs are spread over lent workers too, as they could not move there later."""
        return max(self.workers + len(self.lent) * self._model.one_run, self._expected, 1)

    def loads(self) -> dict[int, int]:
        """How many chunks each worker has."""
        return {worker: len(flights) for worker, flights in self._flights.items()}

    def holds(self, worker: int, system: int) -> bool:
        """Whether the worker could run the system without a set-up."""
        return self._placement.holds(worker, system)

    def at_the_stop(self) -> list[Order]:
        """Take back the queued chunks, so that only those that have started are left."""
        orders = []
        for worker, flights in self._flights.items():
            if len(flights) > 1:
                orders.append(self._cancel_queued(worker))
        return orders

    def _cancel_queued(self, worker: int) -> Order:
        queued = self._flights[worker].pop()
        self._land(queued, {})
        self._cancelled[worker][queued.id] = queued.cut
        return Order(worker, cancel=queued.id)

    def under_way(self) -> set[int]:
        return {flight.id for flights in self._flights.values() for flight in flights}

    @property
    def is_stale(self) -> bool:
        """Whether the plan was made before replications were timed, or set-ups were weighed against them."""
        then = self._planned_at
        now = self.pace.replication.value
        is_first_timing = then == 0 and now > 0
        is_early = self._model.sets_up and self._plans < EARLY_PLANS
        return is_first_timing or (is_early and abs(now - then) > DRIFT_SHARE * then)

    def replan(self, plan: Plan) -> None:
        self._planned_at = self.pace.replication.value
        self._plans += 1
        self._chunker.replan(plan)
        self._may_guess = self._remote and plan.barrier and bool(plan.most.any())
        self._guessing.is_outdated = True

    def guess(self, foresee: Callable[[], Iterator[Foreseen]], clock: Callable[[], float]) -> float:
        """Take in the stages that the phase foresees, if look-ahead is about to be sent. Return the seconds spent."""
        each = self.pace.replication.value
        if not self._may_guess or not each or self.workers < 2:
            return 0.0
        in_a_chunk = max(self._chunker.seconds(self.workers) / each, self._chunker.grain)
        takers = len(self._idle) + len(self._can_queue) * self._is_worth_queueing()
        began = clock()
        if self._backlog.needed >= takers * in_a_chunk:
            return 0.0
        if not self._guessing.is_due(began, self.workers, each, in_a_chunk * each):
            return 0.0
        lacking = CHUNKS_FORESEEN * self.workers * in_a_chunk
        stages = []
        for stage in itertools.islice(foresee(), MOST_STAGES):
            stages.append(stage)
            lacking -= self._backlog.unsent(stage)
            if lacking <= 0:
                break
        self._backlog.foresee(stages)
        seconds = clock() - began
        self._guessing.made(began, seconds)
        return seconds

    def hear(self, news: News) -> None:
        """A report's observations must be in the ordering buffer by now."""
        match news:
            case Joined():
                self.lent.discard(news.worker)
                self._flights[news.worker] = []
                self._cancelled[news.worker] = {}
            case Report():
                self._forget_if_cancelled(news.worker, news.chunk)
                self._reported(news)
            case Dropped():
                self._forget_if_cancelled(news.worker, news.chunk)
            case Lost():
                self._lost(news)
        self._file(news.worker)

    def orders(self, now: float) -> list[Order]:
        if self._first_order is None:
            self._first_order = now
        elif now - self._first_order > JOINING_SECONDS:
            self._expected = 0
        orders = self._fill(now, queued=False)
        review_every = max(REVIEW_EVERY, REVIEW_EVERY_FOR_EACH_WORKER * self.workers)
        if now - self._reviewed >= review_every and self.pace.replication.value:
            self._reviewed = now
            orders += self._review(now) + self._fill(now, queued=False)
        if self._is_worth_queueing():
            orders += self._fill(now, queued=True)
        return orders

    def _is_worth_queueing(self) -> bool:
        """A second chunk hides the round trip. Behind a long one it would gain nothing, and could get stuck."""
        if not self._remote or not self.pace.replication.value:
            return False
        chunk_seconds = max(self._chunker.seconds(self.workers or 1), self.pace.replication.value)
        return self.pace.round_trip > WORTH_QUEUEING_SHARE * chunk_seconds

    def _fill(self, now: float, queued: bool) -> list[Order]:
        orders = []
        workers = self._planned_workers()
        for worker in self._can_queue if queued else self._idle:
            cut = self._chunker.cut(worker, workers, queued)
            if cut is not None:
                flight = _Flight(next(self._ids), cut, now, queued, self._hand_back_after(workers))
                self._flights[worker].append(flight)
                self.unreported += sum(count for _, _, count in cut.segments)
                orders.append(Order(worker, send=self._chunk_of(flight)))
            elif not self._model.sets_up:
                break  # There is nothing for the others either.
        for order in orders:
            self._file(order.worker)
        return orders

    def _hand_back_after(self, workers: int) -> float:
        is_timed = self.pace.replication.value > 0
        return HAND_BACK_AFTER.on(self._chunker.seconds(workers)) if is_timed else LONGEST_SECONDS

    def _chunk_of(self, flight: _Flight) -> Chunk:
        return Chunk(
            flight.id,
            flight.cut.segments,
            flight.hand_back_after,
            flight.cut.steps,
            tested=self._chunker.tested,
            # With a limit on time, there may be none for the closing checks.
            tests_slow_model=flight.cut.tests_slow_model or self.end < math.inf,
            seconds_left=self.end - flight.began,
        )

    def _file(self, worker: int) -> None:
        """List the worker as idle, as able to queue a chunk, or as neither."""
        self._idle.pop(worker, None)
        self._can_queue.pop(worker, None)
        flights = self._flights.get(worker)
        if flights is None or len(flights) > 1:
            return
        if not flights:
            self._idle[worker] = None
            return
        may_hold_up = flights[0].late or flights[0].cut.suspect or worker in self.pace.slowness
        if not may_hold_up:
            self._can_queue[worker] = None

    def _forget_if_cancelled(self, worker: int, chunk: int) -> None:
        self._cancelled.get(worker, {}).pop(chunk, None)

    def _reported(self, report: Report) -> None:
        self.retries += report.restarts
        for failure in report.failures:
            self._fail(failure)
        for system, _, _ in report.segments:
            self._backlog.arrived(system)
        flights = self._flights.get(report.worker, [])
        flight = next((flight for flight in flights if flight.id == report.chunk), None)
        if flight is None:  # It had started by the time that it was cancelled.
            return
        flights.remove(flight)
        seconds_away = math.inf if flight.queued else report.arrived - flight.began
        self.pace.reported(report, seconds_away)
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
        flights = self._flights.pop(lost.worker, [])
        self._cancelled.pop(lost.worker, None)
        if lost.is_lent:
            self.lent.add(lost.worker)
        else:
            self.lent.discard(lost.worker)
            self._expected -= 1
            self._placement.lost(lost.worker)
        if flights and lost.reason is not None:
            self.retries += 1
        suspect = 0
        if lost.blamed:
            segments = [segment for flight in flights for segment in flight.cut.segments]
            size = sum(count for _, _, count in segments)
            suspect = math.ceil(size / SUSPECT_PIECES)
            if size > 1:
                self._lost_with_others.append(segments)
            elif size == 1:
                system, replication, _ = segments[0]
                self._strike(system, replication, lost.reason)
        for flight in reversed(flights):
            self._land(flight, {}, suspect)

    def _strike(self, system: int, replication: int, reason: str | None) -> None:
        """A worker was lost while it ran only this replication, which fails once its retries are used up."""
        self._strikes[system, replication] += 1
        strikes = self._strikes[system, replication]
        if strikes <= self._most_retries:
            return
        times = "once" if strikes == 1 else f"{strikes} times"
        message = f"its worker was lost {times} while running it alone, as {reason}."
        cause = f"its worker was lost, as {reason}."
        earlier = sum(_includes(segments, system, replication) for segments in self._lost_with_others)
        if earlier:
            message += (
                f" Before that, {counted(earlier, 'worker')} that had it among others had been lost too."
            )
        self._fail(Failure(system, replication, message + self._model.advice_when_lost(), cause=cause))

    def _fail(self, failure: Failure) -> None:
        self.failures.append(failure)
        self._backlog.fail(failure.system, failure.replication)

    def _review(self, now: float) -> list[Order]:
        """Take back work that is no longer wanted, or that waits behind a slow worker."""
        orders = []
        # Else needed work could wait for ever behind replications that the procedure may never ask for.
        all_stuck = all(self._is_stuck_in_look_ahead(worker, now) for worker in self._flights)
        for worker, flights in self._flights.items():
            if flights:
                orders += self._review_worker(worker, now, all_stuck)
        for order in orders:
            self._file(order.worker)
        return orders

    def _review_worker(self, worker: int, now: float, all_stuck: bool) -> list[Order]:
        orders = []
        flights = self._flights[worker]
        running = flights[0]
        age = now - running.began
        expected = running.expected_seconds(self.pace)
        running.late = age > LATE_AFTER.on(expected)
        can_move = not self._model.one_run  # A steady-state run can continue only where it is.
        if can_move and len(flights) > 1 and (running.late or self._unwanted(flights[1])):
            orders.append(self._cancel_queued(worker))
        if running.late:
            self._file(worker)
        if all_stuck:
            orders.append(Order(worker))
        if not can_move or running.written_off:
            return orders

        is_far_from_done = abs(expected - age) > WORTH_A_RESTART
        patience = WRITE_OFF_FOR_IDLE_WORKER_AFTER if self._idle else WRITE_OFF_AFTER
        if is_far_from_done and self._unwanted(running):
            orders.append(Order(worker))
        elif age > patience.on(expected) and not running.cut.suspect:
            self._write_off(running)
        return orders

    def _write_off(self, flight: _Flight) -> None:
        for system, start, count in flight.cut.segments:
            self._backlog.give_back(system, Hole(start, start + count))
        flight.written_off = True

    def _is_stuck_in_look_ahead(self, worker: int, now: float) -> bool:
        if not self._flights[worker]:
            return False
        first = self._flights[worker][0]
        # A worker runs its chunks in order, so it is at the oldest that it has not answered.
        unanswered = self._cancelled[worker] | {first.id: first.cut}
        running = min(unanswered)
        patience = WORTH_A_RESTART if running == first.id else WORTH_A_RESTART_BEHIND_CANCELLED
        is_overdue = first.written_off and now - first.began > patience
        return is_overdue and unanswered[running].lies_beyond(self._backlog.need)

    def _unwanted(self, flight: _Flight) -> bool:
        return flight.cut.lies_beyond(self._backlog.ceiling)
