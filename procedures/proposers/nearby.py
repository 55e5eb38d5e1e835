"""A trial is too short to show a ratio or a percentile, so it borrows from the trials that are nearest to it."""

from dataclasses import dataclass

import numpy as np

from procedures.stats.tally import Bools, Floats, Ints


@dataclass(frozen=True)
class Pool:
    """Some trials of one metric. The first is the one that borrows, and the others follow by their distance from it."""

    values: Floats  # of all the replications, trial by trial
    counts: Ints  # of each trial

    @property
    def own(self) -> Floats:
        return self.values[: self.counts[0]]

    @property
    def means(self) -> Floats:
        return np.add.reduceat(self.values, self.counts.cumsum() - self.counts) / self.counts

    @property
    def noise(self) -> float:
        """The variance of a replication about its design's mean."""
        squares = np.square(self.values - self.means.repeat(self.counts)).sum()
        return float(squares / max(len(self.values) - len(self.counts), 1))


@dataclass(frozen=True)
class Nearby:
    """All the trials so far, as one of them sees them."""

    outputs: list[Floats]  # of each trial, by replication and column
    order: Ints  # its own trial, and then the others, the nearest first
    counts: Ints  # in that order

    def pool(self, column: int, replications: float) -> Pool:
        """The fewest trials that have so many replications, or else all of them."""
        trials = int(np.searchsorted(self.counts.cumsum(), replications)) + 1
        values = np.concatenate([self.outputs[trial][:, column] for trial in self.order[:trials]])
        return Pool(values, self.counts[:trials])


class TrialsSoFar:
    """Keeps every trial's output, and says which trials are near a design.

    A distance on an axis is a share of the width that the latest round has there, so it follows a search as that closes
    in. Another category is a whole width away.
    """

    def __init__(self, is_ordered: Bools) -> None:
        """`is_ordered` says of each axis whether it has an order, or holds categories."""
        self._is_ordered = is_ordered
        self._designs = np.zeros((0, len(is_ordered)), np.int64)
        self._widths = np.ones(len(is_ordered), np.int64)
        self._outputs: list[Floats] = []

    def add(self, designs: Ints, output: Floats) -> list[Nearby]:
        """Keep a round, and give what is near each of its trials."""
        first = len(self._designs)
        self._designs = np.concatenate([self._designs, designs])
        self._widths = np.maximum(np.ptp(designs, axis=0), 1)
        self._outputs.extend(output)
        counts = np.array(list(map(len, self._outputs)))
        found = []
        for trial, design in enumerate(designs, first):
            distances = self.distances(design)
            distances[trial] = -1
            order = np.argsort(distances, kind="stable")
            found.append(Nearby(self._outputs, order, counts[order]))
        return found

    def distances(self, design: Ints) -> Floats:
        """From each trial, in the order in which they were added."""
        gaps = self._designs - design
        return np.sqrt(np.square(np.where(self._is_ordered, gaps / self._widths, gaps != 0)).sum(axis=1))
