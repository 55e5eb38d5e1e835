"""Tells one job of its leases, as `Joined` and `Lost`, in an order that loses no work."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from workers.cluster.leases import ANY_WORKER, TURN_SECONDS, Leases
from workers.messages import Chunk, Demand, Dropped, Joined, Lost, News, Report

COSTLY_SECONDS = TURN_SECONDS  # of set-ups on one worker, from which the job would rather lend another


@dataclass
class _View:
    """What the job has been told of one worker, and what it has sent there."""

    is_joined: bool = False
    is_fresh: bool = False  # It has had no chunk since it joined.
    is_withheld: bool = False  # A chunk was kept back, which only a `Lost` returns to the scheduler.
    under_way: set[int] = field(default_factory=set)  # chunks
    setup_seconds: float = 0.0


class Tenancy:
    """One job's side of the leases.

    Any thread may move a lease, and so call `gain` or `lose`. Those only leave a note. All else happens in the job's
    own thread, with the supervisor's lock held, so no news is ever on its way while the job sends a chunk.

    To the job, a worker that has its model is either joined or lent. Three things always hold.

    - A worker is said to be lent only when the job has heard of all its chunks there, and has since had a chance to
      send a probe. So a job that ends with that report still has the worker for its closing checks.
    - A chunk that is kept back is followed by a `Lost`.
    - Probes are always sent, and so is the first chunk after a `Joined`. So a job gets on even if its thread is so
      slow that it loses each worker before it can use that.
    """

    def __init__(self, leases: Leases, has_runs: bool, wake: Callable[[], None]) -> None:
        """`has_runs` is for a steady-state model. `wake` ends the job's wait for news."""
        self._leases = leases
        self._has_runs = has_runs
        self._wake = wake
        self._views: dict[int, _View] = {}
        self._loaded: set[int] = set()
        self._gained: deque[int] = deque()
        self._leaving: set[int] = set()
        self._has_had_a_worker = False

    def gain(self, worker: int) -> None:
        if worker in self._loaded:
            self._gained.append(worker)
            self._wake()

    def lose(self, worker: int) -> None:
        self._leaving.add(worker)
        self._wake()

    def ask(self, demand: Demand, now: float) -> None:
        self._leases.ask(self, demand, now)

    def imported(self, worker: int) -> list[News]:
        """The worker will have the model before any probe reaches it. If it is another job's, nothing need wait."""
        if worker in self._views or self._leases.holds(self, worker):
            return []
        self._views[worker] = _View()
        return [_lent(worker)]

    def loaded(self, worker: int) -> list[News]:
        self._loaded.add(worker)
        return self._join(worker) if self._leases.holds(self, worker) else self.imported(worker)

    def died(self, lost: Lost) -> list[News]:
        """Only the job that had the worker is given the reason, and so reports the loss."""
        self._loaded.discard(lost.worker)
        view = self._views.pop(lost.worker, None)
        if view is None:
            return []
        return [lost if view.is_joined or lost.blamed else replace(lost, reason=None)]

    def admits(self, worker: int, chunk: Chunk, now: float) -> bool:
        """Whether the chunk is to be sent."""
        view = self._views[worker]
        if chunk.probe is None:
            if not view.is_fresh and (view.is_withheld or not self._may_keep(worker, now)):
                view.is_withheld = True
                self._leaving.add(worker)
                return False
            view.is_fresh = False
        view.under_way.add(chunk.id)
        return True

    def answered(self, answer: Report | Dropped) -> None:
        view = self._views[answer.worker]
        view.under_way.discard(answer.chunk)
        if isinstance(answer, Report):
            view.setup_seconds += sum(seconds for _, seconds in answer.setups)
            has_invested = self._has_runs or view.setup_seconds >= COSTLY_SECONDS
            self._leases.ran(self, answer.worker, answer.elapsed, has_invested)

    def settle(self, is_alive: Callable[[int], bool], now: float) -> list[News]:
        """The job has sent what it had, and is about to wait. Give up the workers that it is done with."""
        if not self._has_had_a_worker:
            self.ask(ANY_WORKER, now)
        news: list[News] = []
        for worker in sorted(self._leaving):
            view = self._views.get(worker)
            if view is None or not view.is_joined or not is_alive(worker):
                self._leaving.remove(worker)
            elif not view.under_way:
                news += self._give_up(worker, view, now)
                self._leaving.remove(worker)
        return news

    def arrivals(self) -> list[News]:
        """The workers that have come to the job since it last asked."""
        news: list[News] = []
        while self._gained:
            worker = self._gained.popleft()
            if worker in self._loaded:
                news += self._join(worker)
        return news

    def _may_keep(self, worker: int, now: float) -> bool:
        return self._leases.holds(self, worker) and not self._leases.is_claimed(worker, now)

    def _join(self, worker: int) -> list[News]:
        view = self._views.setdefault(worker, _View())
        if not self._leases.holds(self, worker):
            self._leaving.add(worker)
        if view.is_joined:
            return []
        view.is_joined = True
        view.is_fresh = True
        self._has_had_a_worker = True
        return [Joined(worker)]

    def _give_up(self, worker: int, view: _View, now: float) -> list[News]:
        if self._leases.holds(self, worker):
            if not view.is_withheld:
                return []  # It came back before the job knew that it had gone.
            self._leases.hand_on(worker, now)
        view.is_joined = False
        view.is_fresh = False
        view.is_withheld = False
        return [_lent(worker), *(self._join(worker) if self._leases.holds(self, worker) else [])]


def _lent(worker: int) -> Lost:
    return Lost(worker, None, blamed=False, is_lent=True)
