"""A running program, as lines in and lines out. Threads read both its outputs, so that neither can block it."""

import contextlib
import queue
import subprocess
import threading
from collections import deque
from typing import IO

import psutil

from workers.models.programs import launching
from workers.models.programs.workplace import Workplace
from workers.platforms import end_family

READ_BYTES = 2**16
MOST_STDERR_READS = 32  # that are held between two answers: of a flood, only the end is passed on
LAST_WORDS_SECONDS = 0.2  # for what an ended program has written to be read


class Ended(Exception):
    """The program's output has come to its end."""


class Process:
    def __init__(self, arguments: list[str], workplace: Workplace) -> None:
        self.arguments = arguments
        watchdog = workplace.watchdog
        pipe = subprocess.PIPE
        self._program = launching.start(
            arguments, workplace.folder, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0
        )
        self._watch = contextlib.ExitStack()
        self._watch.enter_context(watchdog.watching(-self._program.pid))
        self._batches: queue.SimpleQueue[list[bytes] | None] = queue.SimpleQueue()
        self._lines: deque[bytes] = deque()
        self._has_ended = False
        self._errors: deque[bytes] = deque(maxlen=MOST_STDERR_READS)
        self._readers = [
            threading.Thread(target=self._read_output, args=[self._program.stdout], daemon=True),
            threading.Thread(target=self._read_errors, args=[self._program.stderr], daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def _read_output(self, stream: IO[bytes]) -> None:
        """Lines that were written together arrive together."""
        rest = b""
        with stream:
            while data := stream.read(READ_BYTES):
                *lines, rest = (rest + data).split(b"\n")
                self._batches.put(lines)
        self._batches.put([rest] if rest else [])
        self._batches.put(None)

    def _read_errors(self, stream: IO[bytes]) -> None:
        with stream:
            while data := stream.read(READ_BYTES):
                self._errors.append(data)

    def send(self, line: str) -> None:
        """If it has ended, that shows when its answer is awaited."""
        assert self._program.stdin is not None
        data = memoryview(f"{line}\n".encode("utf-8", "surrogateescape"))
        with contextlib.suppress(OSError, ValueError):
            while data:
                data = data[self._program.stdin.write(data) :]

    def end_input(self) -> None:
        assert self._program.stdin is not None
        with contextlib.suppress(OSError):
            self._program.stdin.close()

    def line(self, seconds: float) -> str | None:
        """The next line that it has printed. None if there is none in time."""
        while not self._lines:
            if self._has_ended:
                raise Ended
            try:
                batch = self._batches.get(timeout=seconds) if seconds else self._batches.get_nowait()
            except queue.Empty:
                if seconds and self._program.poll() is not None:  # A child of its own may hold the pipe open.
                    self._has_ended = self._batches.empty()
                return None
            self._has_ended = batch is None
            self._lines.extend(batch or ())
        return launching.decoded(self._lines.popleft()).rstrip("\r")

    def take_errors(self) -> str:
        parts = [self._errors.popleft() for _ in range(len(self._errors))]
        return launching.decoded(b"".join(parts))

    def cpu_seconds(self) -> float:
        """Of the program and all that it has started."""
        total = 0.0
        with contextlib.suppress(psutil.Error):
            first = psutil.Process(self._program.pid)
            for process in [first, *first.children(recursive=True)]:
                total += sum(process.cpu_times()[:2])
        return total

    def close(self, seconds: float = 0) -> int:
        """End it, after this long for it to end by itself. Return its status."""
        self.end_input()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._program.wait(seconds)
        end_family(self._program)
        self._watch.close()
        for reader in self._readers:
            reader.join(LAST_WORDS_SECONDS)
        return self._program.returncode
