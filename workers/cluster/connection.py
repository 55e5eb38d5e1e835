"""This process's one connection to Ray: the caller's, one to a cluster, or a private Ray of our own."""

import contextlib
import importlib.util
import inspect
import logging
import math
import os
import socket
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from workers.cluster.local_ray import agents, has_node_here, provide_token, short_temp_dir, tamed
from workers.errors import Error, InputError
from workers.platforms import local_cpus
from workers.processes import Watchdog, exiting

CONNECT_SECONDS = 20
START_SECONDS = 180
LEAVE_SECONDS = 3  # A cluster may be dying too, as at a pre-emption, and then never answers.


def inside_ray_worker() -> bool:
    ray = sys.modules.get("ray")
    if not ray or not ray.is_initialized() or ray.util.client.ray.is_connected():
        return False
    return bool(ray.get_runtime_context().worker.mode == ray.WORKER_MODE)


def has_ray() -> bool:
    return importlib.util.find_spec("ray") is not None


@dataclass
class _Connection:
    address: str | None  # None for a private Ray
    users: int = 0
    ready: Future[None] = field(default_factory=Future)
    released: threading.Event = field(default_factory=threading.Event)
    closed: threading.Event = field(default_factory=threading.Event)
    environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))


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
    logging.getLogger("ray.widgets").setLevel(
        logging.WARNING
    )  # In a notebook, the import asks for ipywidgets.
    if not has_ray():
        raise InputError(
            "Workers need Ray, which is not installed; it has no build for Intel Macs or Windows on ARM. workers=0 "
            "gives the same answer without it."
        )
    import ray

    with _lock:
        if _ours is None and not ray.is_initialized():
            wanted = address or os.environ.get("RAY_ADDRESS") or "local"
            if wanted == "local" and workers > max(256, local_cpus()):
                raise InputError(
                    f"workers = {workers:,}, but this machine has {local_cpus()} CPUs, and each worker is a "
                    "process of its own. Ask for 256 at most, or give a cluster's address."
                )
            cpus = math.ceil(workers * cpus_each)
            _ours = _Connection(None if wanted == "local" else wanted)
            threading.Thread(target=_hold, args=(_ours, cpus), name="simselect-ray", daemon=True).start()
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
            if connection.users == 0 and not exiting.is_set():
                _ours = None
                connection.released.set()
                # A cluster that never answered would not let go either.
                if connection.address is None or connection.ready.done():
                    connection.closed.wait(START_SECONDS if connection.address is None else LEAVE_SECONDS)


def _await(connection: _Connection) -> None:
    address = connection.address
    try:
        connection.ready.result(CONNECT_SECONDS if address and "://" not in address else START_SECONDS)
    except Exception as error:
        cause = str(error.__cause__ or error).strip() or "it did not answer in time"
        if address is None:
            raise Error(f"Ray could not start: {cause}\nworkers=0 runs without Ray.") from None
        raise Error(f"Cannot use the Ray cluster at {address}: {cause}\n{_advice(address, error)}") from None


def _advice(address: str, error: Exception) -> str:
    extra = "It needs simselect's extra 'client' here and on the head: pip install \"ray[client]\"."
    usual = "that RAY_AUTH_TOKEN is the cluster's token, and that the cluster has the same versions of Python and Ray."
    if address.startswith("ray://"):
        return f"Check the address (the head's host and port 10001), {usual} {extra}"
    if has_node_here() or isinstance(error, ConnectionError | socket.gaierror):
        return f"Check the address (the head's host and port 6379), {usual}"
    return (
        "This machine is not a node of the cluster, and such an address works only on one. From here, use "
        f"ray://{urlsplit(f'//{address}').hostname}:10001, or `ray job submit`. {extra}"
    )


def _hold(connection: _Connection, cpus: int) -> None:
    """Connect, wait and disconnect, in a thread of its own.

    A local Ray dies with the thread that started it, and in the main thread `ray.init` would replace the
    caller's SIGTERM handler.
    """
    import ray

    quiet: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}
    level, debugger = logging.getLogger("ray").level, os.environ.get("PYTHONBREAKPOINT")
    try:
        if connection.address is None:
            provide_token()
            with tamed(loopback_only=True):
                quiet["_temp_dir"] = short_temp_dir()
                ray.init("local", num_cpus=cpus, include_dashboard=False, object_store_memory=2**28, **quiet)
        else:
            _knock(connection.address)
            with tamed(loopback_only=False):
                ray.init(connection.address, **quiet)
        if debugger is None:  # Ray points breakpoint() at its own debugger.
            os.environ.pop("PYTHONBREAKPOINT", None)
        with Watchdog().watching(*agents()):
            connection.ready.set_result(None)
            connection.released.wait()
    except Exception as error:
        connection.ready.set_exception(error)
    finally:
        can_wait = "wait_for_processes" in inspect.signature(ray.shutdown).parameters  # Older Rays cannot.
        ray.shutdown(**{"wait_for_processes": True} if can_wait else {})
        logging.getLogger("ray").setLevel(level)
        connection.closed.set()


def _knock(address: str) -> None:
    """Fail now if nothing listens there. Ray itself would go on trying for minutes."""
    parts = urlsplit(address if "://" in address else f"//{address}")
    if parts.port is not None:
        socket.create_connection((parts.hostname, parts.port), timeout=5).close()
