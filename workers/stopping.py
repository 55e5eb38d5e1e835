"""A request to stop a run that is in a thread of its own, which Ctrl-C cannot reach.

The request travels in the thread's context, so that every wait can heed it without being handed it. A wait calls
`check`, which raises `Stopped`, and what follows is the clean-up that Ctrl-C gets.
"""

import contextlib
import math
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar

# After a request, waits and checks go on for this long. It is enough for the closing checks of a quick model, and
# leaves most of the second within which a result is promised.
GRACE_SECONDS = 0.4
LOOK_SECONDS = 0.05  # between a wait's looks at the request
RUN_THREAD = "simselect-run"  # the name of every thread that drives a run in the background


class Stopped(KeyboardInterrupt):
    """A wait was cut short by a request to stop. The driver catches it, so it never reaches the user."""


class Stop:
    """Any thread may make the request. The end of the program makes it too, for a run in the background."""

    def __init__(self, in_background: bool = False, is_deaf: bool = False) -> None:
        self.in_background = in_background
        self._is_deaf = is_deaf
        self._requested_at: float | None = None

    def request(self) -> None:
        if self._requested_at is None:
            self._requested_at = time.perf_counter()

    @property
    def is_requested(self) -> bool:
        if self.in_background and not self._is_deaf and _is_program_over():
            self.request()
        return self._requested_at is not None

    def seconds_since(self) -> float:
        """Since the request; minus infinity before it."""
        if not self.is_requested or self._requested_at is None:
            return -math.inf
        return time.perf_counter() - self._requested_at


def _is_program_over() -> bool:
    """Whether Python is waiting only for the threads of runs, before it exits."""
    if threading.main_thread().is_alive():
        return False
    return all(
        thread.daemon or thread.name == RUN_THREAD or not thread.is_alive()
        for thread in threading.enumerate()
    )


_NEVER = Stop()
_current: ContextVar[Stop] = ContextVar("stop", default=_NEVER)


@contextlib.contextmanager
def heeding(stop: Stop) -> Iterator[None]:
    """Each run heeds its own request alone. A model may make a selection itself, and that must not be cut short."""
    token = _current.set(stop)
    try:
        yield
    finally:
        _current.reset(token)


def unheeded() -> contextlib.AbstractContextManager[None]:
    """For a clean-up, whose waits must run to their end."""
    return heeding(Stop(current().in_background, is_deaf=True))


def current() -> Stop:
    return _current.get()


def seconds_left() -> float:
    """Until `check` raises."""
    return GRACE_SECONDS - current().seconds_since()


def check() -> None:
    if seconds_left() < 0:
        raise Stopped
