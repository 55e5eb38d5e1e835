"""One job's use of a pool's actors."""

import contextlib
import itertools
import logging
import math
import pickle
import queue
import sys
import time
from dataclasses import dataclass, replace

import ray

from workers.checking.probing import JOINING_SECONDS
from workers.cluster import notice_board
from workers.cluster.actor import Terms
from workers.cluster.supervisor import ActorCall, Supervisor, Worker
from workers.cluster.tenancy import Tenancy
from workers.errors import Error, InputError
from workers.messages import Chunk, Demand, Dropped, Lost, News, Report
from workers.overdue import LEAST_SECONDS, MOST_NAMED
from workers.shipping import log_records
from workers.shipping.changes import Differences
from workers.shipping.shipment import Shipment
from workers.study_files import MOST_BYTES, MOST_FILES, StudyFiles

log = logging.getLogger("simselect")

_jobs = itertools.count()
TIMEOUT_MARGIN = 0.25  # seconds, for the messages
BOARD_EVERY = 1.0  # seconds


@dataclass(frozen=True)
class _Unlike:
    """A worker whose variables differ from the caller's."""

    worker: Worker
    differences: Differences


@dataclass(frozen=True)
class _Loaded:
    worker: int


_Item = Report | Dropped | Lost | Error | _Unlike | _Loaded | None  # None only ends a wait.


