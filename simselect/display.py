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

from simselect.sheet import printable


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
        self._live.update(Text(printable(line)), refresh=True)

    def close(self) -> None:
        self._live.stop()


class _Notebook:
    def __init__(self) -> None:
        self._handle = sys.modules["IPython"].display.display({"text/plain": ""}, raw=True, display_id=True)

    def show(self, line: str) -> None:
        self._handle.update({"text/plain": printable(line)}, raw=True)

    def close(self) -> None:
        self.show("")


class _Plain:
    """For a log file: after 2 seconds, then ever less often, down to a line in five minutes."""

    def __init__(self) -> None:
        self._pause, self._due = 2.0, 0.0

    def show(self, line: str) -> None:
        self._due = self._due or time.monotonic() + self._pause
        if time.monotonic() >= self._due:
            self._pause = min(2 * self._pause, 300)
            self._due = time.monotonic() + self._pause
            print(printable(line), file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class Notices(logging.Handler):
    """Prints what simselect logs as a warning."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        self.said.add(record.getMessage())
        print(printable(record.getMessage()), file=sys.stderr, flush=True)


@contextlib.contextmanager
def notices() -> Iterator[Notices]:
    log = logging.getLogger("simselect")
    present = next((handler for handler in log.handlers if isinstance(handler, Notices)), None)
    handler = present or Notices()
    log.addHandler(handler)
    try:
        yield handler
    finally:
        if present is None:
            log.removeHandler(handler)


@contextlib.contextmanager
def displayed(wanted: bool | None) -> Iterator[Display | None]:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    in_notebook, in_terminal = hasattr(shell, "kernel"), sys.stderr is not None and sys.stderr.isatty()
    if not (in_notebook or in_terminal if wanted is None else wanted):
        yield None
        return
    display: Display = _Notebook() if in_notebook else _Terminal() if in_terminal else _Plain()
    with contextlib.closing(display), notices():
        yield display
