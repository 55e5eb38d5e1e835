"""How far one quantile can be above another, from a sign test on paired replications.

docs/methods/statistics.md has the proof. The test at (x, y) counts the rows with first <= y and second > x, which speak
for "the first is at most y - x above the second", and those with first > y and second <= x, which speak against it.
"""

import numpy as np
import scipy

from procedures.stats.tally import Floats


class _Counts:
    """The rows with second <= x, and those with first <= y, as x and y go up through the samples' values."""

    def __init__(self, first: Floats, second: Floats) -> None:
        by_first = np.argsort(first, kind="stable")
        by_second = np.argsort(second, kind="stable")
        self.ys = first[by_first]
        self.xs = second[by_second]
        self._places_among_xs = np.argsort(by_second)[by_first]
        self._places_among_ys = np.argsort(by_first)[by_second]
        self.up_to_x = 0
        self.up_to_y = 0
        self._both = 0

    def raise_x(self, x: float) -> None:
        stop = int(self.xs.searchsorted(x, "right"))
        self._both += int(np.count_nonzero(self._places_among_ys[self.up_to_x : stop] < self.up_to_y))
        self.up_to_x = stop

    def raise_y(self, y: float) -> None:
        stop = int(self.ys.searchsorted(y, "right"))
        self._both += int(np.count_nonzero(self._places_among_xs[self.up_to_y : stop] < self.up_to_x))
        self.up_to_y = stop

    def next_y(self) -> float:
        """The next at which the test could pass. It cannot while no more rows speak for than against."""
        place = max(self.up_to_y, self.up_to_x)
        return self.ys.item(place) if place < len(self.ys) else np.inf

    def passes(self, chance: float) -> bool:
        in_favour = self.up_to_y - self._both
        against = self.up_to_x - self._both
        return in_favour > against and scipy.special.bdtr(against, in_favour + against, 0.5) <= chance


def most_above(first: Floats, second: Floats, ceiling: float, floor: float, chance: float) -> float:
    """An upper bound on a quantile of `first` less the same quantile of `second`.

    `ceiling` is an upper bound on the first quantile, and `floor` a lower bound on the second. If they hold, this is
    wrong with the given chance at most. It is the least d at which the test passes at (x, x + d), for every x from the
    floor on with x + d under the ceiling. The least y that passes grows with x, so one sweep finds them all.
    """
    if not np.isfinite(ceiling - floor):
        return np.inf
    counts = _Counts(first, second)
    bound = -np.inf
    x = floor
    y = -np.inf
    while True:
        counts.raise_x(x)
        while not counts.passes(chance):
            y = counts.next_y()
            if y >= ceiling:
                return max(bound, ceiling - x)
            counts.raise_y(y)
        bound = max(bound, y - x)
        x = counts.xs.item(counts.up_to_x)  # There is one, as some row has spoken in favour.
