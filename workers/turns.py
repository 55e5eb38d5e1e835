"""Runs that call their models in this process take turns, as they share its folder and its global generators.

A turn lasts for one chunk. Turns are given in the order in which they were asked for, so no run is starved.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum

from workers import stopping


class Claim(Enum):
    """What a turn must have to itself."""

    NOTHING = 0
    GLOBAL_GENERATORS = 1
    PROCESS = 2

    def clashes_with(self, other: "Claim") -> bool:
        return Claim.PROCESS in (self, other) or self is other is Claim.GLOBAL_GENERATORS


@dataclass(eq=False)
class _Ticket:
    claim: Claim


class _Line:
    """A ticket has its turn once no ticket ahead of it clashes with it."""

    def __init__(self) -> None:
        self.empty()

    def empty(self) -> None:
        self._tickets: list[_Ticket] = []  # of those who have their turn, and those who wait
        self._has_moved = threading.Condition()

    def wait_with(self, ticket: _Ticket) -> None:
        with self._has_moved:
            self._tickets.append(ticket)
            while self._is_held_up(ticket):
                stopping.check()
                self._has_moved.wait(stopping.LOOK_SECONDS)

    def _is_held_up(self, ticket: _Ticket) -> bool:
        ahead = self._tickets[: self._tickets.index(ticket)]
        return any(ticket.claim.clashes_with(other.claim) for other in ahead)

    def leave(self, ticket: _Ticket) -> None:
        with self._has_moved:
            self._tickets = [other for other in self._tickets if other is not ticket]
            self._has_moved.notify_all()


_OUTERMOST = _Line()
_line: ContextVar[_Line] = ContextVar("line", default=_OUTERMOST)
if sys.platform != "win32":  # Another thread may have its turn, and a fork has only one thread.
    os.register_at_fork(after_in_child=_OUTERMOST.empty)


@contextlib.contextmanager
def turn(claim: Claim) -> Iterator[None]:
    """Runs that the model itself starts form a new line within its turn, or they would wait for it for ever."""
    line = _line.get()
    ticket = _Ticket(claim)
    token = _line.set(_Line())
    try:
        line.wait_with(ticket)
        yield
    finally:
        line.leave(ticket)
        _line.reset(token)


def between_chunks() -> contextlib.AbstractContextManager[None]:
    """For reading a model's variables, which a run in the background may be changing."""
    return turn(Claim.NOTHING)
