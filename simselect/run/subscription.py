"""Hands a run's events from its thread to a loop in another, or to a coroutine."""

import threading
from collections import deque
from typing import Self

from simselect.run.events import Event
from simselect.run.signals import Signal


class Subscription:
    """The events of a run from the moment that this was made, for `for` or `async for`. They end when the run does.

    Events wait here until they are read, so the run never waits for its reader.
    """

    def __init__(self) -> None:
        self._events: deque[Event] = deque()
        self._has_ended = False
        self._lock = threading.Lock()
        self._waiting: Signal | None = None  # for the next event, or the end

    def put(self, event: Event | None) -> None:
        """None ends it."""
        with self._lock:
            if event is None:
                self._has_ended = True
            else:
                self._events.append(event)
            waiting, self._waiting = self._waiting, None
        if waiting is not None:
            waiting.give()

    def _wait(self) -> Signal | None:
        """None if there is nothing to wait for."""
        with self._lock:
            if self._events or self._has_ended:
                return None
            self._waiting = self._waiting or Signal()
            return self._waiting

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Event:
        while (waiting := self._wait()) is not None:
            waiting.wait()
        if not self._events:
            raise StopIteration
        return self._events.popleft()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        while (waiting := self._wait()) is not None:
            await waiting.awaited()
        if not self._events:
            raise StopAsyncIteration
        return self._events.popleft()
