"""Means that can be set side by side, when systems share random numbers but have unequal counts.

A plain mean of the first few replications carries the luck of those few, which can outweigh any real gap. So each
system is placed at one system's mean, the anchor's, plus their difference over the replications that both have.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from procedures.stats.intervals import two_sided_t
from procedures.stats.tally import Floats
from simselect.records import Estimate, SystemResult


def placed_at(base: Estimate, row: Estimate) -> Estimate:
    """The row with its mean, and that mean's interval, taken from its difference from the base."""
    if base.mean is None or row.difference is None:
        return row
    low = None if row.difference_low is None else base.mean + row.difference_low
    high = None if row.difference_high is None else base.mean + row.difference_high
    return replace(row, mean=base.mean + row.difference, low=low, high=high)


def paired_mean_in_words(anchors_mean: str) -> str:
    return (
        f"The systems have unequal counts, so a paired mean is shown: {anchors_mean} plus the difference "
        "from it, over the replications that both have."
    )


class PairedDifferences:
    """This holds every system's difference from the anchor, on one metric. `values` are system after system."""

    def __init__(self, systems: Sequence[SystemResult], values: Floats, anchor: str, alpha: float) -> None:
        self._anchor = anchor
        self._alpha = alpha
        self._places = {system.name: place for place, system in enumerate(systems)}
        counts = np.array([system.n for system in systems])
        starts = counts.cumsum() - counts
        anchor_place = self._places[anchor]
        self._shared = np.minimum(counts, counts[anchor_place])

        owner = np.arange(len(counts)).repeat(self._shared)
        replication = np.arange(len(owner)) - (self._shared.cumsum() - self._shared)[owner]
        apart = values[starts[owner] + replication] - values[starts[anchor_place] + replication]
        self._means = np.bincount(owner, apart, len(counts)) / np.maximum(self._shared, 1)
        self._squares = np.bincount(owner, np.square(apart - self._means[owner]), len(counts))

    def mean(self, name: str) -> float:
        return self._means.item(self._places[name])

    def put_in(self, row: Estimate) -> Estimate:
        """The row with its difference from the anchor, in place of any other."""
        place = self._places[row.system]
        n = self._shared.item(place)
        difference = self._means.item(place)
        if not n or not np.isfinite(difference):
            return row
        low = high = None
        if n > 1:
            half = two_sided_t(n - 1, self._alpha) * (self._squares.item(place) / (n - 1) / n) ** 0.5
            low = difference - half
            high = difference + half
        return replace(
            row, difference=difference, difference_low=low, difference_high=high, baseline=self._anchor
        )
