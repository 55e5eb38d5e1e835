"""A run's metrics: which one is compared, which column each has, and the means of the others."""

import numpy as np

from procedures.tally import Floats, Ints
from workers.errors import InputError
from workers.messages import AREA, BARE, Columns
from workers.models.output import BadOutput, compared, metrics_of


class Metrics:
    """Column 0 is the compared metric, and column 1 its area statistic if the procedure needs one."""

    def __init__(self, k: int, compared: str | None, areas: bool) -> None:
        self.compared, self.areas = compared, areas
        self._k = k
        self._others: dict[str, tuple[Floats, Ints]] = {}  # each system's sum and count

    @property
    def width(self) -> int:
        return 1 + self.areas + len(self._others)

    def key(self, columns: Columns) -> str:
        if self.compared == BARE and BARE not in columns:
            raise InputError(
                "Earlier output was a single number, and this is a mapping. Give one or the other throughout; "
                "or set metric, which leaves a run folder's single numbers unused."
            )
        try:
            return compared(metrics_of(columns), self.compared)
        except BadOutput as error:
            raise InputError(str(error)) from None

    def rows(self, columns: Columns) -> Floats:
        key = self.compared = self.key(columns)
        for name in metrics_of(columns):
            if name != key and name not in self._others:
                self._others[name] = np.zeros(self._k), np.zeros(self._k, np.int64)
        rows = np.empty((len(columns[key]), self.width))
        for place, name in enumerate([key, *[AREA + key] * self.areas, *self._others]):
            rows[:, place] = columns.get(name, np.nan)
        return rows

    def add(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        """Count rows that the procedure has used. A metric that is NaN in one is skipped there."""
        for place, (sums, seen) in enumerate(self._others.values(), 1 + self.areas):
            present = ~np.isnan(rows[:, place])
            owner = systems.repeat(counts)[present]
            with np.errstate(invalid="ignore", over="ignore"):
                np.add.at(sums, owner, rows[present, place])  # in order, so grouping cannot change a bit
            np.add.at(seen, owner, 1)

    def means(self) -> dict[str, Floats]:
        """By name, in alphabetical order. NaN where a system never gave the metric."""
        others = sorted(self._others.items())
        return {name: np.where(seen > 0, sums, np.nan) / np.maximum(seen, 1) for name, (sums, seen) in others}
