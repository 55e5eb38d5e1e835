"""The progress line: live in a terminal or a notebook, and now and then a plain line anywhere else."""

import contextlib
import logging
import sys
import time
from collections.abc import Iterator
from typing import Protocol

from rich.console import Console
from rich.live import Live
from rich.text import Text

from procedures.core.float_noise import tidied
from workers.printable import printable

FIRST_PAUSE_SECONDS = 2.0  # between the lines in a log file
LONGEST_PAUSE_SECONDS = 300.0


def _shown(line: str) -> str:
    return printable(tidied(line))


class Display(Protocol):
    def show(self, line: str) -> None: ...

    def close(self) -> None: ...


class _Terminal:
    def __init__(self) -> None:
        console = Console(stderr=True)
        self._live = Live(
            console=console, transient=True, auto_refresh=False, redirect_stdout=sys.stdout.isatty()
        )
        self._live.start()

    def show(self, line: str) -> None:
        self._live.update(Text(_shown(line)), refresh=True)

    def close(self) -> None:
        self._live.stop()


class _Notebook:
    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, line: str) -> None:
        self._handle.update({"text/plain": _shown(line)}, raw=True)

    def close(self) -> None:
        self.show("")


class _Plain:
    """For a log file: a line now and then, ever less often."""

    def __init__(self) -> None:
        self._pause = FIRST_PAUSE_SECONDS
        self._due = 0.0

    def show(self, line: str) -> None:
        self._due = self._due or time.perf_counter() + self._pause
        if time.perf_counter() >= self._due:
            self._pause = min(2 * self._pause, LONGEST_PAUSE_SECONDS)
            self._due = time.perf_counter() + self._pause
            print(_shown(line), file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class Notices(logging.Handler):
    """Prints what simselect logs."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.said.add(record.getMessage())
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


@contextlib.contextmanager
def notices() -> Iterator[Notices]:
    log = logging.getLogger("simselect")
    present = next((handler for handler in log.handlers if isinstance(handler, Notices)), None)
    handler = present or Notices()
    level = log.level
    log.addHandler(handler)
    log.setLevel(min(log.getEffectiveLevel(), logging.INFO))
    try:
        yield handler
    finally:
        if present is None:
            log.removeHandler(handler)
            log.setLevel(level)


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _watched(wanted: bool | None) -> bool:
    if wanted is not None:
        return wanted
    return _in_notebook() or _in_terminal()


def notices_if_watched(wanted: bool | None = None) -> contextlib.AbstractContextManager[object]:
    return notices() if _watched(wanted) else contextlib.nullcontext()


def displayed(wanted: bool | None) -> contextlib.AbstractContextManager[Display | None]:
    if not _watched(wanted):
        return contextlib.nullcontext()
    return contextlib.closing(_display())


def _display() -> Display:
    if _in_notebook():
        return _Notebook()
    if _in_terminal():
        return _Terminal()
    return _Plain()
