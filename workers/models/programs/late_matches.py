"""Finds matches that a kept program prints after its answer, where a launched program's would have counted.

Nothing marks the end of such an answer, so it is whole once every pattern has matched. A later match that comes before
the next request is sent is seen at once. Otherwise it stands at the start of the next answer, and is found from there.
"""

import contextlib
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from workers.models.programs.conversation import Conversation, Died
from workers.models.programs.matches import Match, first_harmful
from workers.reducing import Reduce, uses_the_last

MOST_ORDERS = 10  # of matches that are looked into, as each costs a replication
MOST_RESTARTS = 3


@dataclass(frozen=True)
class Heard:
    values: dict[str, Any]  # of the request
    matches: list[Match]


class LateMatches:
    """One worker's knowledge of how a program's answers begin. It looks into each answer that begins in a new way."""

    def __init__(self, reduce: Reduce | None) -> None:
        self._reduce = reduce
        self._wordings: set[str] = set()  # of an answer's first match
        self._orders: set[tuple[str, ...]] = set()  # of its metrics
        self._restarts = 0

    def check(self, conversation: Conversation, before: Heard | None, now: Heard) -> None:
        """`before` is the same process's answer before, if it has given one. The conversation may be ended."""
        if not conversation.is_open or self._restarts == MOST_RESTARTS:
            return
        with contextlib.suppress(Died):
            if not self._wordings:
                self._check_the_first(conversation, now)
            elif before is not None and self._is_suspect(conversation, now):
                self._settle(conversation, before)

    def _check_the_first(self, conversation: Conversation, first: Heard) -> None:
        """It follows no other answer. So the same request gives other matches if there are late ones, or a banner."""
        again = _matches_for(conversation, first.values)
        self._learn(again)
        if again == first.matches:
            return
        self._settle(conversation, first)
        banner = first.matches[: max(len(first.matches) - len(again), 0)]
        if counted := next(
            (match for match in banner if not uses_the_last(self._reduce, match.metric)), None
        ):
            raise conversation.stray_match(counted, "only before its first answer")

    def _is_suspect(self, conversation: Conversation, now: Heard) -> bool:
        is_new_wording = now.matches[0].wording not in self._wordings
        is_new_order = _order(now.matches) not in self._orders and len(self._orders) < MOST_ORDERS
        if is_new_wording or is_new_order:
            self._learn(now.matches)
        return is_new_wording or (is_new_order and _matches_for(conversation, now.values) != now.matches)

    def _learn(self, matches: list[Match]) -> None:
        self._wordings.add(matches[0].wording)
        self._orders.add(_order(matches))

    def _settle(self, conversation: Conversation, heard: Heard) -> None:
        """Send the request twice, and let the program end. A late match then starts both the second answer and what
        is left, which a summary at the program's end does not."""
        self._restarts += 1
        _matches_for(conversation, heard.values)
        second = _matches_for(conversation, heard.values)
        left = conversation.last_matches()
        late = [one for one, _ in takewhile(lambda pair: pair[0] == pair[1], zip(second, left))]
        if set(second) <= set(left):  # A whole answer is left, so it gives two for each request.
            late = left
        if (harmful := first_harmful(self._reduce, heard.matches, late)) is not None:
            raise conversation.late_match(harmful)


def _matches_for(conversation: Conversation, values: dict[str, Any]) -> list[Match]:
    conversation.ask(values)
    return conversation.matches


def _order(matches: list[Match]) -> tuple[str, ...]:
    return tuple(match.metric for match in matches)