class RayWorkers:
    """The supervisor's thread queues the news, and the driver's thread takes it with `wait`.

    Every worker imports the model, and is sent whatever differs from the caller's. It then joins if the job holds its
    lease, and otherwise counts as lent. The job's `Tenancy` keeps track of which.
    """

    remote, wanted = True, 1

    def __init__(
        self, supervisor: Supervisor, shipment: Shipment, timeout: float | None, retries: int, terms: Terms
    ) -> None:
        job = shipment.packed
        self._shipment = shipment
        self._edited: dict[bytes, object] = {}  # each pickle, as Ray holds it
        self.retries, self.resident = retries, terms.resident
        self._terms, self._said, self._read = terms, set[str](), time.perf_counter()
        self._supervisor, self._timeout, self._id = supervisor, timeout, next(_jobs)
        self._news: queue.SimpleQueue[_Item] = queue.SimpleQueue()
        self._tenancy = Tenancy(supervisor.leases, shipment.job.model.one_run, lambda: self._news.put(None))
        # Living workers that have the model, or have been sent all of it.
        self._reached: dict[int, Worker] = {}
        self._loaded: set[int] = set()  # those of them that have it
        self._failed_loads = 0
        self._put_back: list[News] = []
        self._unlike: list[_Unlike] = []  # that wait for their edits
        self._answered: set[int] = set()  # the workers that have imported the model
        self._first_answered = math.inf  # when the first of them had
        travels = terms.own_folder or (job.folder.is_study and not supervisor.private)
        files = StudyFiles.of(job.folder.path) if travels else None
        if files is not None and files.contents is None and terms.own_folder:
            raise InputError(
                f"own_folder gives each worker a copy of {job.folder.path}, but that has over {MOST_FILES:,} files or "
                f"{MOST_BYTES // 2**20} MiB. Run in a folder that holds only what the model needs."
            )
        self._files = files and ray.put(files)
        with supervisor.lock:
            self.size = len(supervisor.ready)
            self._job = ray.put(replace(job, modules=supervisor.adopt(job.modules)))
            supervisor.clients.add(self)
            for worker in supervisor.ready:
                self.welcome(worker)
            supervisor.leases.enter(self._tenancy, time.perf_counter())

    @property
    def held(self) -> int:
        with self._supervisor.lock:
            return self._supervisor.leases.count(self._tenancy)

    def ask_for(self, demand: Demand) -> None:
        with self._supervisor.lock:
            self._tenancy.ask(demand, time.perf_counter())

    def welcome(self, worker: Worker) -> None:
        self._load(worker, edited=None)

    def _load(self, worker: Worker, edited: object) -> None:
        def loaded(pickled: bytes) -> None:
            answer = pickle.loads(pickled)
            if answer is None:
                self._reached[worker.id] = worker
                self._loaded.add(worker.id)
                self._failed_loads = 0
                self._news.put(_Loaded(worker.id))
            elif isinstance(answer, Error):
                self._news.put(answer)
            else:
                self._news.put(_Unlike(worker, answer))

        arguments = self._id, self._job, edited, self._files, self._terms
        self._supervisor.call(worker, ActorCall(self, loaded), "load", *arguments)

    def _hear_answer(self, item: _Loaded | _Unlike) -> list[News]:
        self._first_answered = min(self._first_answered, time.perf_counter())
        self._answered.add(item.worker if isinstance(item, _Loaded) else item.worker.id)
        if isinstance(item, _Unlike):
            self._shipment.kept.hear(item.worker.id, item.differences)
            self._unlike.append(item)
        news = self._send_edits()
        with self._supervisor.lock:
            if isinstance(item, _Loaded) and item.worker in self._reached:
                news += self._tenancy.loaded(item.worker)
        return news

    def _send_edits(self) -> list[News]:
        """In the caller's thread, as it reads the caller's objects and may take a while.

        It first waits for a second worker's import, which shows the names that each import draws anew.
        """
        is_second_due = len(self._answered) < min(2, self.size) and self._shipment.kept.wants_second_worker
        if is_second_due and time.perf_counter() - self._first_answered < JOINING_SECONDS:
            return []
        news: list[News] = []
        while self._unlike:
            unlike = self._unlike.pop(0)
            pickled = self._shipment.pickled_for(unlike.differences)
            if pickled not in self._edited:
                self._edited[pickled] = ray.put(pickled)
            with self._supervisor.lock:
                if unlike.worker.id in self._supervisor.workers:
                    self._load(unlike.worker, self._edited[pickled])
                    self._reached[unlike.worker.id] = unlike.worker
                    news += self._tenancy.imported(unlike.worker.id)
        return news

    def mourn(self, worker: Worker, reason: str | None, call: ActorCall | None) -> None:
        ours = call is not None and call.client is self
        was_loaded = worker.id in self._loaded
        self._loaded.discard(worker.id)
        if self._reached.pop(worker.id, None) is not None:
            self._news.put(Lost(worker.id, reason, blamed=ours and was_loaded and reason is not None))
        if ours and not was_loaded:
            self._failed_loads += 1
            if self._failed_loads > self.size + 5:
                self._news.put(Error(f"Workers keep dying while they load the model: {reason}."))

    def send(self, worker: int, chunk: Chunk) -> None:
        def finished(answer: bytes) -> None:
            report = pickle.loads(answer)
            report.worker, report.arrived = worker, time.perf_counter()
            self._news.put(report)

        def dropped() -> None:
            self._news.put(Dropped(worker, chunk.id))

        # A chunk starts no replication after its own seconds, so one of them took too long by then.
        late = None if self._timeout is None else chunk.seconds + chunk.steps * self._timeout + TIMEOUT_MARGIN
        order = pickle.dumps((self._id, self._shipment.job.briefed(chunk)))
        with self._supervisor.lock:
            taker = self._reached.get(worker)  # Without one, a Lost is on its way.
            if taker is not None and self._tenancy.admits(worker, chunk, time.perf_counter()):
                self._supervisor.call(taker, ActorCall(self, finished, chunk.id, late, dropped), "run", order)

    def cancel(self, worker: int, chunk: int) -> None:
        with self._supervisor.lock:
            for call in self._reached[worker].calls if worker in self._reached else ():
                if call.client is self and call.chunk == chunk:
                    call.cancel()

    def is_soon_free(self, worker: int) -> bool:
        with self._supervisor.lock:
            return self._supervisor.leases.has_short_chunks(worker)

    def dismiss(self, worker: int) -> None:
        with self._supervisor.lock:
            busy = self._reached.get(worker)
            if busy is not None and busy.calls and busy.calls[0].client is self:
                self._supervisor.replace(busy, None)

    def put_back(self, news: list[News]) -> None:
        self._put_back += news

    def wait(self, seconds: float) -> list[News]:
        if self._supervisor.error is not None:
            raise self._supervisor.error
        news, self._put_back = self._put_back, []
        with self._supervisor.lock:
            news += self._tenancy.settle(self._reached.__contains__, time.perf_counter())
        news += self._send_edits()
        patience = 0 if news else seconds
        with contextlib.suppress(queue.Empty):
            # A few at a time, so that the workers who sent them get more without waiting for the rest.
            while len(news) < 32:
                news += self._news_of(self._news.get(timeout=patience))
                patience = 0
        self._read_board()
        return news

    def _news_of(self, item: _Item) -> list[News]:
        if isinstance(item, Error):
            raise item
        if isinstance(item, _Loaded | _Unlike):
            return self._hear_answer(item)
        if isinstance(item, Report):
            self._pass_on(item)
        with self._supervisor.lock:
            if item is None:
                return self._tenancy.arrivals()
            if isinstance(item, Lost):
                return self._tenancy.died(item)
            self._tenancy.answered(item)
            return [item]

    def _pass_on(self, report: Report) -> None:
        if report.printed:
            sys.stderr.write(report.printed)
        for record in report.logged:
            if record["name"] == log.name:
                self._say_once(record["msg"], record["msg"])
            else:
                log_records.replay(record)

    def _read_board(self) -> None:
        if (now := time.perf_counter()) - self._read < BOARD_EVERY:
            return
        self._read = now
        is_late = any(
            worker.calls and now - worker.since > LEAST_SECONDS for worker in list(self._reached.values())
        )
        if is_late and len(self._said) < MOST_NAMED and (notice := notice_board.take(self._terms.board)):
            self._say_once(notice.partition(" has run for")[0], notice)

    def _say_once(self, subject: str, message: str) -> None:
        """Several workers may have the same thing to say."""
        if subject not in self._said:
            self._said.add(subject)
            log.warning(message)

    def close(self) -> None:
        """Leave without waiting. The supervisor replaces a worker whose last chunk runs on for long."""
        with self._supervisor.lock:
            self._supervisor.clients.discard(self)
            self._supervisor.leases.leave(self._tenancy, time.perf_counter())
            for worker in self._supervisor.ready if self._supervisor.error is None else ():
                for place, call in enumerate(worker.calls):
                    if call.client is self and call.chunk is not None:
                        call.orphaned = time.perf_counter()
                        if place > 0:
                            call.cancel()
                self._supervisor.call(worker, ActorCall(None, lambda _: None), "forget", self._id)
