"""Puts observations back in replication order.

Short replications finish first, and in a queueing model short means uncongested, so a procedure that saw
them in order of arrival would get biased means.
"""

import heapq
from collections import deque
from collections.abc import Iterator

import numpy as np

from procedures.stats.tally import Floats, Ints


class Ordering:
    """Holds observations until they are taken: a row for each replication, a column for each metric."""

    def __init__(self, k: int) -> None:
        self.have = np.zeros(k, np.int64)  # each system's replications so far, up to its first gap
        self._ready: dict[int, deque[Floats]] = {}
        self._early: dict[int, list[tuple[int, int, Floats]]] = {}  # heaps of (start, arrival, rows)
        self._arrivals = 0

    def put(self, system: int, start: int, rows: Floats) -> None:
        """A replication that is here already keeps its first value."""
        have = self.have.item(system)
        if start > have:
            self._arrivals += 1
            heapq.heappush(self._early.setdefault(system, []), (start, self._arrivals, rows))
            return
        early = self._early.get(system)
        while True:
            stop = start + len(rows)
            if stop > have:
                if start < have:
                    rows = rows[have - start :]
                self._ready.setdefault(system, deque()).append(rows)
                have = stop
            if not early or early[0][0] > have:
                break
            start, _, rows = heapq.heappop(early)
        self.have[system] = have
        if early == []:
            del self._early[system]

    def take(self, systems: Ints, counts: Ints, width: int) -> Floats:
        """Remove the next counts[j] rows of each systems[j], and return them end to end."""
        pieces = []
        for system, count in zip(systems.tolist(), counts.tolist()):
            ready = self._ready[system]
            while count:
                rows = ready.popleft()
                if len(rows) > count:
                    ready.appendleft(rows[count:])
                    rows = rows[:count]
                count -= len(rows)
                if rows.shape[1] < width:  # A metric has turned up since these came.
                    rows = np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=np.nan)
                pieces.append(rows)
            if not ready:
                del self._ready[system]
        return np.concatenate(pieces)

    def waiting(self, width: int) -> tuple[Ints, Ints, Floats]:
        """The system, the replication and the first `width` columns of every row that is held, past a gap or not."""
        pieces = [(system, start, rows) for system, early in self._early.items() for start, _, rows in early]
        for system, ready in self._ready.items():
            start = self.have.item(system)
            for rows in reversed(ready):
                start -= len(rows)
                pieces.append((system, start, rows))
        spans = [(system, start, len(rows)) for system, start, rows in pieces]
        systems, starts, counts = np.array(spans, np.int64).reshape(-1, 3).T
        values = np.concatenate([np.empty((0, width)), *(rows[:, :width] for _, _, rows in pieces)])
        replications = (starts - (counts.cumsum() - counts)).repeat(counts) + np.arange(len(values))
        return systems.repeat(counts), replications, values

    def put_back(self, system: int, rows: Floats) -> None:
        self._ready.setdefault(system, deque()).appendleft(rows)

    def discard(self, system: int) -> None:
        self._ready.pop(system, None)
        self._early.pop(system, None)

    def missing(self, system: int, stop: int) -> Iterator[tuple[int, int]]:
        """The ranges of a system's replications below `stop` that have not come."""
        at = self.have.item(system)
        for start, _, rows in sorted(self._early.get(system, ())):
            if at < min(start, stop):
                yield at, min(start, stop)
            at = max(at, start + len(rows))
        if at < stop:
            yield at, stop

    def past_gaps(self) -> dict[int, int]:
        """For each system that has a gap, the end of its last replications."""
        return {i: max(start + len(rows) for start, _, rows in early) for i, early in self._early.items()}
