"""Means, t intervals and percentiles at every point of a curve. A row is a replication, and NaN is a gap."""

from typing import NamedTuple

import numpy as np
import scipy

from procedures.stats.tally import Floats, Ints


class Means(NamedTuple):
    """Each array has an entry for each point."""

    n: Ints
    values: Floats  # NaN where n is 0
    variances: Floats  # of the means; NaN where n is below 2

    def at(self, points: Ints) -> "Means":
        return Means(self.n[points], self.values[points], self.variances[points])

    def half_widths(self, alpha: float) -> Floats:
        return _t_quantiles(self.n.astype(float) - 1, alpha) * np.sqrt(self.variances)


class Moments:
    """Takes rows in blocks, whose moments it merges by Chan's rule. The same blocks give the same bits."""

    def __init__(self, points: int) -> None:
        self._n = np.zeros(points, np.int64)
        # Each point's first value is taken off all its values, so a constant has exactly its value, and no variance.
        self._shift = np.zeros(points)
        self._mean = np.zeros(points)
        self._squares = np.zeros(points)

    def add(self, rows: Floats) -> None:
        present = ~np.isnan(rows)
        count = present.sum(axis=0)
        new = np.flatnonzero((self._n == 0) & (count > 0))
        self._shift[new] = rows[present[:, new].argmax(axis=0), new]
        shifted = np.where(present, rows - self._shift, 0)
        mean = shifted.sum(axis=0) / np.maximum(count, 1)
        squares = np.square(np.where(present, shifted - mean, 0)).sum(axis=0)
        share = count / np.maximum(self._n + count, 1)
        gap = mean - self._mean
        self._squares += squares + np.square(gap) * self._n * share
        self._mean += gap * share
        self._n += count

    def means(self) -> Means:
        n = self._n
        values = np.where(n > 0, self._shift + self._mean, np.nan)
        variances = np.where(n > 1, self._squares / np.maximum(n * (n - 1.0), 1), np.nan)
        return Means(n, values, variances)


def welch_half_widths(one: Means, other: Means, alpha: float) -> Floats:
    """For the first means less the second."""
    variances = one.variances + other.variances
    with np.errstate(divide="ignore", invalid="ignore"):
        share = one.variances / variances
        df = 1 / (share**2 / (one.n - 1) + (1 - share) ** 2 / (other.n - 1))
    return np.where(variances == 0, 0, _t_quantiles(df, alpha) * np.sqrt(variances))


def _t_quantiles(df: Floats, alpha: float) -> Floats:
    distinct, places = np.unique(np.where(df > 0, df, 1), return_inverse=True)
    return -scipy.special.stdtrit(distinct, alpha / 2)[places]


def percentiles(rows: Floats, percents: tuple[int, ...]) -> Floats:
    """A row for each percent: the least value with that share at or below it. It sorts `rows` in place."""
    rows.sort(axis=0)  # NaN goes last.
    n = len(rows) - np.isnan(rows).sum(axis=0)
    ranks = -(-np.outer(percents, n) // 100)
    return np.take_along_axis(rows, np.maximum(ranks - 1, 0), axis=0)
