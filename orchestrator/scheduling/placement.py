"""Which system a worker should take next, given what it has set up."""

import math
from bisect import bisect_right
from collections import Counter, OrderedDict, defaultdict

import numpy as np

from orchestrator.scheduling.backlog import FORESEEN, FURTHEST, Backlog

# The most urgent systems that a worker weighs against those it holds. Other workers may hold one each.
SPARE_CANDIDATES = 8
MOST_CANDIDATES = 64  # so that a choice stays quick on a large cluster
SECOND_COPY_VISITS = 2  # the price of setting up a system that another worker holds


class Anywhere:
    """For models without a set-up: the most urgent system."""

    def __init__(self, backlog: Backlog) -> None:
        self.backlog = backlog
        self.stay = np.zeros(len(backlog.need))  # the urgency up to which running ahead beats a set-up
        self.usable_counts: list[int] = []  # as in the plan, for a model with set-ups

    def step_around(self, replication: int) -> range | None:
        """The replications that the procedure can use only together with this one."""
        place = bisect_right(self.usable_counts, replication)
        if not 0 < place < len(self.usable_counts):
            return None
        return range(self.usable_counts[place - 1], self.usable_counts[place])

    def choose(self, worker: int, workers: int) -> tuple[float, int] | None:
        """(urgency, system)."""
        return self.backlog.best(None)

    def holds(self, worker: int, system: int) -> bool:
        return True

    def sent(self, worker: int, system: int) -> None:
        pass

    def returned(self, system: int) -> None:
        pass

    def lost(self, worker: int) -> None:
        pass


class Resident(Anywhere):
    """For class models: stay with what the worker holds, for a visit's worth past the others."""

    def __init__(self, backlog: Backlog, resident: int) -> None:
        super().__init__(backlog)
        self.resident = resident
        self.held: defaultdict[int, OrderedDict[int, None]] = defaultdict(OrderedDict)  # as on the worker
        self.holders: Counter[int] = Counter()

    def choose(self, worker: int, workers: int) -> tuple[float, int] | None:
        backlog = self.backlog
        held = self.held[worker]
        options = []  # each (cost, urgency, system)
        for system in held:
            if (urgency := backlog.urgency(system)) < math.inf:
                options.append((self._urgency_of_step(system, urgency), urgency, system))
        holds_needed_work = bool(options) and min(options)[0] < 0
        if not holds_needed_work:
            present = min(options)[2] if options else None
            options += self._to_set_up(held, present, workers)
        return min(options)[1:] if options else None

    def _urgency_of_step(self, system: int, urgency: float) -> float:
        """A visit that ends within a step has run part of it for nothing. So each step is taken or left as a whole."""
        if urgency < FORESEEN or not self.usable_counts:
            return urgency
        start = self.backlog.next_range(system).start
        if (step := self.step_around(start)) is None:
            return urgency
        to_the_middle = (step.start + step.stop) / 2 - start
        return max(urgency + to_the_middle / self.backlog.reach.item(system), FORESEEN)

    def _to_set_up(
        self, held: OrderedDict[int, None], present: int | None, workers: int
    ) -> list[tuple[float, float, int]]:
        """The options among systems that the worker does not hold. `present` is the one it would stay with."""
        options = []
        is_full = len(held) == self.resident
        for urgency, system in self.backlog.leading(min(SPARE_CANDIDATES + workers, MOST_CANDIDATES)):
            if system in held:
                continue
            # A first set-up that pushes nothing out has to be paid anyway; a second copy is a luxury.
            is_second_copy = self.holders[system] != 0
            visits = SECOND_COPY_VISITS if is_second_copy else int(is_full)
            stay = self.stay[system if present is None else present]
            cost = max(self._urgency_of_step(system, urgency), 0) + visits * stay
            if cost < FURTHEST or not is_second_copy:
                options.append((cost, urgency, system))
        return options

    def holds(self, worker: int, system: int) -> bool:
        return system in self.held[worker]

    def sent(self, worker: int, system: int) -> None:
        held = self.held[worker]
        if system not in held:
            if len(held) == self.resident:
                oldest, _ = held.popitem(last=False)
                self.holders[oldest] -= 1
            held[system] = None
            self.holders[system] += 1
        held.move_to_end(system)

    def lost(self, worker: int) -> None:
        self.holders.subtract(self.held.pop(worker, OrderedDict()).keys())


class Pinned(Anywhere):
    """For steady-state models: a system's run stays on one worker, with one request under way at a time."""

    def __init__(self, backlog: Backlog) -> None:
        super().__init__(backlog)
        self.runs: defaultdict[int, set[int]] = defaultdict(set)

    def choose(self, worker: int, workers: int) -> tuple[float, int] | None:
        has_room = len(self.runs[worker]) < len(self.backlog.need) / workers
        options = (self.backlog.best(worker), self.backlog.best(None) if has_room else None)
        return min(filter(None, options), default=None)

    def holds(self, worker: int, system: int) -> bool:
        return system in self.runs[worker]

    def sent(self, worker: int, system: int) -> None:
        self.runs[worker].add(system)
        self.backlog.owner[system] = worker
        self.backlog.parked.add(system)

    def returned(self, system: int) -> None:
        self.backlog.parked.discard(system)
        self.backlog.offer(system)

    def lost(self, worker: int) -> None:
        for system in self.runs.pop(worker, ()):
            del self.backlog.owner[system]
            self.backlog.offer(system)
