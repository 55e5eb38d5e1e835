"""The replications that have not been sent out, most urgent first.

A system's urgency is how far its next replication lies past what is certain to be needed, as a share of its reach:
how far it will probably get. It is negative while needed work is left. Lower goes first.

Work that a guess has foreseen comes between the needed work and the rest, stage by stage.
"""

import heapq
import math
from bisect import insort
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orchestrator.ordering import Ordering
from orchestrator.phase import Foreseen, Plan
from procedures.stats.tally import Floats

FURTHEST = 6.0  # in reaches: workers idle rather than go further
FORESEEN = 1e-3  # Foreseen work has an urgency below this, which is too small to weigh against a set-up.
NO_CEILING = 2**62  # replications: stands for infinity where a whole number is needed
MIDDLE = 0.5  # of a replication, so that urgency is below 0 for the last needed one and above 0 for the next


class Hole(NamedTuple):
    """Replications that were sent out and must be again. `suspect` > 0 sends that many at a time, alone."""

    start: int
    stop: int
    suspect: int = 0


class _Span(NamedTuple):
    """A system's part in a foreseen stage."""

    stage: int  # its place among those that are foreseen
    start: int
    stop: int


def _with_suspicion_shared(holes: list[Hole], new: Hole) -> list[Hole]:
    """The holes in order, with the new one. Where it overlaps others and one is suspect, all of those are.

    A chunk that hangs comes back twice: whole when it is very late, and suspect when its worker is lost. If the whole
    one could go first, every new worker would hang on it, and the replication at fault would never be found.
    """
    overlapping = [new, *(hole for hole in holes if hole.start < new.stop and new.start < hole.stop)]
    suspect = min((hole.suspect for hole in overlapping if hole.suspect), default=0)
    return sorted(
        hole._replace(suspect=hole.suspect or suspect) if hole in overlapping else hole
        for hole in [*holes, new]
    )


