"""What kind of numbers a metric has given: whole ones, or only two values, as a failure and a success are."""

import numpy as np

from procedures.stats.tally import Floats


class ValuesSeen:
    def __init__(self, one: float) -> None:
        """`one` is what the model's 1 becomes, with the sign that the values are given."""
        self.are_whole = True
        self._zero_one = {0.0, one}
        self._distinct: set[float] = set()  # It stops growing once it has more than two.
        self._both_recur = False  # within one sample

    def see(self, rows: Floats) -> None:
        """Each row is one system's sample."""
        self.are_whole = self.are_whole and bool((rows == np.rint(rows)).all())
        if len(self._distinct) <= 2:
            self._distinct.update(np.unique(rows)[:3].tolist())
        if len(self._distinct) == 2:
            lows = (rows == min(self._distinct)).sum(axis=1)
            self._both_recur |= bool((np.minimum(lows, rows.shape[1] - lows) > 1).any())

    @property
    def have_varied(self) -> bool:
        return len(self._distinct) > 1

    @property
    def are_zero_one(self) -> bool:
        return self._distinct <= self._zero_one

    def only_two(self) -> tuple[float, float] | None:
        """The lower and the higher, if the metric seems to take no other.

        Zeros alone count as 0/1 output. Any other pair counts once both have recurred, as a smooth metric's do not.
        """
        if self.are_zero_one:
            return min(self._zero_one), max(self._zero_one)
        if len(self._distinct) == 2 and self._both_recur:
            return min(self._distinct), max(self._distinct)
        return None
