"""What it takes to start Ray quietly and privately on this machine."""

import contextlib
import getpass
import os
import pkgutil
import re
from collections.abc import Iterable, Iterator
from typing import Any

import psutil

from workers.platforms import WINDOWS, kill_with_descendants

# The characters that a socket's path leaves for the temporary folder.
LONGEST_TEMP = 103 - len("/ray/session_2000-01-01_00-00-00_000000_0000000/sockets/plasma_store")
KILL_SECONDS = 5  # for a killed process to go
_RAYLET = ("raylet", "raylet.exe")


def _nothing(*_: object, **__: object) -> None:
    pass


# Names in ray._private, with their values while Ray starts. Only the first group cannot be done without.
_OFF_THE_NETWORK: dict[str, Any] = {
    "ray_constants:ENABLE_RAY_CLUSTER": False,  # or it listens on every interface
    # The dashboard starts even when it is off, and asks cloud metadata addresses where it runs.
    "node:Node.start_api_server": _nothing,
}
_QUIET: dict[str, Any] = {
    "ray_constants:RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,  # or `uv run` rebuilds it for each worker
    "ray_constants:RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,  # or Ray's C++ core takes SIGTERM
    "worker:listen_error_messages": _nothing,  # or it prints on stdout when a worker dies
}
_QUICK_TO_START: dict[str, Any] = {
    "node:Node.start_monitor": _nothing,  # an autoscaler
    "node:Node.start_log_monitor": _nothing,
}


def short_temp_dir() -> str | None:
    """A folder for Ray, if the usual one is too long for the paths of its sockets."""
    usual = os.environ.get("RAY_TMPDIR") or os.environ.get("TMPDIR") or "/tmp"
    if WINDOWS or len(os.fsencode(usual)) <= LONGEST_TEMP:
        return None
    if "RAY_TMPDIR" in os.environ or not os.access("/tmp", os.W_OK):
        raise OSError(
            f"its temporary folder {usual} is too long for the paths of its sockets. Set RAY_TMPDIR to a folder whose "
            f"path has at most {LONGEST_TEMP} characters."
        )
    return f"/tmp/ray-{getpass.getuser()[:16]}"


def has_node_here() -> bool:
    return any(process.info["name"] in _RAYLET for process in psutil.process_iter(["name"]))


def agents() -> list[int]:
    """A local Ray's agents. When its driver is killed, they wait a minute for the rest of it to come back."""
    agents = []
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            parent = child.parent()
            is_raylets = parent and parent.name() in _RAYLET and parent.ppid() == os.getpid()
            if is_raylets and "agent" in _what_it_runs(child).lower():
                agents.append(child.pid)
    return agents


def rays_children() -> set[psutil.Process]:
    """The children of this process that run one of Ray's programs."""
    import ray

    rays_folder = os.path.normcase(os.path.dirname(ray.__file__) + os.sep)
    found = set()
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.Error):
            if rays_folder in os.path.normcase(_what_it_runs(child)):
                found.add(child)
    return found


def _what_it_runs(process: psutil.Process) -> str:
    """A program, or Python with an option and a script."""
    return " ".join(process.cmdline()[:3])


def end_processes(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        kill_with_descendants(process)
        with contextlib.suppress(psutil.Error):
            process.wait(KILL_SECONDS)


def missing_switch() -> str | None:
    """Why this version of Ray cannot be started privately, if it cannot."""
    for name in _OFF_THE_NETWORK:
        if _owner_of(name) is None:
            return (
                f"this version of Ray lacks ray._private.{name.replace(':', '.')}, by which simselect keeps it off the "
                "network. Upgrade simselect, or install an earlier Ray."
            )
    return None


@contextlib.contextmanager
def tamed(loopback_only: bool) -> Iterator[None]:
    """Changes Ray's private parts for a while, as it has no public switches for these once it is imported.

    tests/workers/cluster/test_local_ray.py fails if they stop working.
    """
    switches = dict(_QUIET)
    if loopback_only:
        if fault := missing_switch():
            raise RuntimeError(fault)
        switches |= _OFF_THE_NETWORK | _QUICK_TO_START
    with contextlib.ExitStack() as stack:
        for name, value in switches.items():
            if (found := _owner_of(name)) is not None:
                owner, attribute = found
                stack.callback(setattr, owner, attribute, getattr(owner, attribute))
                setattr(owner, attribute, value)
        yield


def _owner_of(name: str) -> tuple[Any, str] | None:
    """The module or class that has one of Ray's private names, and the name's last part."""
    path, attribute = re.split(r"[:.](?=\w+$)", f"ray._private.{name}")
    try:
        owner = pkgutil.resolve_name(path)
    except (ImportError, AttributeError):
        return None
    return (owner, attribute) if hasattr(owner, attribute) else None
