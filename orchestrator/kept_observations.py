"""Keeps the replications that a procedure has used, so that a result can give them without a run folder."""

import math
from array import array

import numpy as np

from procedures.stats.tally import Floats, Ints
from workers.messages import Columns

MOST_VALUES_KEPT = 10**7  # 80 MB, which a result can hold without being a burden


class KeptObservations:
    def __init__(self, most: float = MOST_VALUES_KEPT) -> None:
        self.complete = most > 0
        self._most = most
        self._owners = array("i")
        self._columns: dict[str, array[float]] = {}

    def add(self, systems: Ints, counts: Ints, rows: Floats, places: dict[str, int]) -> None:
        if not self.complete:
            return
        for name, place in places.items():
            if name not in self._columns and not np.isnan(rows[:, place]).all():
                self._columns[name] = array("d", [math.nan]) * len(self._owners)
            if name in self._columns:
                self._columns[name].frombytes(rows[:, place].tobytes())
        self._owners.frombytes(systems.astype(np.intc).repeat(counts).tobytes())
        if len(self._owners) * len(self._columns) > self._most:
            self.complete = False
            self._owners = array("i")
            self._columns = {}

    def columns(self, compared: str | None) -> Columns | None:
        """Each metric's values, system after system, in replication order. The compared metric comes first."""
        if not self.complete:
            return None
        order = np.argsort(np.array(self._owners), kind="stable")
        names = sorted(self._columns, key=lambda name: (name != compared, name))
        return {name: np.array(self._columns[name])[order] for name in names}
