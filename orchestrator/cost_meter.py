"""Adds up what one call has cost, over all its phases."""

from collections.abc import Callable
from typing import Any

import numpy as np

from procedures.stats.tally import Ints
from workers.messages import Joined, Lost, News, Report


class CostMeter:
    """Its clock of simulating runs from a phase's first worker to the phase's end. `max_seconds` is held against that.

    The rest of the wall time is start-up. Each phase that simulates calls `begin_phase`, `record` for all its news,
    `end_simulating`, and after its closing checks `end_phase`.

    A job that has its pool to itself answers for all the workers throughout. One that shares it answers for each
    worker only while it holds that.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self.simulated = 0
        self.reused = 0
        self.workers = 0  # the most at once
        self._clock = clock
        self._began = clock()
        self._paused_at: float | None = self._began
        self._startup_seconds = 0.0
        self.setups = 0
        self._retries = 0
        self._model_seconds = 0.0
        self._busy_seconds = 0.0  # in chunks, over all workers
        self._offered_by_last_report = 0.0  # seconds, over all workers
        self._useful_seconds = 0.0  # in replications that were used
        self._offered_seconds = 0.0  # of all workers, while they simulated
        self.begin_phase(0, is_remote=False)

    def begin_phase(self, k: int, is_remote: bool) -> None:
        self._is_remote = is_remote
        self._present: set[int] = set()  # workers
        self._is_sharing = False  # whether a worker has been lent
        self._earlier_seconds = self.seconds()
        self._held_seconds = 0.0  # over all workers, up to `_counted_at`
        self._counted_at = self._earlier_seconds
        self._counts = np.zeros(k, np.int64)
        self._seconds = np.zeros(k)

    def record(self, news: News) -> None:
        match news:
            case Joined():
                if self._paused_at is not None:
                    self._startup_seconds += self._clock() - self._paused_at
                    self._paused_at = None
                self._count_held()
                self._present.add(news.worker)
                self.workers = max(self.workers, len(self._present))
            case Lost():
                self._count_held()
                self._present.discard(news.worker)
                self._is_sharing |= news.is_lent
            case Report():
                self.simulated += news.size
                self.setups += len(news.setups) + news.other_setups
                self._model_seconds += sum(news.model_seconds)
                self._busy_seconds += news.elapsed
                self._offered_by_last_report = self._offered_seconds + self._offered_in_phase()
                if news.segments:
                    systems, _, counts = np.array(news.segments).T
                    np.add.at(self._counts, systems, counts)
                    np.add.at(self._seconds, systems, news.model_seconds)

    def end_simulating(self, used: Ints, workers: int, unreported: int, retries: int) -> None:
        """`used` of each system's new replications were used. Those that are still under way are `unreported`."""
        self.workers = max(self.workers, workers, 1)
        self.simulated += unreported
        self._retries += retries
        share_used = np.clip(used / np.maximum(self._counts, 1), 0, 1)
        self._useful_seconds += float((self._seconds * share_used).sum())
        self._offered_seconds += self._offered_in_phase()

    def _count_held(self) -> None:
        now = self.seconds()
        self._held_seconds += len(self._present) * (now - self._counted_at)
        self._counted_at = now

    def _offered_in_phase(self) -> float:
        if not self._is_sharing:
            return self.workers * (self.seconds() - self._earlier_seconds)
        self._count_held()
        return self._held_seconds

    @property
    def workers_now(self) -> int:
        return len(self._present) if self._is_sharing else self.workers

    def end_phase(self) -> None:
        if self._paused_at is None:
            self._paused_at = self._clock()

    def seconds(self) -> float:
        paused_at = self._paused_at
        now = self._clock() if paused_at is None else paused_at
        return now - self._began - self._startup_seconds

    def busy_share(self) -> float | None:
        """The share of the workers' time that went into chunks, up to the latest report."""
        if self._offered_by_last_report <= 0:
            return None
        return min(self._busy_seconds / self._offered_by_last_report, 1)

    def figures(self) -> dict[str, Any]:
        """The fields of a result's `cost`. While a phase is still simulating, its efficiency is not yet among them."""
        return {
            "simulated": self.simulated,
            "reused": self.reused,
            "setups": self.setups,
            "retries": self._retries,
            "workers": self.workers if self._is_remote else 0,
            "startup_seconds": self._startup_seconds,
            "wall_seconds": self._clock() - self._began,
            "model_seconds": self._model_seconds,
            "efficiency": self._useful_seconds / self._offered_seconds if self._offered_seconds else 0.0,
        }
