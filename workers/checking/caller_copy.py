"""A fork of the caller's process, which runs a few replications as a plain loop there would.

The fork holds still, and forks again for each system, so that each runs as if it were the first. Whatever the model
does to its objects or its process happens to a copy.
"""

import contextlib
import gc
import logging
import logging.handlers
import os
import shutil
import signal
import stat
import sys
import tempfile
import threading
import time
import warnings
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe, wait
from typing import IO, Any, NoReturn

import psutil
from threadpoolctl import threadpool_limits

from workers.inspection.reach import Reach, is_own
from workers.messages import Chunk, Job, Probe, Report
from workers.runner import Runner
from workers.study_files import StudyFiles

MOST_COPIED_BYTES = 2**26  # of a file that the caller has open for reading and writing
ENOUGH_SECONDS = 0.3  # after which it starts no further replication of a request

Replication = tuple[int, int]  # with its system
Row = dict[str, float]  # by metric


@dataclass(frozen=True)
class Likeness:
    """What the copy takes over from the workers."""

    threads: int
    own_folder: bool


@dataclass(frozen=True)
class Rerun:
    at: Replication
    row: Row | None  # None if the model failed


def can_run_in_a_copy(job: Job, reach: Reach) -> bool:
    """A program sees nothing of the caller's objects. A model that uses Ray would start another from a fork."""
    uses_ray = any({"ray", "remote"}.intersection(code.co_names) for code in reach.own_codes())
    return hasattr(os, "fork") and not job.model.files() and not uses_ray


class CallerCopy:
    def __init__(self, job: Job, reach: Reach, likeness: Likeness) -> None:
        runner = Runner(job, 1, reach)
        self.is_busy = False
        self._scratch = tempfile.mkdtemp(prefix="simselect-") if likeness.own_folder else None
        self._connection, its_connection = Pipe()
        its_lifeline, self._lifeline = Pipe(duplex=False)
        self._pid: int | None = _fork()
        if self._pid == 0:
            _serve(runner, likeness, self._scratch, its_connection, its_lifeline)
        its_connection.close()
        its_lifeline.close()

    def ask(self, wanted: list[list[Replication]]) -> None:
        """Each inner list is run in order, in a fork of its own."""
        with contextlib.suppress(OSError):
            self._connection.send(wanted)
            self.is_busy = True

    def take(self, seconds: float) -> list[Rerun]:
        """What has come in, after waiting for the first of it."""
        found: list[Rerun] = []
        try:
            while self.is_busy and self._connection.poll(0 if found else seconds):
                rerun = self._connection.recv()
                if rerun is None:
                    self.is_busy = False
                else:
                    found.append(rerun)
        except (EOFError, OSError):
            self.is_busy = False
        return found

    def is_computing(self) -> bool:
        with contextlib.suppress(psutil.Error):
            fork = psutil.Process(self._pid)
            family = [fork, *fork.children(recursive=True)]
            return any(one.status() != psutil.STATUS_SLEEPING for one in family)
        return True  # One has just ended.

    def close(self) -> None:
        if self._pid is None:
            return
        _end(self._pid)
        self._pid = None
        self.is_busy = False
        self._connection.close()
        self._lifeline.close()
        if self._scratch is not None:
            shutil.rmtree(self._scratch, ignore_errors=True)


def rows_of(report: Report) -> list[Row]:
    columns = {name: values.tolist() for name, values in report.columns.items()}
    return [dict(zip(columns, values)) for values in zip(*columns.values())]


_one_fork_at_a_time = threading.Lock()  # filelock, which Ray uses, refuses a fork while another is under way.


def _fork() -> int:
    if sys.platform == "win32":
        raise OSError("Windows cannot fork")
    # Python and JAX warn that a fork of a process with threads may hang. If this one does, it is ended.
    with _one_fork_at_a_time, warnings.catch_warnings(action="ignore"):
        try:
            return os.fork()
        except RuntimeError as refusal:
            raise OSError(f"The fork was refused: {refusal}") from refusal


def _end(leader: int) -> None:
    if sys.platform != "win32":
        for kill in (os.kill, os.killpg):  # It may not lead its group yet.
            with contextlib.suppress(OSError):
                kill(leader, signal.SIGKILL)
        with contextlib.suppress(OSError):
            os.waitpid(leader, 0)


