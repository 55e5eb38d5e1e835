"""Adds up what one call has cost."""

import time

import numpy as np

from procedures.stats.tally import Ints
from workers.messages import Joined, Lost, News, Repeats, Report


class CostMeter:
    def __init__(self, k: int) -> None:
        self.setups = 0
        self.workers = 0  # the most at once
        self.repeats: Repeats | None = None
        self._present = 0
        self._started: float | None = None  # when the first worker was ready
        self._busy = 0.0  # seconds in chunks, over all workers
        self._reported = 0.0  # when the latest report came
        self._counts = np.zeros(k, np.int64)
        self._seconds = np.zeros(k)

    def record(self, news: News) -> None:
        match news:
            case Joined():
                self._started = self._started or time.perf_counter()
                self._present += 1
                self.workers = max(self.workers, self._present)
            case Lost():
                self._present -= 1
            case Report():
                self.setups += len(news.setups)
                self._busy += news.elapsed
                self._reported = news.arrived
                self.repeats = Repeats.merged(self.repeats, news.repeats)
                if news.segments:
                    systems, _, counts = np.array(news.segments).T
                    np.add.at(self._counts, systems, counts)
                    np.add.at(self._seconds, systems, news.model_seconds)

    def seconds(self) -> float:
        """The wall time since start-up."""
        return 0.0 if self._started is None else time.perf_counter() - self._started

    def busy_share(self) -> float | None:
        """The share of the workers' time that went into chunks, up to the latest report."""
        if self._started is None or self._reported <= self._started:
            return None
        return min(self._busy / (self.workers * (self._reported - self._started)), 1)

    @property
    def simulated(self) -> int:
        return int(self._counts.sum())

    @property
    def model_seconds(self) -> float:
        return float(self._seconds.sum())

    def useful_seconds(self, used: Ints) -> float:
        """The model time of `used[i]` of each system's replications, at that system's mean time."""
        share_used = np.clip(used / np.maximum(self._counts, 1), 0, 1)
        return float((self._seconds * share_used).sum())
