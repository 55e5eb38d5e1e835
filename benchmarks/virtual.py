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
from workers.messages import Chunk, Dropped, Joined, News, Report
from workers.models.classes import Class
from workers.models.function import Function


@dataclass
class _Worker:
    queue: deque[tuple[float, Chunk]] = field(default_factory=deque)  # each with the time it gets there
    busy: bool = False
    held: OrderedDict[int, None] = field(default_factory=OrderedDict)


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
    charges_driver: bool = (
        False  # whether its real computing moves the clock, which makes runs differ a little
    )

    def __post_init__(self) -> None:
        self.now, self.setups = 0.0, 0
        self.sent: list[tuple[float, int, Chunk]] = []
        self.cancelled: list[int] = []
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

    def send(self, worker: int, chunk: Chunk) -> None:
        with self._free_of_charge():
            self.now += self.message
            self._run_until(self.now)
            self.sent.append((self.now, worker, chunk))
            self._workers[worker].queue.append((self.now + self.latency, chunk))
            self._start(worker, self.now)

    def cancel(self, worker: int, chunk: int) -> None:
        self.now += self.message
        self._run_until(self.now)
        self.cancelled.append(chunk)
        queue = self._workers[worker].queue
        for entry in list(queue):
            if entry[1].id == chunk:
                queue.remove(entry)
                self._inbox.append(Dropped(worker, chunk))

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
            self._inbox.append(report)
            self._workers[worker].busy = False
            self._start(worker, end)

    def _start(self, number: int, now: float) -> None:
        worker = self._workers[number]
        if worker.busy or not worker.queue:
            return
        there, chunk = worker.queue.popleft()
        report, deadline, values = Report(chunk.id, number), chunk.seconds, list[np.ndarray]()
        for system, start, count in chunk.segments:
            if report.elapsed > deadline:
                break
            if self.setup and system not in worker.held:
                if len(worker.held) == self.resident:
                    worker.held.popitem(last=False)
                report.setups.append((report.elapsed, self.setup))
                report.elapsed, self.setups = report.elapsed + self.setup, self.setups + 1
                deadline += self.setup
            worker.held[system] = None
            worker.held.move_to_end(system)
            done = 0
            while done < count and (done == 0 or report.elapsed <= deadline):
                report.elapsed += (seconds := self.seconds(number, system))
                self.times.setdefault(system, []).append((start + done, seconds))
                done += 1
            report.segments.append((system, start, done))
            values.append(self.draws.values(system, start, start + done))
        end = max(now, there) + report.elapsed
        report.columns = dict(zip(METRICS, np.vstack(values).T))
        report.arrived, worker.busy = end + self.latency, True
        heapq.heappush(self._ends, (end, number, report))


@dataclass(frozen=True)
class Outcome:
    contest: Contest
    seconds: float
    efficiency: float
    unused: float  # as a share of the replications that were started


def simulate(procedure: Procedure, crew: VirtualWorkers) -> Outcome:
    contest = crew.draws.contest(procedure)
    model = Class(None) if crew.setup else Function(None)
    Loop(contest, model, crew, clock=crew.clock).run()
    n = contest.machine.tally.n
    useful = sum(
        sum({j: seconds for j, seconds in times if j < n[i]}.values()) for i, times in crew.times.items()
    )
    started = sum(map(len, crew.times.values()))
    return Outcome(contest, crew.now, useful / (crew.size * crew.now), 1 - contest.used / started)
