"""This process's one connection to Ray: the caller's, one to a cluster, or a private Ray of our own."""

import contextlib
import importlib.util
import logging
import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass, field
from types import ModuleType

from workers import stopping
from workers.cluster.local_ray import agents, missing_switch
from workers.cluster.starting import START_SECONDS, Starter
from workers.errors import Error, InputError
from workers.platforms import local_cpus
from workers.processes import Watchdog, exiting

LEAVE_SECONDS = 3  # A cluster may be dying too, as at a pre-emption, and then never answers.
LOOK_SECONDS = 0.5  # between looks at a start's deadline, which moves with each try
MOST_LOCAL_WORKERS = 256
NO_RAY = (
    "Workers need Ray, which is not installed. It has no build for Intel Macs or Windows on ARM, and simselect does "
    "not ask for it on Python 3.15 or later, where `pip install ray` adds it once it has one."
)


def inside_ray_worker() -> bool:
    ray = sys.modules.get("ray")
    if not ray or not ray.is_initialized() or ray.util.client.ray.is_connected():
        return False
    return bool(ray.get_runtime_context().worker.mode == ray.WORKER_MODE)


def has_ray() -> bool:
    return importlib.util.find_spec("ray") is not None


def _imported_ray() -> ModuleType:
    logging.getLogger("ray.widgets").setLevel(logging.WARNING)  # In a notebook, it asks for ipywidgets.
    import ray

    return ray


def _wanted_address(address: str | None) -> str | None:
    """None for a private Ray."""
    wanted = address or os.environ.get("RAY_ADDRESS") or "local"
    return None if wanted == "local" else wanted


def obstacle() -> str | None:
    """Why a pool without an address could get no Ray, if that is known without trying."""
    if not has_ray():
        return NO_RAY
    if _imported_ray().is_initialized() or _wanted_address(None) is not None:
        return None
    fault = missing_switch()
    return fault and f"Ray cannot be started: {fault}"


@dataclass
class _Connection:
    starter: Starter
    users: int = 0
    ready: Future[None] = field(default_factory=Future)
    closed: threading.Event = field(default_factory=threading.Event)
    environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))

    @property
    def address(self) -> str | None:
        """None for a private Ray."""
        return self.starter.address


@dataclass(frozen=True)
class Ray:
    private: bool  # We started it, on this machine.
    shared: bool  # Another pool of ours is using it.
    environment: dict[str, str]  # this process's, when it connected


_lock = threading.Lock()
_ours: _Connection | None = None


@contextlib.contextmanager
def connected(address: str | None, workers: int, cpus_each: float) -> Iterator[Ray]:
    """Use a Ray that is connected already, else the cluster at `address` or RAY_ADDRESS, else start one."""
    global _ours
    if not has_ray():
        raise InputError(f"{NO_RAY} workers=0 gives the same answer without it.")
    ray = _imported_ray()
    with _lock:
        if _ours is None and not ray.is_initialized():
            wanted = _wanted_address(address)
            if wanted is None and workers > max(MOST_LOCAL_WORKERS, local_cpus()):
                raise InputError(
                    f"workers = {workers:,}, but this machine has {local_cpus()} CPUs, and each worker is a "
                    f"process of its own. Ask for {MOST_LOCAL_WORKERS} at most, or give a cluster's address."
                )
            _ours = _Connection(Starter(wanted, math.ceil(workers * cpus_each)))
            threading.Thread(target=_hold, args=[_ours], name="simselect-ray", daemon=True).start()
        connection = _ours
        if connection is not None:
            if address not in (None, "auto", connection.address or "local"):
                raise InputError(
                    f"address = {address!r}, but an open pool has connected this process to another Ray. "
                    "Close that pool first."
                )
            connection.users += 1
    if connection is None:
        yield Ray(private=False, shared=False, environment=dict(os.environ))
        return
    try:
        _await(connection)
        yield Ray(connection.address is None, connection.users > 1, connection.environment)
    finally:
        with _lock:
            connection.users -= 1
            # A pool that is left open is closed as Python exits, when the thread that holds Ray no longer runs.
            if connection.users == 0 and not exiting.is_set() and not sys.is_finalizing():
                _ours = None
                connection.starter.unwanted.set()
                # A cluster that never answered would not let go either.
                if connection.address is None or connection.ready.done():
                    connection.closed.wait(START_SECONDS if connection.address is None else LEAVE_SECONDS)


def _await(connection: _Connection) -> None:
    starter = connection.starter
    while not connection.ready.done() and time.perf_counter() < starter.deadline:
        stopping.check()
        wait([connection.ready], LOOK_SECONDS)
    try:
        connection.ready.result(0)
    except Exception as error:
        raise Error(starter.explain(error)) from None


def _hold(connection: _Connection) -> None:
    """Connect, wait and disconnect, in a thread of its own.

    A local Ray dies with the thread that started it, and in the main thread `ray.init` would replace the
    caller's SIGTERM handler.
    """
    starter = connection.starter
    level = logging.getLogger("ray").level
    debugger = os.environ.get("PYTHONBREAKPOINT")
    try:
        starter.start()
        if debugger is None:  # Ray points breakpoint() at its own debugger.
            os.environ.pop("PYTHONBREAKPOINT", None)
        with Watchdog().watching(*agents()):
            connection.ready.set_result(None)
            starter.unwanted.wait()
    except Exception as error:
        connection.ready.set_exception(error)
    finally:
        starter.stop()
        logging.getLogger("ray").setLevel(level)
        connection.closed.set()