class Backlog:
    """For each system: how far it has been sent, the holes behind that, and how far the plan lets it go."""

    def __init__(self, ordering: Ordering) -> None:
        self._have = ordering.have
        self._frontier = ordering.have.copy()  # Nothing from here on has been sent.
        self._holes: dict[int, list[Hole]] = {}
        for system, end in ordering.past_gaps().items():
            self._frontier[system] = end
            self._holes[system] = [Hole(*gap) for gap in ordering.missing(system, end)]
        k = len(self._have)
        self.need = np.zeros(k, np.int64)
        self.reach = np.ones(k)
        self.ceiling = np.zeros(k)
        self.needed = 0  # replications certain to be needed and not sent
        self._failed: dict[int, list[int]] = {}
        self.owner: dict[int, int] = {}  # systems that only one worker can continue
        self.parked: set[int] = set()  # systems to send no more of until their chunk is back
        self._heaps: dict[int | None, list[tuple[float, int]]] = {}
        self._stages: list[Foreseen] = []
        self._foreseen: dict[int, list[_Span]] = {}  # the same, by system

    def replan(self, plan: Plan, reach: Floats) -> None:
        systems = plan.systems
        self.ceiling[:] = 0
        self.need[systems] = plan.need
        self.reach[systems] = reach
        self.ceiling[systems] = plan.need + plan.most
        ahead = self._frontier[systems] - plan.need
        self.needed = int(-ahead[ahead < 0].sum())
        # Entries may be stale or doubled: `best` checks each against the system's urgency now.
        urgencies = (ahead + MIDDLE) / reach + FORESEEN * (ahead >= 0)
        entries = zip(urgencies.tolist(), systems.tolist())
        if self.owner:
            self._heaps = {}
            for entry in entries:
                self._heaps.setdefault(self.owner.get(entry[1]), []).append(entry)
        else:
            self._heaps = {None: list(entries)}
        for heap in self._heaps.values():
            heapq.heapify(heap)
        self.foresee(self._stages[1:])  # The first has come, more or less as it was foreseen.
        for system in list(self._holes):
            self.offer(system)

    def foresee(self, stages: list[Foreseen]) -> None:
        """In place of the last guess."""
        earlier = self._foreseen
        self._stages = stages
        self._foreseen = {}
        for place, stage in enumerate(stages):
            self.ceiling[stage.systems] = np.maximum(self.ceiling[stage.systems], stage.stops)
            for system, start, stop in zip(
                stage.systems.tolist(), stage.starts.tolist(), stage.stops.tolist()
            ):
                self._foreseen.setdefault(system, []).append(_Span(place, start, stop))
        for system in earlier.keys() | self._foreseen.keys():
            self.offer(system)

    def unsent(self, stage: Foreseen) -> int:
        """How many of its replications have not been sent."""
        starts = np.maximum(stage.starts, self._frontier[stage.systems])
        return int(np.maximum(stage.stops - starts, 0).sum())

    def next_range(self, system: int) -> Hole:
        """The first replications of a system that could be sent. It is empty if there are none."""
        ceiling = int(min(self.ceiling.item(system), NO_CEILING))
        for failed in self._failed.get(system, ()):
            if failed >= self._have.item(system):  # Else a second copy of it has succeeded.
                ceiling = min(ceiling, failed)
        while holes := self._holes.get(system):
            start = max(holes[0].start, self._have.item(system))
            if start < holes[0].stop:
                return Hole(start, min(holes[0].stop, ceiling), holes[0].suspect)
            self._drop_hole(system)
        return Hole(self._frontier.item(system), ceiling)

    def urgency(self, system: int) -> float:
        """Infinite if none of the system should be sent now."""
        start, stop, _ = self.next_range(system)
        urgency = self._urgency_of(system, start)
        can_be_sent = start < stop and urgency < FURTHEST and system not in self.parked
        return urgency if can_be_sent else math.inf

    def _urgency_of(self, system: int, replication: int) -> float:
        middle = replication + MIDDLE
        past_need = (middle - self.need.item(system)) / self.reach.item(system)
        if past_need < 0:
            return past_need
        for stage, start, stop in self._foreseen.get(system, ()):
            if middle < stop:
                into_stage = max(middle - start, 0) / (stop - start)
                return FORESEEN * (stage + into_stage) / len(self._stages)
        return past_need + FORESEEN

    def offer(self, system: int) -> None:
        if (urgency := self.urgency(system)) < math.inf:
            heapq.heappush(self._heaps.setdefault(self.owner.get(system), []), (urgency, system))

    def best(self, owner: int | None) -> tuple[float, int] | None:
        """The most urgent of the systems with this owner, and its urgency."""
        heap = self._heaps.get(owner)
        while heap:
            listed, system = heap[0]
            if listed == self.urgency(system) and self.owner.get(system) == owner:
                return heap[0]
            heapq.heappop(heap)
        return None

    def leading(self, count: int) -> Iterator[tuple[float, int]]:
        """The few most urgent systems without an owner."""
        found: list[tuple[float, int]] = []
        while len(found) < count and self.best(None):
            found.append(heapq.heappop(self._heaps[None]))
        for entry in set(found):
            heapq.heappush(self._heaps[None], entry)
        return iter(found)

    def take(self, system: int, start: int, count: int) -> None:
        """Mark the start of `next_range` as sent."""
        if holes := self._holes.get(system):
            rest = holes[0]._replace(start=start + count)
            self._drop_hole(system)
            if rest.start < rest.stop:
                insort(self._holes.setdefault(system, []), rest)
        else:
            self._advance(system, start + count)
        heap = self._heaps.get(self.owner.get(system))
        if heap and heap[0][1] == system:  # `best` would take far longer to find that it is stale.
            heapq.heappop(heap)
        self.offer(system)

    def give_back(self, system: int, hole: Hole) -> None:
        if hole.stop == self._frontier[system] and not hole.suspect:
            self._frontier[system] = hole.start
            self.needed += max(min(self.need.item(system), hole.stop) - hole.start, 0)
        else:
            self._holes[system] = _with_suspicion_shared(self._holes.get(system, []), hole)
        self.offer(system)

    def fail(self, system: int, replication: int) -> None:
        """Send nothing from this replication on: the procedure can never get past it."""
        self._failed.setdefault(system, []).append(replication)

    def arrived(self, system: int) -> None:
        """Observations have come, which may have filled a hole, or been given back for being very late."""
        have = self._have.item(system)
        were_given_back = have > self._frontier.item(system)
        if were_given_back:
            self._advance(system, have)
        if were_given_back or system in self._holes or system in self._failed:
            self.offer(system)

    def _advance(self, system: int, frontier: int) -> None:
        last_needed = min(frontier, self.need.item(system))
        self.needed -= max(last_needed - self._frontier.item(system), 0)
        self._frontier[system] = frontier

    def _drop_hole(self, system: int) -> None:
        del self._holes[system][0]
        if not self._holes[system]:
            del self._holes[system]
