"""Cuts the backlog into chunks whose size balances overhead against wasted look-ahead.

An overhead c paid once for every x units, against about x/2 wasted at the end of L units, is least at
x = sqrt(2cL). That one rule sizes a chunk (c: a message), a system's share of it (c: the driver's time for
a system), and a visit to a system (c: its set-up).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orchestrator.phase import Plan
from orchestrator.scheduling.backlog import Backlog
from orchestrator.scheduling.pace import Pace
from orchestrator.scheduling.placement import Anywhere
from procedures.stats.tally import Floats
from workers.messages import Segment
from workers.models.model import Model

LONGEST_SECONDS = 0.3  # for a chunk, and so about what a crash can lose, unless the driver needs longer
# In a chunk, so that its messages stay small and the driver is soon done with each.
MOST_SEGMENTS = 4_000
MOST_REPLICATIONS = 250_000
MOST_BUFFERED = 2 * 10**7  # observations in the driver that only fill out the blocks of a vectorized model

# The most that we believe of the driver's timings. More is a pause or a procedure's own work.
MOST_SEGMENT_SECONDS = 2e-4
MOST_MESSAGE_SECONDS = 0.002
DRIVER_BUSY_SHARE = 0.5  # of its time that messages may take, so that workers do not queue for it

# A system about to fall still gets some reach, or it would hold all the others to its own pace.
SPARE_REACH_SHARE = 0.25  # of what a typical system will probably need
SPARE_REACH_AT_BARRIER = 0.01  # replications: only enough to divide by

# One long replication holds up the rest of its chunk, while the other workers run further ahead.
UNEVENNESS_WEIGHT = 2  # The most uneven chunks shrink to a third.

# A stage that ends at a barrier wastes no look-ahead, so its chunks may stray from the square root.
BARRIER_SHARE = 0.5  # of a worker's part of what is left, so that all finish together
BARRIER_MOST_FACTOR = 8
BARRIER_LEAST_FACTOR = 0.5

REPEAT_TEST_REPLICATIONS = 2  # that the repeat test compares
REPEAT_TEST_WAVES = 3  # replications for each worker: in a longer stage, the test holds nothing up
REPEAT_TEST_GRAINS = 3  # that it may run besides, for the timeout to allow for


@dataclass
class Cut:
    """The replications of one chunk, and the work that they take."""

    segments: list[Segment]
    steps: int  # see Chunk.steps
    runs: int = 0  # replications, with the repeat test
    setups: int = 0
    suspect: bool = False
    tests_slow_model: bool = True  # see Chunk

    def seconds(self, pace: Pace) -> float:
        return self.runs * pace.replication.value + self.setups * pace.setup.value

    def lies_beyond(self, counts: NDArray[np.int64] | NDArray[np.float64]) -> bool:
        """Whether it has none of each system's first `counts` replications."""
        return all(start >= counts.item(system) for system, start, _ in self.segments)


