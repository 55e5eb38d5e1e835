"""Keeps a pool's actors alive: starts them, times their calls, and replaces those that die or hang."""

import contextlib
import itertools
import logging
import math
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import ray

from workers import stopping
from workers.cluster.actor import Actor, Greeting
from workers.cluster.leases import Leases
from workers.cluster.needs import Needs
from workers.errors import Error, InputError
from workers.models import streams
from workers.shipping.pinned_modules import PinnedModules

log = logging.getLogger("simselect")

TICK = 0.05
GRACE = 0.5  # seconds that a finished job's last call may run on; a new actor takes about as long
SENDING_SECONDS = 0.1  # after which Ray is taken to have sent a call
REST_SECONDS = 20  # for the other workers that have room, once one is ready
SAY_AFTER = 10  # seconds of waiting for a worker; it is said again each time that they have doubled
IDLE_SECONDS = 10  # after which a worker that the runs cannot use is given back


class Client(Protocol):
    """A job that uses the supervisor. It is called with the supervisor's lock held, and must not block."""

    wanted: int  # how many workers it could use

    def welcome(self, worker: "Worker") -> None: ...

    def mourn(self, worker: "Worker", reason: str | None, call: "ActorCall | None") -> None:
        """`call` is the one that is to blame, if any."""


@dataclass(eq=False)
class ActorCall:
    client: Client | None
    answered: Callable[[Any], None]
    chunk: int | None = None
    allowance: float | None = None  # seconds that it may run
    dropped: Callable[[], None] | None = None  # in place of `answered`, if it was cancelled
    orphaned: float | None = None  # when its job ended
    ref: Any = None
    made: float = field(default_factory=time.perf_counter)

    def cancel(self) -> None:
        """A call that was only just made is left to run, as Ray may not have sent it yet.

        If it had not, its worker would wait 30 s for it, and then fail the calls behind it.
        """
        if time.perf_counter() - self.made > SENDING_SECONDS:
            ray.cancel(self.ref, recursive=False)


@dataclass(eq=False)
class Worker:
    id: int
    actor: Any
    ready: bool = False
    calls: deque[ActorCall] = field(default_factory=deque)  # An actor runs them in order.
    since: float = 0.0  # when the first of them began, or the last ended
    node: str = ""


