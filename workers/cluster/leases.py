"""Shares a pool's workers among its jobs. Times come in as arguments, and nothing here touches Ray."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from workers.messages import Demand

TURN_SECONDS = 1.0  # for which a job keeps a worker that jobs take turns on: a few chunks
IDLE_SECONDS = 0.25  # after which an unused worker is lent: longer than the pause between two stages

NOTHING = Demand(any_worker=False)
ANY_WORKER = Demand(any_worker=True)


class Tenant(Protocol):
    """A job. It is told of each change at once, in whichever thread makes that, and must not block."""

    def gain(self, worker: int) -> None: ...

    def lose(self, worker: int) -> None: ...


@dataclass
class _Account:
    served_at: float  # when the job came, or last got a worker
    waiting_since: float  # when it began to ask, or lost its last worker
    demand: Demand = ANY_WORKER
    held: set[int] = field(default_factory=set)
    invested: set[int] = field(default_factory=set)  # workers with its steady-state runs or costly set-ups
    chunk_seconds: float = 0.0  # of its latest chunk


@dataclass(frozen=True)
class _Lease:
    holder: Tenant
    since: float


class Leases:
    """Says which job holds each worker, so that no job's chunks queue behind another's.

    While there is a job, every worker has one holder. A worker changes hands only between chunks, in three ways.

    - Its holder leaves, or it is new. It goes to the job that needs it most.
    - Its holder has another chunk for it, but it `is_claimed` by a job with a better right. The holder keeps the chunk
      back, and calls `hand_on`. So no worker is picked in advance, and a newcomer gets those that come free first.
    - Its holder leaves it unused, and `lend_idle` finds a job that has work for it.

    The supervisor says which workers there are, and each job's `Tenancy` speaks for the job. All hold the supervisor's
    lock.
    """

    def __init__(self) -> None:
        self._accounts: dict[Tenant, _Account] = {}
        self._leases: dict[int, _Lease | None] = {}

    def holds(self, job: Tenant, worker: int) -> bool:
        return worker in self._accounts[job].held

    def count(self, job: Tenant) -> int:
        return len(self._accounts[job].held)

    def has_short_chunks(self, worker: int) -> bool:
        """Of its holder. One that has not finished a chunk yet may have long ones."""
        lease = self._leases.get(worker)
        return lease is not None and 0 < self._accounts[lease.holder].chunk_seconds <= TURN_SECONDS

    def enter(self, job: Tenant, now: float) -> None:
        self._accounts[job] = _Account(served_at=now, waiting_since=now)
        self._share_out([worker for worker, lease in self._leases.items() if lease is None], now)

    def leave(self, job: Tenant, now: float) -> None:
        self._share_out(sorted(self._accounts.pop(job).held), now)

    def add(self, worker: int, now: float) -> None:
        self._share_out([worker], now)

    def remove(self, worker: int) -> None:
        self._leases.pop(worker, None)
        for account in self._accounts.values():
            account.held.discard(worker)
            account.invested.discard(worker)

    def ask(self, job: Tenant, demand: Demand, now: float) -> None:
        """The demand stands until the job asks again, or leaves a worker unused."""
        account = self._accounts[job]
        if account.demand == NOTHING:
            account.waiting_since = now
        account.demand = demand

    def ran(self, job: Tenant, worker: int, seconds: float, has_invested: bool) -> None:
        """A chunk has taken these `seconds`, and may have left something there that is costly to make again."""
        account = self._accounts[job]
        account.chunk_seconds = seconds
        if has_invested:
            account.invested.add(worker)

    def is_claimed(self, worker: int, now: float) -> bool:
        return bool(self._claimants(worker, now))

    def hand_on(self, worker: int, now: float) -> None:
        """It stays with its holder if other workers have met the claims meanwhile."""
        if claimants := self._claimants(worker, now):
            self._move(worker, min(claimants, key=lambda job: self._accounts[job].served_at), now)

    def lend_idle(self, idle_since: Mapping[int, float], now: float) -> None:
        """The holder may have no work, or its thread may be blocked. So it gets no more until it asks again."""
        for worker, since in idle_since.items():
            lease = self._leases[worker]
            if lease is None or not (askers := self._askers(worker, lease)):
                continue
            account = self._accounts[lease.holder]
            is_dear = worker in account.invested or len(account.held) == 1
            if now - max(since, lease.since) >= (TURN_SECONDS if is_dear else IDLE_SECONDS):
                account.demand = NOTHING
                self._move(worker, self._neediest(askers, worker), now)

    def _askers(self, worker: int, lease: _Lease) -> list[Tenant]:
        return [
            job
            for job, account in self._accounts.items()
            if job is not lease.holder and account.demand.includes(worker)
        ]

    def _claimants(self, worker: int, now: float) -> list[Tenant]:
        lease = self._leases.get(worker)
        if lease is None:
            return []
        return [job for job in self._askers(worker, lease) if self._has_right(job, worker, lease, now)]

    def _has_right(self, job: Tenant, worker: int, lease: _Lease, now: float) -> bool:
        """Shares are evened out at once. A job with no worker, or one that needs this very worker, takes turns."""
        asker = self._accounts[job]
        holder = self._accounts[lease.holder]
        is_uneven = len(holder.held) - len(asker.held) > 1
        is_invested = worker in holder.invested
        if is_uneven and not is_invested:
            return True
        is_in_line = is_uneven or not asker.held or worker in asker.demand.workers
        if not is_in_line or now - lease.since < TURN_SECONDS:
            return False
        waited = now - asker.waiting_since
        if is_invested and waited + holder.chunk_seconds < TURN_SECONDS:
            return False  # Another worker may come free, and this one soon does again.
        return waited >= asker.chunk_seconds  # Else long replications would get most of the time.

    def _neediest(self, jobs: Iterable[Tenant], worker: int) -> Tenant:
        def rank(job: Tenant) -> tuple[bool, bool, int, float]:
            account = self._accounts[job]
            demand = account.demand
            return worker not in demand.workers, not demand.any_worker, len(account.held), account.served_at

        return min(jobs, key=rank)

    def _share_out(self, workers: list[int], now: float) -> None:
        for worker in workers:
            self._leases[worker] = None
            if self._accounts:
                self._move(worker, self._neediest(self._accounts, worker), now)

    def _move(self, worker: int, job: Tenant, now: float) -> None:
        if (lease := self._leases[worker]) is not None:
            earlier = self._accounts[lease.holder]
            earlier.held.remove(worker)
            if not earlier.held:
                earlier.waiting_since = now
            lease.holder.lose(worker)
        self._leases[worker] = _Lease(job, now)
        self._accounts[job].held.add(worker)
        self._accounts[job].served_at = now
        job.gain(worker)
