"""A signal that a thread gives once, and that a thread or a coroutine can wait for."""

import asyncio
import contextlib
import math
import time
from concurrent.futures import Future, InvalidStateError, wait

NAP_SECONDS = 0.2  # On Windows, Ctrl-C is heard only between waits.


class Signal:
    """It is like a `threading.Event` that is never cleared, and that can also be awaited."""

    def __init__(self) -> None:
        self._future: Future[None] = Future()
        self._future.set_running_or_notify_cancel()  # Cancelling one waiter must not cancel it for the others.

    def give(self) -> None:
        with contextlib.suppress(InvalidStateError):
            self._future.set_result(None)

    @property
    def is_given(self) -> bool:
        return self._future.done()

    def wait(self, seconds: float = math.inf) -> None:
        deadline = time.perf_counter() + seconds
        while not self.is_given and (left := deadline - time.perf_counter()) > 0:
            wait([self._future], min(left, NAP_SECONDS))

    async def awaited(self) -> None:
        await asyncio.wrap_future(self._future)
