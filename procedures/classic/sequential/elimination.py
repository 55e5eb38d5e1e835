"""Who eliminates whom in a block of stages, in memory that does not grow with the number of pairs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from procedures.stats.tally import Floats, Ints

NEVER = np.iinfo(np.int64).max
PAIRS_AT_ONCE = 2**16
ROUNDING = 1e-9  # The share by which a quick test errs on the safe side.

# (i, l, variance of their differences) -> (a, lambda). The allowance at stage r is max(0, a - lambda r),
# and `a` must not fall as the variance rises.
Boundary = Callable[[Ints, Ints, Floats], tuple[Floats | float, Floats | float]]


@dataclass(frozen=True)
class Field:
    """The systems in a race. Methods take and give positions in `systems`."""

    systems: Ints
    scores: Floats  # first-stage residuals, scaled so that a squared distance is a variance of differences
    boundary: Boundary

    def only(self, keep: Ints) -> "Field":
        return Field(self.systems[keep], self.scores[keep], self.boundary)

    def lines(self, i: Ints, l: Ints) -> tuple[Floats, Floats]:
        """(a, lambda) of the pairs (i[j], l[j]), the same to the last bit whichever pairs come together."""
        variance = np.square(self.scores[i] - self.scores[l]).sum(axis=1)
        a, lam = self.boundary(self.systems[i], self.systems[l], variance)
        return a + np.zeros(len(i)), lam + np.zeros(len(i))

    def rough_variances(self, rows: Ints, columns: Ints | slice) -> Floats:
        """A matrix of variances of differences: fast, and never above the exact ones."""
        left = self.scores[rows]
        right = self.scores[columns]
        variance = left @ (-2 * right.T)
        variance += (1 - ROUNDING) * np.square(left).sum(axis=1)[:, None]
        variance += (1 - ROUNDING) * np.square(right).sum(axis=1)
        return np.maximum(variance, 0, out=variance)

    def tiles(self, rows: Ints) -> Iterator[Ints]:
        height = max(1, PAIRS_AT_ONCE // len(self.systems))
        return (rows[top : top + height] for top in range(0, len(rows), height))

    def closed(self, r: int) -> bool:
        """Whether every pair's allowance has reached 0 by stage r."""
        everyone = np.arange(len(self.systems))
        distinct = everyone[:1] if (self.scores == self.scores[0]).all() else everyone
        for rows in self.tiles(distinct):
            i = rows.repeat(len(everyone))
            l = np.tile(everyone, len(rows))
            a, lam = self.lines(i[i != l], l[i != l])
            if (a - lam * r > 0).any():
                return False
        return True


def screen(field: Field, sums: Floats, stages: Ints) -> tuple[Ints, Ints]:
    """For each row of running sums: the column at which it is eliminated (or NEVER), and by which row."""
    everyone = np.arange(len(sums))
    falls = np.full(len(sums), NEVER)
    by = everyone.copy()
    settled = falls.copy()
    rows = everyone
    while True:
        falls[rows] = NEVER
        by[rows] = rows
        for i, l, column in _crossings(field, sums, stages, rows, settled):
            falls[i] = column
            by[i] = l
        # A system cannot be eliminated by one that fell at an earlier stage. All that happens before the
        # first such case stands, so settle that much, and look again at the cases that it decides.
        void = falls[by] < falls
        if not void.any():
            return falls, by
        settled = np.where(falls < falls[void].min(), falls, NEVER)
        rows = np.flatnonzero(settled[by] < falls)


def _crossings(
    field: Field, sums: Floats, stages: Ints, rows: Ints, last: Ints
) -> Iterator[tuple[Ints, Ints, Ints]]:
    """The first column at which each of `rows` trails some l too far, l counting up to column last[l]."""
    relative = sums - sums.mean(axis=0)
    high = relative.max(axis=1) + ROUNDING * np.abs(sums).max()
    low = relative.min(axis=1)
    for tile in field.tiles(rows):
        # Most pairs are far from their boundary all through the block; rule those out cheaply.
        variance = field.rough_variances(tile, slice(None))
        a, lam = field.boundary(field.systems[tile, None], field.systems, variance)
        i, l = np.nonzero(high - low[tile, None] > np.maximum(a - lam * stages[-1], 0))
        i = tile[i]
        a, lam = field.lines(i, l)
        crossed = sums[l] - sums[i] > np.maximum(a[:, None] - lam[:, None] * stages, 0)
        column = crossed.argmax(axis=1)
        hit = crossed.any(axis=1) & (column <= last[l])
        if hit.any():
            i = i[hit]
            l = l[hit]
            column = column[hit]
            order = np.lexsort((-sums[l, column], column, i))  # Of several at once, credit the highest.
            first = order[np.unique(i[order], return_index=True)[1]]
            yield i[first], l[first], column[first]