class Chunker:
    """The scheduler gives it each new plan, and asks it for a `cut` whenever a worker has room."""

    def __init__(self, model: Model, backlog: Backlog, placement: Anywhere, pace: Pace) -> None:
        self.model = model
        self.backlog = backlog
        self.placement = placement
        self.pace = pace
        self.grain = model.grain if model.grain * len(backlog.need) <= MOST_BUFFERED else 1

    def replan(self, plan: Plan) -> None:
        self.barrier = plan.barrier
        self.tested = plan.first
        self.likely = float(plan.likely.sum())
        self.systems = len(plan.systems)
        typical = max(self.likely / self.systems, 1)
        segment_seconds = min(self.pace.segment.value, MOST_SEGMENT_SECONDS)
        self.least = max(float(self._lot(segment_seconds, typical)), 1)
        spare = SPARE_REACH_AT_BARRIER if plan.barrier else SPARE_REACH_SHARE * typical + self.least
        reach = plan.likely + spare
        self.visits = 0.0  # replications that are run ahead, to spare set-ups
        if self.model.sets_up and not self.model.one_run:
            visit = self._lot(self.pace.setup.value, plan.likely)
            reach += visit
            self.placement.usable_counts = [] if plan.usable_counts is None else plan.usable_counts.tolist()
            self.visits = float(visit.sum())
            self.placement.stay[plan.systems] = visit / reach
        self.total_reach = float(reach.sum())
        self.backlog.replan(plan, reach)

    def _lot(self, overhead: float, life: ArrayLike) -> Floats:
        """The best number of replications to take for each payment of an overhead."""
        cost = overhead / self.pace.replication.value if self.pace.replication.value else 0
        return np.sqrt(2 * cost * np.maximum(life, cost / 2))

    def seconds(self, workers: int) -> float:
        """How long the next chunk should take."""
        pace = self.pace
        needed = self.backlog.needed
        overhead = pace.round_trip + pace.message.value
        each = pace.replication.value / workers
        in_sight = needed + self.likely
        seconds = math.sqrt(overhead * (in_sight + self.visits) * each)
        seconds /= 1 + UNEVENNESS_WEIGHT * pace.unevenness.value
        # Spread the stage so that all finish together, and stay quick to start the next. Long visits outlast a stage.
        if self.barrier and self.visits <= in_sight:
            spread = min(needed * each * BARRIER_SHARE, BARRIER_MOST_FACTOR * seconds)
            seconds = max(spread, BARRIER_LEAST_FACTOR * seconds, overhead)
        unhurried = workers * min(pace.message.value, MOST_MESSAGE_SECONDS) / DRIVER_BUSY_SHARE
        return max(min(seconds, LONGEST_SECONDS), unhurried)

    def cut(self, worker: int, workers: int, queued: bool) -> Cut | None:
        """The worker's next chunk. One to be `queued` takes no suspect."""
        backlog = self.backlog
        each = self.pace.replication.value * self.pace.slowness.get(worker, 1)
        room, room_for_setup = self._room(each, workers)
        share = room * workers / self.total_reach
        cut = Cut([], steps=self.model.call_steps)
        only_needed = False
        while room > 0 and len(cut.segments) < MOST_SEGMENTS:
            choice = self.placement.choose(worker, workers)
            if choice is None:
                break
            urgency, system = choice
            if only_needed and urgency >= 0:
                break
            start, stop, suspect = backlog.next_range(system)
            if suspect and (queued or cut.segments):
                break

            count = max(backlog.need.item(system) - start, 0)
            if count and self.barrier:
                only_needed = True
            else:
                count = max(count, round(max(share * backlog.reach.item(system), self.least)))
            count = min(count, room)
            if urgency >= 0 and (step := self.placement.step_around(start)) is not None:
                count = min(count, step.stop - start)
            if system == self.tested and start == 0:
                count = max(count, self._allow_for_repeat_test(cut, workers))
            count += -(start + count) % self.grain  # up to the end of a block
            count = min(count, stop - start, suspect or count)

            if not self.placement.holds(worker, system):
                cut.setups += 1
                cut.steps += self.model.setup_steps(start)
                room -= room_for_setup
            self.placement.sent(worker, system)
            backlog.take(system, start, count)
            cut.segments.append((system, start, count))
            cut.runs += count
            if suspect:
                cut.suspect = True
                break
            room -= count
        return cut if cut.segments else None

    def _room(self, each: float, workers: int) -> tuple[int, int]:
        """In replications of `each` seconds: how many fit in a chunk, and how many a set-up displaces."""
        if not each:
            return 1, 0
        fitting = max(round(self.seconds(workers) / each), 1)
        return min(fitting, MOST_REPLICATIONS), int(self.pace.setup.value / each)

    def _allow_for_repeat_test(self, cut: Cut, workers: int) -> int:
        """Return how many replications the test takes. It must not keep other workers waiting for long."""
        waves = self.backlog.needed / workers if workers > 1 else math.inf
        # Only the test finds a vectorized model whose blocks are all the same.
        cut.tests_slow_model = waves > REPEAT_TEST_WAVES or self.model.grain > 1
        cut.steps += REPEAT_TEST_GRAINS * self.model.grain + self.model.setup_steps(0)
        cut.runs += 1
        return REPEAT_TEST_REPLICATIONS if waves > 1 else 1
