"""Workers on a virtual clock, to run the real event loop and scheduler at any scale, deterministically."""

import contextlib
import heapq
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.validation.worlds import METRICS, Draws, World
from orchestrator.contest import Contest
from orchestrator.loop import Loop
from procedures.core.procedure import Procedure
from workers.messages import Chunk, Demand, Dropped, Joined, News, Report
from workers.models.classes import Class
from workers.models.function import Function
from workers.models.steady_state import SteadyState


@dataclass
class _Worker:
    queue: deque[tuple[float, Chunk]] = field(default_factory=deque)  # each with the time it gets there
    busy: bool = False
    held: OrderedDict[int, None] = field(default_factory=OrderedDict)
    paused: dict[int, int] = field(
        default_factory=dict
    )  # the batch at which each system's steady-state run is


@dataclass
class VirtualWorkers:
    """Normal systems with standard deviation 1. `seconds(worker, system)` times one replication."""

    means: ArrayLike  # of each system; or a row for each, with one for each metric
    size: int
    seconds: Callable[[int, int], float]
    setup: float = 0.0
    resident: int = 32
    message: float = 0.001  # of the driver's time, for a chunk out and its report back
    latency: float = 0.001  # each way
    seed: int = 0
    correlation: float = 0
    remote: bool = True
    retries: int = 3
    wanted: int = 1
    steady: SteadyState | None = None  # makes a replication a batch, in runs of this shape
    charges_driver: bool = False  # whether its real computing moves the clock. Runs then differ a little.

    def __post_init__(self) -> None:
        self.now, self.setups = 0.0, 0
        self.sent: list[tuple[float, int, Chunk]] = []
        self.cancelled: set[int] = set()
        self.dismissed: list[int] = []
        self.times: dict[int, list[tuple[int, float]]] = {}  # for each system: (replication, seconds)
        self._workers = [_Worker() for _ in range(self.size)]
        self._ends: list[tuple[float, int, Report]] = []
        self._inbox: deque[News] = deque(Joined(worker) for worker in range(self.size))
        self.draws = Draws(World(self.means, correlation=self.correlation), self.seed)
        self._charged_until: float | None = None  # on the processor's clock

    def clock(self) -> float:
        if self.charges_driver:
            computed = time.thread_time()
            self.now += computed - (self._charged_until or computed)
            self._charged_until = computed
        return self.now

    @contextlib.contextmanager
    def _free_of_charge(self) -> Iterator[None]:
        """Playing the workers is no work of the driver's."""
        self._run_until(self.clock())
        yield
        self._charged_until = time.thread_time()

    @property
    def held(self) -> int:
        return self.size

    def ask_for(self, demand: Demand) -> None:
        """There is no other job."""

    def send(self, worker: int, chunk: Chunk) -> None:
        with self._free_of_charge():
            self.now += self.message
            self._run_until(self.now)
            self.sent.append((self.now, worker, chunk))
            self._workers[worker].queue.append((self.now + self.latency, chunk))
            self._start(worker, self.now)

    def cancel(self, worker: int, chunk: int) -> None:
        """As on Ray, the worker runs the chunk all the same, and only its report is dropped."""
        self.now += self.message
        self.cancelled.add(chunk)

    def is_soon_free(self, worker: int) -> bool:
        return True

    def dismiss(self, worker: int) -> None:
        self.dismissed.append(worker)

    def wait(self, seconds: float) -> list[News]:
        with self._free_of_charge():
            if not self._inbox:
                self.now = min(self.now + seconds, self._ends[0][0] if self._ends else np.inf)
                self._run_until(self.now)
        news = [self._inbox.popleft() for _ in range(min(len(self._inbox), 32))]
        reports = [item for item in news if isinstance(item, Report)]
        if reports:
            self.now = max(self.now, reports[-1].arrived)
        return news

    def _run_until(self, now: float) -> None:
        while self._ends and self._ends[0][0] <= now:
            end, worker, report = heapq.heappop(self._ends)
            is_dropped = report.chunk in self.cancelled
            self._inbox.append(Dropped(worker, report.chunk) if is_dropped else report)
            self._workers[worker].busy = False
            self._start(worker, end)

    def _start(self, number: int, now: float) -> None:
        worker = self._workers[number]
        if worker.busy or not worker.queue:
            return
        there, chunk = worker.queue.popleft()
        report = Report(chunk.id, number)
        deadline = chunk.seconds
        for system, start, count in chunk.segments:
            if report.elapsed > deadline:
                break
            if setting_up := self._seconds_to_set_up(number, system, start):
                report.setups.append((report.elapsed, setting_up))
                report.elapsed += setting_up
                deadline += setting_up
                self.setups += 1
            done = self._run(report, system, range(start, start + count), deadline)
            report.segments.append((system, start, done))
        values = [self.draws.values(system, start, start + done) for system, start, done in report.segments]
        report.columns = dict(zip(METRICS, np.vstack(values).T))
        end = max(now, there) + report.elapsed
        report.arrived = end + self.latency
        worker.busy = True
        heapq.heappush(self._ends, (end, number, report))

    def _seconds_to_set_up(self, number: int, system: int, start: int) -> float:
        if self.steady is not None and self.steady.one_run:
            return self._seconds_to_reach(number, system, start)
        held = self._workers[number].held
        is_held = system in held
        if not is_held and len(held) == self.resident:
            held.popitem(last=False)
        held[system] = None
        held.move_to_end(system)
        return 0.0 if is_held else self.setup

    def _seconds_to_reach(self, number: int, system: int, batch: int) -> float:
        """The warm-up of a steady-state run, and its batches before this one, unless it is paused there."""
        if self.steady is None:
            return 0.0
        first = self.steady.first_of_run(batch)
        paused = self._workers[number].paused
        is_there = paused.get(system) == batch != first
        paused[system] = batch
        batches = 0 if is_there else round(self.steady.warmup / self.steady.batch) + batch - first
        return sum(self.seconds(number, system) for _ in range(batches))

    def _run(self, report: Report, system: int, replications: range, deadline: float) -> int:
        """Return how many were run."""
        run_length = 1 if self.steady is None else self.steady.grain
        is_bounded = self.steady is not None and not self.steady.one_run
        for done, replication in enumerate(replications):
            if done and report.elapsed > deadline and replication % run_length == 0:
                return done
            if is_bounded:
                report.elapsed += self._seconds_to_reach(report.worker, system, replication)
            seconds = self.seconds(report.worker, system)
            report.elapsed += seconds
            self.times.setdefault(system, []).append((replication, seconds))
            self._workers[report.worker].paused[system] = replication + 1
        return len(replications)


@dataclass(frozen=True)
class Outcome:
    contest: Contest
    seconds: float
    efficiency: float
    unused: float  # as a share of the replications that were started


def simulate(procedure: Procedure, crew: VirtualWorkers) -> Outcome:
    contest = crew.draws.contest(procedure)
    model = crew.steady or (Class(None) if crew.setup else Function(None))
    Loop(contest, model, crew, clock=crew.clock).run()
    n = contest.machine.tally.n
    useful = sum(
        sum({j: seconds for j, seconds in times if j < n[i]}.values()) for i, times in crew.times.items()
    )
    started = sum(map(len, crew.times.values()))
    return Outcome(contest, crew.now, useful / (crew.size * crew.now), 1 - contest.used / started)
