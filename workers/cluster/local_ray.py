"""What it takes to start Ray quietly and privately on this machine."""

import contextlib
import getpass
import os
import pkgutil
import re
import secrets
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psutil

from workers.platforms import WINDOWS

LONGEST_TEMP = 103 - len(
    "/ray/session_2000-01-01_00-00-00_000000_0000000/sockets/plasma_store"
)  # for a socket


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
    return any(process.info["name"] in ("raylet", "raylet.exe") for process in psutil.process_iter(["name"]))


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
    cosmetic: list[tuple[str, Any]] = [
        ("ray_constants:RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),  # or `uv run` rebuilds it for each worker
        ("ray_constants:RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True),  # or Ray's C++ core takes SIGTERM
        ("worker:listen_error_messages", _nothing),  # or it prints on stdout when a worker dies
    ]
    required: list[tuple[str, Any]] = []
    if loopback_only:
        # An autoscaler and a log forwarder would only slow the start.
        cosmetic += [("node:Node.start_monitor", _nothing), ("node:Node.start_log_monitor", _nothing)]
        required = [
            ("ray_constants:ENABLE_RAY_CLUSTER", False),  # or it listens on every interface
            # The dashboard starts even when it is off, and asks cloud metadata addresses where it runs.
            ("node:Node.start_api_server", _nothing),
        ]
    with contextlib.ExitStack() as stack:
        for name, value in required + cosmetic:
            path, attribute = re.split(r"[:.](?=\w+$)", f"ray._private.{name}")
            try:
                owner = pkgutil.resolve_name(path)
                stack.callback(setattr, owner, attribute, getattr(owner, attribute))
            except (ImportError, AttributeError):
                if (name, value) in cosmetic:
                    continue
                raise RuntimeError(
                    f"this version of Ray lacks {path}.{attribute}, by which simselect keeps it off the network. "
                    "Upgrade simselect, or install an earlier Ray."
                ) from None
            setattr(owner, attribute, value)
        yield


def _nothing(*_: object, **__: object) -> None:
    pass
