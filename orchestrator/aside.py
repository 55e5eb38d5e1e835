"""A piece of work in a thread of its own."""

import contextvars
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

from workers import stopping

T = TypeVar("T")


class Aside(Generic[T]):
    """It starts at once, in a copy of its maker's context. Its maker must `join` it in the end.

    An executor's thread would not do, as Python waits for those before a run can learn that the program is over.
    """

    def __init__(self, work: Callable[[], T], name: str) -> None:
        self._error: BaseException | None = None
        context = contextvars.copy_context()
        self._thread = threading.Thread(target=context.run, args=[self._do, work], name=name, daemon=True)
        self._thread.start()

    def _do(self, work: Callable[[], T]) -> None:
        try:
            self._value = work()
        except BaseException as error:
            self._error = error

    @property
    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def result(self) -> T:
        """Wait for it, and raise what it raised. A request to stop ends the wait, and not the work."""
        while not self.is_done:
            stopping.check()
            self._thread.join(stopping.LOOK_SECONDS)
        if self._error is not None:
            raise self._error
        return self._value

    def join(self) -> None:
        self._thread.join()
