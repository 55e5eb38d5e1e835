"""This process's dealings with the operating system: its exit, its buffers, and its children."""

import contextlib
import ctypes
import os
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterator

# Set by a command line that has been signalled and is about to exit. Ray may have got the signal too, and
# disconnecting from a dying Ray ends this process on the spot, before it has said how to resume.
exiting = threading.Event()
loading = threading.Event()  # Set while a worker imports a model.

_C = ctypes.CDLL(None) if os.name == "posix" else None

# It forks away from its parent's family, follows which targets are watched, and kills those that still are
# when the pipe closes.
_PROGRAM = """
import contextlib, os, signal, sys
if os.fork() == 0:
    watched = set()
    for line in sys.stdin:
        watched ^= {int(line)}
    for target in watched:
        with contextlib.suppress(OSError):
            os.kill(target, signal.SIGKILL)
"""


def flush_prints() -> None:
    """Output that is still in a buffer would go wherever its file descriptor points later."""
    sys.stdout.flush()
    sys.stderr.flush()
    if _C is not None:
        _C.fflush(None)


class Watchdog:
    """Ends processes that would outlive this one if it were killed. It does nothing on Windows."""

    def __init__(self) -> None:
        self._pipe = None
        if hasattr(os, "fork"):
            command, quiet = [sys.executable, "-I", "-S", "-c", _PROGRAM], subprocess.DEVNULL
            starter = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=quiet,
                stderr=quiet,
                cwd=os.sep,
                start_new_session=True,
            )
            starter.wait()
            assert starter.stdin is not None
            self._pipe = starter.stdin
            weakref.finalize(self, starter.stdin.close)

    @contextlib.contextmanager
    def watching(self, *targets: int) -> Iterator[None]:
        """A target is a process id, or minus the id of a process group."""
        self._toggle(targets)
        try:
            yield
        finally:
            self._toggle(targets)

    def _toggle(self, targets: tuple[int, ...]) -> None:
        if self._pipe is not None:
            with contextlib.suppress(BrokenPipeError):
                self._pipe.write(b"".join(b"%d\n" % target for target in targets))
