"""`Run`: a driver in a thread of its own."""

import asyncio
import contextvars
import math
import threading
import time
import weakref
from collections.abc import Callable, Generator
from typing import Any, Self

from simselect.result import Result
from simselect.run.driver import Driver
from simselect.run.events import Event
from simselect.run.signals import Signal
from simselect.run.subscription import Subscription
from simselect.views.live_line import notices_if_watched
from workers import stopping
from workers.errors import InputError

# After a request to stop, a result is held back this long at most while the run's own Ray shuts down.
HELD_BACK_SECONDS = 0.8
# The run stands still while a result is made. Among many systems that takes long, so such a result is given again.
LONG_LOOK_SECONDS = 0.05
PAUSE_AFTER_LONG_LOOK = 9  # times what it took, which leaves the run nine tenths of the time


class Run:
    """A selection under way in the background, which `start` returns. It can be watched, stopped and awaited.

    `await run` gives what `result` gives, and cancelling the task that awaits it stops the run. Leaving a `with` block
    stops the run too, and waits until all that it has started has ended. So does the end of the program.

    Example:
        def profit(stock, rng):
            return 7 * min(rng.poisson(44), stock) - 2 * stock

        designs = simselect.grid(stock=[36, 48, 60])
        with simselect.start(profit, designs, simselect.Best(delta=0.01), goal="max", workers=0) as run:
            for event in run.events():
                if event.kind == "progress" and event.margin is not None and event.margin < 5:
                    run.stop()
        print(run.result().leader)
    """

    def __init__(
        self, driver: Driver, on_event: Callable[[Event], object] | None, progress: bool | None
    ) -> None:
        self._driver = driver
        self._on_event = on_event
        self._outcome: Result | BaseException | None = None
        self._answered = Signal()  # when the outcome may be read
        self._ended = Signal()  # when the thread has nothing left to do
        self._looking = threading.RLock()
        self._last_look: Result | None = None
        self._next_look = 0.0  # before when the last is given again
        self._subscribing = threading.Lock()
        self._subscriptions: weakref.WeakSet[Subscription] = weakref.WeakSet()
        context = contextvars.copy_context()  # It holds the settings of decimal and of NumPy's errors.
        self._thread = threading.Thread(
            target=context.run, args=[self._drive, progress], name=stopping.RUN_THREAD, daemon=False
        )
        self._thread.start()

    @property
    def done(self) -> bool:
        """Whether it has ended, with a result or an error."""
        return self._answered.is_given

    def so_far(self) -> Result:
        """Where it stands, with the status "running". Once it is `done`, this is the same as `result`."""
        with self._looking:
            if self.done:
                return self.result()
            if self._last_look is None or time.perf_counter() >= self._next_look:
                began = time.thread_time()
                self._last_look = self._driver.so_far()
                seconds = time.thread_time() - began
                if seconds > LONG_LOOK_SECONDS:
                    self._next_look = time.perf_counter() + PAUSE_AFTER_LONG_LOOK * seconds
            return self._last_look

    def stop(self) -> None:
        """Ask it to end, and return at once. The replications under way are kept, and a search starts no confirming."""
        self._driver.stop.request()

    def result(self, timeout: float | None = None) -> Result:
        """Wait for it to end, and give what `select` would give, or raise what that would raise.

        Args:
            timeout: The seconds to wait. Past them it raises `TimeoutError`, and the run goes on.
        """
        if not self.done:
            self._refuse_to_wait_for_itself("result()")
        self._answered.wait(math.inf if timeout is None else timeout)
        if not self.done:
            raise TimeoutError(f"The run has not ended after {timeout:g} s. It goes on until you stop it.")
        if self._ended.is_given:
            self._join()
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        assert self._outcome is not None
        return self._outcome

    def events(self) -> Subscription:
        """What `on_event` gets, from this call until the run ends. Read them with `for` or `async for`."""
        self._refuse_to_wait_for_itself("events()")
        subscription = Subscription()
        with self._subscribing:
            self._subscriptions.add(subscription)
            if self.done:
                subscription.put(None)
        return subscription

    def __await__(self) -> Generator[Any, None, Result]:
        return self._awaited().__await__()

    async def _awaited(self) -> Result:
        try:
            await self._answered.awaited()
        except asyncio.CancelledError:
            self.stop()
            await self._ended.awaited()
            self._join()
            raise
        return self.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._ended.wait()
        self._join()

    def __repr__(self) -> str:
        return f"<simselect.Run, {'done' if self.done else 'running'}>"

    def _refuse_to_wait_for_itself(self, call: str) -> None:
        if threading.current_thread() is self._thread:
            raise InputError(
                f"{call} waits for the run, so on_event cannot call it. Use so_far() or stop() there."
            )

    def _join(self) -> None:
        if threading.current_thread() is not self._thread:
            self._thread.join()

    def _drive(self, progress: bool | None) -> None:
        timer = None
        try:
            with notices_if_watched(progress), self._driver as driver:
                try:
                    self._outcome = driver.run(self._tell, bool(progress))
                except BaseException as error:
                    self._outcome = error
                if driver.stop.is_requested:
                    timer = threading.Timer(HELD_BACK_SECONDS - driver.stop.seconds_since(), self._answer)
                    timer.start()
        except BaseException as error:  # The workers could not be ended.
            self._outcome = self._outcome or error
        if timer is not None and timer.is_alive():  # Python 3.12 may refuse to start it, as the program ends.
            timer.cancel()
            timer.join()
        self._ended.give()
        self._answer()

    def _tell(self, event: Event) -> None:
        with self._subscribing:
            for subscription in self._subscriptions:
                subscription.put(event)
        if self._on_event is not None:
            self._on_event(event)

    def _answer(self) -> None:
        with self._subscribing:
            self._answered.give()
            for subscription in self._subscriptions:
                subscription.put(None)
