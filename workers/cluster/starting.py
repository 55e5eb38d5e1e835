"""Starting a Ray or joining one, with further tries after the faults that pass; and leaving it."""

import contextlib
import inspect
import itertools
import logging
import socket
import threading
import time
from typing import Any
from urllib.parse import urlsplit

import psutil

from workers.cluster.local_ray import end_processes, has_node_here, rays_children, short_temp_dir, tamed
from workers.cluster.tokens import has_given_token, provide_token, turn_tokens_on

log = logging.getLogger("simselect")

# What one try is allowed.
CONNECT_SECONDS = 20  # to join a cluster from one of its nodes
START_SECONDS = 180  # to start a Ray, or for a head to start its server for a ray:// connection

# How long a port may take to open. A head opens the one for ray:// after it has said that it has started.
CLIENT_PORT_SECONDS = 20
NODE_PORT_SECONDS = 2
KNOCK_SECONDS = 5  # for an answer to one knock
KNOCK_EVERY_SECONDS = 0.2

# A head's server for a new ray:// connection dies about one time in ten (ray-project/ray#63202).
CLIENT_TRIES = 6
# A busy machine can miss the 15 s that Ray gives its agent to start (ray-project/ray#65983).
LOCAL_TRIES = 3

_QUIET: dict[str, Any] = {"logging_level": logging.CRITICAL, "log_to_driver": False}


class Starter:
    """One thread calls `start` and then `stop`. Any other may read `deadline`, and set `unwanted`."""

    def __init__(self, address: str | None, cpus: int) -> None:
        """Without an address, it starts a private Ray with this many CPUs."""
        self.address = address
        self.unwanted = threading.Event()
        self.deadline = time.perf_counter() + START_SECONDS  # of the present try
        self._cpus = cpus
        self._processes: set[psutil.Process] = set()  # of a private Ray

    def start(self) -> None:
        if self.address is None:
            provide_token()
        if self.address is None or has_given_token():
            turn_tokens_on()
        if self.address is not None:
            _await_port(self.address)
        for tries in itertools.count(1):
            try:
                self._try()
                return
            except Exception as error:
                # Ray has lost track of what it started, so that is ended here.
                end_processes(self._processes)
                if self.unwanted.is_set() or not self._may_pass(error, tries):
                    raise
                self.stop()
                self._say_again()

    def _try(self) -> None:
        import ray

        is_from_a_node = self.address is not None and not _is_for_client(self.address)
        self.deadline = time.perf_counter() + (CONNECT_SECONDS if is_from_a_node else START_SECONDS)
        if self.address is not None:
            with tamed(loopback_only=False):
                ray.init(self.address, **_QUIET)
            return
        earlier = rays_children()
        try:
            with tamed(loopback_only=True):
                ray.init(
                    "local",
                    num_cpus=self._cpus,
                    include_dashboard=False,
                    object_store_memory=2**28,
                    _temp_dir=short_temp_dir(),
                    **_QUIET,
                )
        finally:
            self._processes = rays_children() - earlier

    def _may_pass(self, error: Exception, tries: int) -> bool:
        if self.address is None:
            return tries < LOCAL_TRIES and "timed out" in str(error).lower()  # Ray has no class for it.
        return tries < CLIENT_TRIES and _is_fault_of_head(error)

    def _say_again(self) -> None:
        if self.address is None:
            log.warning(
                "Ray did not start within its own time limit, as can happen on a busy machine. Trying again."
            )
        else:
            log.info(
                f"The head at {self.address} could not start its server for this connection. Trying again."
            )

    def stop(self) -> None:
        try:
            _shut_down()
        except Exception:  # On Windows without a console, Ray cannot signal its processes.
            end_processes(self._processes)
            with contextlib.suppress(Exception):
                _shut_down()

    def explain(self, error: BaseException) -> str:
        """Why it could not start, and what to do."""
        cause = str(error.__cause__ or error).strip() or "it did not answer in time"
        if self.address is None:
            return f"Ray could not start: {cause}\nworkers=0 runs without Ray."
        return f"Cannot use the Ray cluster at {self.address}: {cause}\n{_advice(self.address, error)}"


def _is_for_client(address: str) -> bool:
    return "://" in address


def _is_fault_of_head(error: BaseException) -> bool:
    """Ray raises this when a head has let a ray:// client in, and then cannot serve it."""
    return isinstance(error, ConnectionAbortedError)


def _await_port(address: str) -> None:
    """Fail soon if nothing listens there. Ray itself would go on trying for minutes."""
    parts = urlsplit(address if _is_for_client(address) else f"//{address}")
    if parts.port is None:
        return
    patience = CLIENT_PORT_SECONDS if _is_for_client(address) else NODE_PORT_SECONDS
    deadline = time.perf_counter() + patience
    while True:
        try:
            socket.create_connection((parts.hostname, parts.port), timeout=KNOCK_SECONDS).close()
            return
        except (ConnectionRefusedError, TimeoutError):
            if time.perf_counter() > deadline:
                raise
        time.sleep(KNOCK_EVERY_SECONDS)


def _shut_down() -> None:
    import ray

    can_wait = "wait_for_processes" in inspect.signature(ray.shutdown).parameters  # Older Rays cannot.
    options = {"wait_for_processes": True} if can_wait else {}
    ray.shutdown(**options)


def _advice(address: str, error: BaseException) -> str:
    if _is_fault_of_head(error):
        return (
            f"The head let this machine in, but {CLIENT_TRIES} times could not start a server for it. The reason is "
            "on the head, in the files ray_client_server*.err among Ray's logs."
        )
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