class Supervisor:
    """One thread handles every actor's answers, and starts or ends actors, for all the jobs on a pool.

    An actor is never restarted. One that dies, or passes its time, is dropped, each job is told, and a new one is
    started in its place. Every job is loaded on every ready worker, and `leases` says whose chunks each one runs.
    """

    def __init__(self, wanted: int | None, needs: Needs, threads: int, private: bool, wait: float) -> None:
        """Without a number `wanted`, it takes what the cluster has, and asks for what its clients can use."""
        self.private = private
        self.lock = threading.RLock()
        self.workers: dict[int, Worker] = {}
        self.clients: set[Client] = set()
        self.leases = Leases()
        self.error: Error | None = None
        self._wanted, self._needs, self._threads, self._wait = wanted, needs, threads, wait
        try:
            # Ray's record of each call would cost the driver more than our own work on it.
            options = {"enable_task_events": False, **needs.options}
            self._kind = ray.remote(
                num_cpus=needs.cpus, max_restarts=0, scheduling_strategy="SPREAD", **options
            )(Actor)
        except (ValueError, TypeError) as error:
            raise InputError(f"Ray refuses ray_actor_options = {needs.options!r}: {error}") from None
        self._most = math.inf  # after workers have run out of memory together
        self._given_back = 0
        self._streams = streams.fingerprint()
        self._modules = PinnedModules()
        self._ids = itertools.count()
        self._dismissed: list[Any] = []
        self._answers: deque[tuple[Worker, ActorCall, Future[Any], float]] = deque()
        self._failed_starts = 0
        self._wake, self._closing = threading.Event(), False
        room = min(self._capacity(), needs.room_in(ray.available_resources()))
        if private and not self._capacity():
            raise InputError(
                f"Each worker needs {needs}, which this machine lacks. Give a cluster's address."
            )
        self._placeable = (wanted or 0) if private and not needs.options else room
        self._target = wanted or max(1, self._capacity())
        self._keeper = threading.Thread(target=self._keep, name="simselect-supervisor", daemon=True)
        self._keeper.start()

    @property
    def ready(self) -> list[Worker]:
        with self.lock:
            return [worker for worker in self.workers.values() if worker.ready]

    def await_ready(self) -> None:
        """Wait for the workers that have room now. An actor without room would wait for ever."""
        expected = max(1, min(self._target, self._placeable))
        last_change, count = time.perf_counter(), 0
        while count < expected and not (count and time.perf_counter() - last_change > REST_SECONDS):
            time.sleep(0.01)
            stopping.check()
            if self.error is not None:
                raise self.error
            if len(self.ready) > count:
                last_change, count = time.perf_counter(), len(self.ready)
        if self._wanted is not None and count < self._wanted:
            log.warning(
                f"Starting with {count} of the {self._wanted} workers asked for, as the cluster has no room "
                "for more. The rest join when it has."
            )

    def adopt(self, modules: PinnedModules) -> PinnedModules:
        """What a new job's workers are to import. After an edit they are replaced: reloading is not safe."""
        with self.lock:
            if (edited := modules.conflicts(self._modules)) and self.clients:
                log.warning(
                    f"{edited[0]} has changed, but another selection is using the pool, so the workers keep the old "
                    "file, and are sent only the changed functions and variables that the model reaches."
                )
            elif edited:
                self._modules = PinnedModules()
                for worker in self.ready:
                    self.replace(worker, None)
            self._modules = modules | self._modules
            return self._modules

    def call(self, worker: Worker, call: ActorCall, method: str, *arguments: Any) -> None:
        with self.lock:
            if worker.id not in self.workers:
                return
            if not worker.calls:
                worker.since = time.perf_counter()
            call.ref = getattr(worker.actor, method).remote(*arguments)
            worker.calls.append(call)
            call.ref.future().add_done_callback(lambda future: self._post(worker, call, future))

    def _post(self, worker: Worker, call: ActorCall, future: Future[Any]) -> None:
        """Runs in Ray's own thread, which must not wait for our lock."""
        self._answers.append((worker, call, future, time.perf_counter()))
        self._wake.set()

    def replace(self, worker: Worker, reason: str | None, is_blameless: bool = False) -> None:
        with self.lock:
            if self.workers.pop(worker.id, None) is None:
                return
            self._dismissed.append(worker.actor)
            self.leases.remove(worker.id)
            for client in self.clients:
                client.mourn(worker, reason, worker.calls[0] if worker.calls and not is_blameless else None)

    def close(self) -> None:
        for worker in self.ready if self.error is None else ():
            self.call(worker, ActorCall(None, lambda _: None), "leave")
        deadline = time.perf_counter() + GRACE
        while any(worker.calls for worker in self.ready) and time.perf_counter() < deadline:
            time.sleep(0.01)
        self._closing = True
        self._wake.set()
        self._keeper.join(3)  # It ends the actors, and would wait for long on a cluster that has died.
        self.error = Error("The pool was closed while a selection was using it.")

    def _keep(self) -> None:
        checked = counted = staffed = time.perf_counter() - TICK
        say_at = SAY_AFTER
        try:
            while not self._closing:
                self._wake.clear()
                while self._answers:
                    self._answer(*self._answers.popleft())
                now = time.perf_counter()
                if now - checked >= TICK:
                    checked = now
                    if self._wanted is None and now - counted > 1:
                        counted = now
                        self._resize(now)
                    self._check_calls(now)
                    self._lend_idle(now)
                    self._staff()
                    if self.ready:
                        staffed, say_at = now, SAY_AFTER
                    elif now - staffed > self._wait:
                        raise Error(
                            f"No worker started in {self._wait:g} s. {self._lacking()} Add a node that has it, raise "
                            "wait, or use workers=0."
                        )
                    elif now - staffed > say_at and (not self.private or self._needs.options):
                        say_at *= 2
                        log.warning(f"Waiting up to {self._wait:g} s for a worker. {self._lacking()}")
                self._wake.wait(TICK)
        except Exception as error:
            self.error = error if isinstance(error, Error) else Error(f"The Ray cluster failed: {error}")
        with contextlib.suppress(Exception):  # The cluster may be gone.
            for actor in [worker.actor for worker in self.workers.values()] + self._dismissed:
                ray.kill(actor)

    def _answer(self, worker: Worker, call: ActorCall, future: Future[Any], when: float) -> None:
        with self.lock:
            if worker.id not in self.workers:
                return
            error = future.exception()
            if error is not None and not isinstance(error, ray.exceptions.TaskCancelledError):
                if not worker.ready:
                    self._failed_start(error)
                self.replace(worker, _cause(error), is_blameless=self._make_room(worker, error))
                return
            if call is worker.calls[0]:
                worker.since = when
            worker.calls.remove(call)
            if error is None:
                call.answered(future.result())
            elif call.dropped is not None:
                call.dropped()

    def _lacking(self) -> str:
        if self._capacity() and "runtime_env" in self._needs.options:
            return f"Each needs {self._needs} free on one node, and its runtime_env set up."
        state = (
            "all of that is in use, or a worker is starting" if self._capacity() else "no node has that yet"
        )
        return f"Each needs {self._needs} free on one node, and {state}."

    def _make_room(self, worker: Worker, error: BaseException) -> bool:
        """If workers have run out of memory together, no replication is at fault, and fewer are kept."""
        is_shared = any(other.node == worker.node and other is not worker for other in self.ready)
        if not isinstance(error, ray.exceptions.OutOfMemoryError) or not is_shared:
            return False
        self._most = min(self._most, len(self.ready) - 1)
        log.warning(
            f"The workers ran out of memory together, so the pool shrinks to {self._most}. To say what each needs, set "
            "memory in ray_actor_options."
        )
        return True

    def _resize(self, now: float) -> None:
        """An actor that waits for room is what makes an autoscaler add a node."""
        capacity = self._capacity()
        with self.lock:
            wanted = max(1, sum(client.wanted for client in self.clients))
            if self.clients:
                idle = [
                    worker for worker in self.ready if not worker.calls and now - worker.since > IDLE_SECONDS
                ]
                for worker in idle[: max(0, len(self.ready) - wanted)]:
                    self.replace(worker, None)
                    self._given_back += 1
            self._given_back = min(self._given_back, max(0, capacity - max(wanted, len(self.ready))))
            self._target = max(wanted, capacity - self._given_back)

    def _check_calls(self, now: float) -> None:
        for worker in self.ready:
            with self.lock:
                if not worker.calls or self._answers:
                    continue
                call = worker.calls[0]
                if call.orphaned is not None and now - call.orphaned > GRACE:
                    self.replace(worker, None)
                elif call.allowance is not None and now - worker.since > call.allowance:
                    self.replace(worker, "it passed the timeout")

    def _lend_idle(self, now: float) -> None:
        with self.lock:
            if len(self.clients) > 1:
                idle_since = {worker.id: worker.since for worker in self.ready if not worker.calls}
                self.leases.lend_idle(idle_since, now)

    def _staff(self) -> None:
        target = int(min(self._target, self._most))
        waiting = [worker for worker in list(self.workers.values()) if not worker.ready]
        for worker in waiting[: max(0, len(self.workers) - target)]:
            self.replace(worker, None)
        while self._dismissed:
            ray.kill(self._dismissed.pop())
        # A bounded number wait for room at a time, however many were asked for.
        for _ in range(min(target - len(self.workers), 64 - len(waiting))):
            self._start(Worker(next(self._ids), self._kind.remote(self._threads)))

    def _start(self, worker: Worker) -> None:
        def greeted(greeting: Greeting) -> None:
            if greeting.streams != self._streams:
                raise Error(
                    f"NumPy {greeting.numpy} on {greeting.host} draws other random numbers than NumPy "
                    f"{np.__version__} here, so results would depend on the node. Install one version on all."
                )
            worker.ready, worker.node, self._failed_starts = True, greeting.node, 0
            for client in self.clients:
                client.welcome(worker)
            self.leases.add(worker.id, time.perf_counter())

        with self.lock:
            self.workers[worker.id] = worker
            self.call(worker, ActorCall(None, greeted), "greet")

    def _failed_start(self, error: BaseException) -> None:
        self._failed_starts += 1
        if isinstance(error, ray.exceptions.RuntimeEnvSetupError):
            raise Error(f"Ray could not set up a worker's runtime_env: {error}")
        if missing := re.findall(r"(?:ModuleNotFoundError|ImportError): .*", str(error)):
            raise Error(f"A worker could not start ({missing[-1]}). Install simselect on every node.")
        if self._failed_starts > 10 + 2 * self._target:
            raise Error(f"Workers keep dying as they start: {error}")

    def _capacity(self) -> int:
        return sum(self._needs.room_on(node) for node in ray.nodes() if node["Alive"])


def _cause(error: BaseException) -> str:
    if isinstance(error, ray.exceptions.OutOfMemoryError):
        return "its node ran out of memory"
    if isinstance(error, ray.exceptions.RayTaskError):
        return f"it failed with {error.cause!r}"
    if isinstance(error, ray.exceptions.ActorUnavailableError) or "node has died" in str(error):
        return "its node was lost"
    return "it crashed or was killed"
