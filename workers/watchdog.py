"""Ends processes that would outlive this one if it were killed, when it can run no clean-up of its own."""

import contextlib
import os
import subprocess
import sys
import weakref
from collections.abc import Iterator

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


class Watchdog:
    """It does nothing on Windows."""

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
