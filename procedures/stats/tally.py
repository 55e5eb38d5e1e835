"""Running counts, means and variances, the same to the last bit however the observations are grouped."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


class Tally:
    def __init__(self, k: int) -> None:
        self.n = np.zeros(k, np.int64)
        # Sums are taken about each system's first value, or a large mean would swamp the variance.
        self._origin = np.zeros(k)
        self._total = np.zeros(k)
        self._squares = np.zeros(k)

    def add(self, systems: Ints, counts: Ints, values: Floats) -> None:
        """Take the next `counts[j]` (at least one) values of each of the distinct `systems`, end to end."""
        fresh = self.n[systems] == 0
        self._origin[systems[fresh]] = values[(counts.cumsum() - counts)[fresh]]
        owner = systems.repeat(counts)
        centred = values - self._origin[owner]
        # add.at adds one value at a time, in order; sum() would round by the size of the group.
        np.add.at(self._total, owner, centred)
        np.add.at(self._squares, owner, centred * centred)
        self.n[systems] += counts

    def mean(self, systems: Ints | slice = slice(None)) -> Floats:
        """NaN without observations. Exact for constant output, and equal for equal sums of integers."""
        n, origin, total = self.n[systems], self._origin[systems], self._total[systems]
        mean = np.where(total == 0, origin, (origin * n + total) / np.maximum(n, 1))
        return np.where(n > 0, mean, np.nan)

    def variance(self, systems: Ints | slice = slice(None)) -> Floats:
        """NaN below two observations."""
        n, total = self.n[systems], self._total[systems]
        spread = np.maximum(self._squares[systems] - total * total / np.maximum(n, 1), 0)
        return np.where(n > 1, spread / np.maximum(n - 1, 1), np.nan)


class SerialTally(Tally):
    """Also follows the correlation between one observation and the next."""

    def __init__(self, k: int) -> None:
        super().__init__(k)
        self._last, self._steps = np.zeros(k), np.zeros(k)

    def add(self, systems: Ints, counts: Ints, values: Floats) -> None:
        first, before = counts.cumsum() - counts, np.roll(values, 1)
        before[first] = np.where(self.n[systems] > 0, self._last[systems], values[first])
        np.add.at(self._steps, systems.repeat(counts), np.square(values - before))
        self._last[systems] = values[first + counts - 1]
        super().add(systems, counts, values)

    def lag_one(self) -> Floats:
        """Von Neumann's estimate. NaN for constant output."""
        spread = self.variance() * (self.n - 1)
        return 1 - self._steps / np.where(spread > 0, 2 * spread, np.nan)


def residuals(rows: Floats) -> Floats:
    """Each row less its mean; exactly zero for a constant row."""
    shifted = rows - rows[:, :1]
    return shifted - shifted.mean(axis=1, keepdims=True)


def variances(rows: Floats) -> Floats:
    """The sample variance of each row."""
    return np.square(residuals(rows)).sum(axis=1) / (rows.shape[1] - 1)
