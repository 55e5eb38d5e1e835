"""What it takes to start Ray quietly and privately on this machine."""

import contextlib
import os
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil


def local_cpus() -> int:
    """Ray's own count allows for containers but not for affinity, which is how Slurm hands out CPUs."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError), open("/sys/fs/cgroup/cpu.max") as limits:
        quota, period = map(int, limits.read().split())
        usable = min(usable, max(1, quota // period))
    return usable


def agents() -> list[int]:
    """A local Ray's agents. When its driver is killed, they wait a minute for the rest of it to come back."""
    agents = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            parent = child.parent()
            if parent and parent.name() == "raylet" and parent.ppid() == os.getpid():
                agents += [child.pid] if "agent" in " ".join(child.cmdline()[:3]).lower() else []
    return agents


def provide_token() -> None:
    """Make the token that guards a local Ray, where Ray would. When Ray makes it, it says so on stderr."""
    path = Path.home() / ".ray" / "auth_token"
    if path.exists() or {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & set(os.environ):
        return
    try:
        path.parent.mkdir(0o700, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft, contextlib.suppress(FileExistsError):
            print(secrets.token_hex(32), end="", file=draft, flush=True)
            os.link(draft.name, path)  # whole, and only if no other process was first
    except OSError:  # a read-only home
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)


@contextlib.contextmanager
def tamed(loopback_only: bool) -> Iterator[None]:
    """All that we use of Ray's private parts, as it has no public switches for these once it is imported.

    tests/workers/cluster/test_local_ray.py fails if they stop working.
    """
    from ray._private import node, ray_constants, worker

    changes: list[tuple[Any, str, Any]] = [
        (ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),  # or `uv run` rebuilds it for each worker
        (ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),  # or Ray's C++ core takes SIGTERM
        (worker, "listen_error_messages", lambda *_: None),  # or it prints on stdout when a worker dies
    ]
    if loopback_only:
        changes += [
            (ray_constants, "ENABLE_RAY_CLUSTER", False),  # or it listens on every interface
            # The dashboard starts even when it is off, and asks cloud metadata addresses where it runs.
            (node.Node, "start_api_server", lambda *_, **__: None),
            # An autoscaler and a log forwarder would only slow the start.
            (node.Node, "start_monitor", lambda *_, **__: None),
            (node.Node, "start_log_monitor", lambda *_, **__: None),
        ]
    with contextlib.ExitStack() as stack:
        for owner, name, value in changes:
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield
