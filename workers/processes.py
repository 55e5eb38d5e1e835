"""This process's dealings with the operating system: its exit, its buffers, and its children."""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import NamedTuple

from workers.platforms import WINDOWS, c_libraries, watchdog_command

# Set by a command line that has been signalled and is about to exit. Ray may have got the signal too, and
# disconnecting from a dying Ray ends this process on the spot, before it has said how to resume.
exiting = threading.Event()
loading = threading.Event()  # Set while a worker imports a model.


class Launch(NamedTuple):
    """How a process was started."""

    host: str
    arguments: list[str]
    folder: str | None  # as a shell records it, which a later `os.chdir` leaves alone

    @staticmethod
    def of_caller() -> "Launch":
        return Launch(socket.gethostname(), list(sys.argv), os.environ.get("PWD"))


def flush_prints() -> None:
    """Output that is still in a buffer would go wherever its file descriptor points later."""
    sys.stdout.flush()
    sys.stderr.flush()
    for library in c_libraries():
        library.fflush(None)


class Watchdog:
    """Ends processes that would outlive this one if it were killed."""

    def __init__(self, windows: bool = WINDOWS) -> None:
        quiet = subprocess.DEVNULL
        self._starter = subprocess.Popen(
            watchdog_command(windows),
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            cwd=os.sep,
            start_new_session=True,
        )
        if not windows:
            self._starter.wait()
        assert self._starter.stdin is not None
        with self._starter.stdin as pipe:
            self._pipe = os.dup(pipe.fileno())
        self._closer = weakref.finalize(self, os.close, self._pipe)
        # The system closes the pipe when this process has ended. Any sooner, a Ray that is still shutting down would
        # lose its agents, and then end this process with an error.
        self._closer.atexit = False

    @contextlib.contextmanager
    def watching(self, *targets: int) -> Iterator[None]:
        """A target is a process id, or minus the id of a process group."""
        with self._toggled(b"".join(b"%d\n" % target for target in targets)):
            yield

    def watching_folder(self, path: str) -> contextlib.AbstractContextManager[None]:
        """It is removed after the processes have been ended."""
        return self._toggled(b"F%s\n" % os.fsencode(path).hex().encode())

    @contextlib.contextmanager
    def _toggled(self, lines: bytes) -> Iterator[None]:
        self._write(lines)
        try:
            yield
        finally:
            self._write(lines)

    def _write(self, lines: bytes) -> None:
        # A pool that was left open can be collected after its watchdog, when another file may have the pipe's number.
        if not self._closer.alive:
            return
        with contextlib.suppress(OSError):
            os.write(self._pipe, lines)
