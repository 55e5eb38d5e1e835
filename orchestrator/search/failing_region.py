"""Learns where in a space the model fails, from the nearest designs that were tried."""

import numpy as np
import scipy

from procedures.core.lattice import Lattice
from procedures.stats.tally import Bools, Floats, Ints

# An ordered axis is 1 wide. If another category were as far, one failure would shut its whole category out for good.
CATEGORY_DISTANCE = 0.25
# An untried finalist must have so many designs that ran, for each axis, within a share of its way to a failure.
SAFE_DESIGNS_FOR_EACH_AXIS = 2
SAFE_SHARE = 0.5
MOST_FAILED_FIRST = 100  # trials. If a twentieth of the space runs, so many fail first in one search of 170.
ROUNDING = 1e-9  # of a distance

Row = tuple[int, ...]


class FailingRegion:
    """Holds the designs that ran and those that failed. One that has done both counts as failed.

    Exploring avoids a design whose nearest tried design failed. The border then lies halfway between the two kinds,
    and each trial near it halves the doubt. A finalist must be much surer to run, as its failure ends the call.
    """

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._ran: dict[Row, None] = {}
        self._failed: dict[Row, None] = {}
        self._failed_trials = 0
        self._near_ran: scipy.spatial.KDTree | None = None  # Both trees are made once there is a failure.
        self._near_failed: scipy.spatial.KDTree | None = None

    def learn(self, ran: Ints, failed: Ints) -> None:
        self._failed_trials += len(failed)
        self._failed |= dict.fromkeys(map(tuple, failed.tolist()))
        self._ran = {row: None for row in [*self._ran, *map(tuple, ran.tolist())] if row not in self._failed}
        if self._failed:
            self._near_ran = self._tree(self._ran)
            self._near_failed = self._tree(self._failed)

    @property
    def is_everywhere(self) -> bool:
        return not self._ran and self._failed_trials >= MOST_FAILED_FIRST

    def has_failed(self, designs: Ints) -> Bools:
        return np.array([tuple(row) in self._failed for row in designs.tolist()], bool)

    def is_likely_to_fail(self, designs: Ints) -> Bools:
        """Until some design has run, only those that have failed are."""
        if self._near_ran is None or self._near_failed is None:
            return self.has_failed(designs)
        points = self._points(designs)
        to_ran, _ = self._near_ran.query(points)
        to_failed, _ = self._near_failed.query(points)
        return np.asarray(to_failed < to_ran * (1 - ROUNDING))

    def may_fail(self, designs: Ints) -> Bools:
        """All but those that ran, and those that lie among many that ran, far from any failure."""
        if self._near_ran is None or self._near_failed is None:
            return self.has_failed(designs)
        points = self._points(designs)
        to_ran, _ = self._near_ran.query(points, k=[1, SAFE_DESIGNS_FOR_EACH_AXIS * designs.shape[1]])
        to_failed, _ = self._near_failed.query(points)
        return np.asarray((to_ran[:, 0] > 0) & (to_ran[:, 1] > SAFE_SHARE * to_failed))

    def runnable(self, finalists: Ints, least: int) -> Ints:
        """The nearest design that ran stands in for each that may fail. More follow, to make up the `least`."""
        if self._near_ran is None:  # Either none has failed, or all have.
            return finalists[:0] if self._failed else finalists
        ran = np.array(list(self._ran), np.int64)
        _, nearest = self._near_ran.query(self._points(finalists))
        safe = np.where(self.may_fail(finalists)[:, None], ran[nearest], finalists)
        distances = np.linalg.norm(self._near_ran.data - self._points(safe[:1]), axis=1)
        spare = ran[np.argsort(distances, kind="stable")[:least]]
        count = max(len(np.unique(safe, axis=0)), least)
        return np.array(list(dict.fromkeys(map(tuple, [*safe.tolist(), *spare.tolist()])))[:count], np.int64)

    def _tree(self, rows: dict[Row, None]) -> "scipy.spatial.KDTree | None":
        return scipy.spatial.KDTree(self._points(np.array(list(rows), np.int64))) if rows else None

    def _points(self, designs: Ints) -> Floats:
        """An ordered axis is one column, and each category has its own."""
        lattice = self._lattice
        columns = [(designs / np.maximum(lattice.lengths - 1, 1))[:, lattice.is_ordered]]
        for axis in np.flatnonzero(~lattice.is_ordered).tolist():
            columns.append(np.eye(lattice.lengths[axis])[designs[:, axis]] * CATEGORY_DISTANCE / np.sqrt(2))
        return np.concatenate(columns, axis=1)
