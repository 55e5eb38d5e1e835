"""Cuts the backlog into chunks whose size balances overhead against wasted look-ahead.

An overhead c paid once for every x units, against about x/2 wasted at the end of L units, is least at
x = sqrt(2cL). That one rule sizes a chunk (c: a message), a system's share of it (c: the driver's time for
a system), and a visit to a system (c: its set-up).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.contest import Plan
from orchestrator.scheduling.backlog import Backlog
from orchestrator.scheduling.pace import Pace
from orchestrator.scheduling.placement import Anywhere
from procedures.stats.tally import Floats
from workers.messages import Segment
from workers.models.model import Model

LONGEST = 0.3  # seconds for a chunk, and so about what a crash can lose, unless the driver needs longer
MOST_SEGMENTS, MOST_REPLICATIONS = 4_000, 250_000  # in a chunk
MOST_BUFFERED = 2 * 10**7  # observations in the driver that only fill out the blocks of a vectorized model


@dataclass
class Cut:
    segments: list[Segment]
    steps: int  # see Chunk.steps
    runs: int = 0  # replications, with the repeat test
    setups: int = 0
    suspect: bool = False

    def seconds(self, pace: Pace) -> float:
        return self.runs * pace.replication.value + self.setups * pace.setup.value

    def lies_beyond(self, counts: NDArray[np.int64] | NDArray[np.float64]) -> bool:
        """Whether it has none of each system's first `counts` replications."""
        return all(start >= counts.item(system) for system, start, _ in self.segments)


class Chunker:
    def __init__(self, model: Model, backlog: Backlog, placement: Anywhere, pace: Pace) -> None:
        self.model, self.backlog, self.placement, self.pace = model, backlog, placement, pace
        self.grain = model.grain if model.grain * len(backlog.need) <= MOST_BUFFERED else 1

    def replan(self, plan: Plan) -> None:
        self.barrier, self.tested = plan.barrier, plan.first
        self.likely, self.systems = float(plan.likely.sum()), len(plan.systems)
        typical = max(self.likely / len(plan.systems), 1)
        self.least = max(float(self._lot(min(self.pace.segment.value, 2e-4), typical)), 1)
        # A system about to fall still gets some reach, or it would hold all the others to its own pace.
        reach = plan.likely + (0.01 if plan.barrier else typical / 4 + self.least)
        if self.model.sets_up and not self.model.one_run:
            visit = self._lot(self.pace.setup.value, plan.likely)
            reach += visit
            self.placement.stay[plan.systems] = visit / reach
        self.total_reach = float(reach.sum())
        self.backlog.replan(plan, reach)

    def _lot(self, overhead: float, life: ArrayLike) -> Floats:
        """The best number of replications to take for each payment of an overhead."""
        cost = overhead / self.pace.replication.value if self.pace.replication.value else 0
        return np.sqrt(2 * cost * np.maximum(life, cost / 2))

    def seconds(self, workers: int) -> float:
        """How long the next chunk should take."""
        pace, needed = self.pace, self.backlog.needed
        overhead = pace.round_trip + pace.message.value
        each = pace.replication.value / workers
        seconds = math.sqrt(overhead * (needed + self.likely) * each)
        # One long replication holds up the rest of its chunk, while the other workers run further ahead.
        seconds /= 1 + 2 * pace.unevenness.value
        if self.barrier:  # Spread the stage so that all finish together, and stay quick to start the next.
            seconds = max(min(needed * each / 2, 8 * seconds), seconds / 2, overhead)
        unhurried = 2 * workers * min(pace.message.value, 0.002)  # Leave the driver half idle.
        return max(min(seconds, LONGEST), unhurried)

    def cut(self, worker: int, workers: int, queued: bool) -> Cut | None:
        """The worker's next chunk. One to be `queued` takes no suspect."""
        backlog, each = self.backlog, self.pace.replication.value * self.pace.slowness.get(worker, 1)
        room = min(max(round(self.seconds(workers) / each), 1), MOST_REPLICATIONS) if each else 1
        share = room * workers / self.total_reach
        cut, only_needed = Cut([], self.model.grain + self.model.sets_up), False
        while room > 0 and len(cut.segments) < MOST_SEGMENTS:
            choice = self.placement.choose(worker, workers)
            if choice is None or (only_needed and choice[0] >= 0):
                break
            system = choice[1]
            start, stop, suspect = backlog.next_range(system)
            if suspect and (queued or cut.segments):
                break
            count = max(backlog.need.item(system) - start, 0)
            if count and self.barrier:
                only_needed = True
            else:
                count = max(count, round(max(share * backlog.reach.item(system), self.least)))
            is_repeat_test = system == self.tested and start == 0
            count = max(min(count, room), 2 * is_repeat_test)
            count += -(start + count) % self.grain
            count = min(count, stop - start, suspect or count)
            if not self.placement.holds(worker, system):
                cut.setups += 1
                cut.steps += self.model.setup_steps(start)
                room -= int(self.pace.setup.value / each) if each else 0
            if is_repeat_test:
                cut.steps += 3 * self.model.grain + self.model.setup_steps(0)
                cut.runs += 1
            self.placement.sent(worker, system)
            backlog.take(system, start, count)
            cut.segments.append((system, start, count))
            cut.runs += count
            cut.suspect = suspect > 0
            room = 0 if suspect else room - count
        return cut if cut.segments else None
