"""The command line's manners: what goes to which stream, signals, and exit statuses."""

import contextlib
import io
import os
import signal
import sys
from collections.abc import Iterator
from typing import NoReturn

from workers.errors import Error, InputError
from workers.platforms import WINDOWS, join_stdout_to_stderr
from workers.printable import printable
from workers.processes import exiting, flush_prints

# Exit statuses
FAILED = 1
BAD_INPUT = 2
STOPPED = 3
INFEASIBLE = 4
INTERRUPTED = 130

KILL_WAIT_SECONDS = 0.5


def say(message: str) -> None:
    print(printable(message, keep="\n\t"), file=sys.stderr, flush=True)


def _keep_names_whole() -> None:
    """Windows gives a file or a pipe its code page, which lacks most letters. A console is in UTF-8 already."""
    wants_utf8 = WINDOWS and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = "utf-8" if wants_utf8 else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")  # A name need not fit it.


@contextlib.contextmanager
def exit_statuses() -> Iterator[None]:
    _keep_names_whole()
    try:
        yield
    except Error as error:
        say("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]))
        sys.exit(BAD_INPUT if isinstance(error, InputError) else FAILED)


@contextlib.contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Keep stdout for the result, also from C code and child processes.

    Afterwards only `sys.stdout` leads there, as compiled code may hold its prints back until the process exits.
    """
    sys.stdout.flush()
    for_result = open(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)  # noqa: SIM115
    join_stdout_to_stderr()
    sys.stdout = sys.stderr  # A stream that was opened on a Windows console cannot write to a file.
    try:
        yield
    finally:
        flush_prints()
        sys.stdout = for_result


def stop_on_signals() -> None:
    """Ctrl-C or SIGTERM raises KeyboardInterrupt, so that all is saved. A second Ctrl-C ends at once."""

    def first(*_: object) -> None:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # A scheduler and a wrapper script may each send one.
        exiting.set()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, first)
    signal.signal(signal.SIGTERM, first)


def leave_interrupted() -> NoReturn:
    """End every process that we started, and exit. All is saved, and Ray's exit handlers could hang."""
    import psutil

    sys.stdout.flush()
    sys.stderr.flush()
    family = psutil.Process().children(recursive=True)
    for member in family:
        with contextlib.suppress(psutil.Error):
            member.kill()
    psutil.wait_procs(family, timeout=KILL_WAIT_SECONDS)
    os._exit(INTERRUPTED)