def _serve(
    runner: Runner, likeness: Likeness, scratch: str | None, connection: Any, lifeline: Any
) -> NoReturn:
    """It never returns into the caller's code, and runs none of the caller's exit handlers."""
    try:
        _part_from_caller(keep={connection.fileno(), lifeline.fileno()})
        threadpool_limits(likeness.threads)
        if scratch is not None:
            StudyFiles.of(os.getcwd()).unpack(scratch)
            os.chdir(scratch)
        while True:
            wanted = connection.recv()
            deadline = time.perf_counter() + ENOUGH_SECONDS
            for replications in wanted:
                _run_in_fork(runner, replications, deadline, connection, lifeline)
                if time.perf_counter() > deadline:
                    break
            connection.send(None)
    finally:
        os._exit(0)


def _run_in_fork(
    runner: Runner,
    replications: list[Replication],
    deadline: float,
    connection: Connection,
    lifeline: Connection,
) -> None:
    ended, running = Pipe(duplex=False)
    child = _fork()
    if child == 0:
        try:
            _run(runner, replications, deadline, connection)
        finally:
            os._exit(0)
    running.close()
    if lifeline in wait([ended, lifeline]) and sys.platform != "win32":  # The caller has died.
        os.killpg(0, signal.SIGKILL)
    os.waitpid(child, 0)


def _run(runner: Runner, replications: list[Replication], deadline: float, connection: Connection) -> None:
    for system, replication in replications:
        report = runner.run(Chunk(0, [(system, replication, 1)], 0, probe=Probe.SAME_SEED))
        rows = rows_of(report)
        connection.send(Rerun((system, replication), rows[0] if rows else None))
        if not rows or time.perf_counter() > deadline:
            return


def _part_from_caller(keep: set[int]) -> None:
    """So that nothing here reaches the caller's terminal, handlers, connections or open files."""
    if sys.platform == "win32":
        return
    gc.freeze()  # Collecting the caller's garbage could remove its temporary files.
    os.setsid()
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGALRM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    _silence_log_outlets()
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in set(map(int, os.listdir("/dev/fd"))) - keep - {nowhere}:
        with contextlib.suppress(OSError):
            _replace(descriptor, nowhere)
    # The caller's are kept alive, as closing a notebook's would wait for a thread that is not here.
    _callers_streams.extend([sys.stdout, sys.stderr])
    sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115


_callers_streams: list[Any] = []


def _silence_log_outlets() -> None:
    """Handlers that write files or send messages. The model's own may be how it collects its results."""
    for logger in [logging.root, *logging.root.manager.loggerDict.values()]:
        for handler in getattr(logger, "handlers", ()):
            is_outlet = isinstance(handler, logging.FileHandler) or not is_own(type(handler).__module__)
            if is_outlet and type(handler) not in (logging.StreamHandler, logging.handlers.BufferingHandler):
                handler.setLevel(sys.maxsize)


def _replace(descriptor: int, nowhere: int) -> None:
    """A file that is open for reading can still be read, from the same place. All else leads nowhere."""
    if sys.platform == "linux" and stat.S_ISREG(os.fstat(descriptor).st_mode):
        import fcntl

        flags = fcntl.fcntl(descriptor, fcntl.F_GETFL)
        if flags & os.O_ACCMODE != os.O_WRONLY:
            with _reopened(descriptor, flags & os.O_ACCMODE == os.O_RDWR) as file:
                fcntl.fcntl(file, fcntl.F_SETFL, flags)
                file.seek(os.lseek(descriptor, 0, os.SEEK_CUR))
                os.dup2(file.fileno(), descriptor)
            return
    os.dup2(nowhere, descriptor)


def _reopened(descriptor: int, is_writable: bool) -> IO[bytes]:
    """A private copy if it can be written. A database is only read, as its journal would go beside the real one."""
    file = open(f"/proc/self/fd/{descriptor}", "rb", buffering=0)  # noqa: SIM115
    is_database = file.read(6) == b"SQLite"
    if not is_writable or is_database or os.fstat(descriptor).st_size > MOST_COPIED_BYTES:
        return file
    with file:
        copy = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        file.seek(0)
        shutil.copyfileobj(file, copy)
    return copy
