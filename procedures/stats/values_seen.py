"""What kind of numbers a metric has given: whole ones, or only two values, as a failure and a success are."""

import numpy as np

from procedures.stats.tally import Floats


class ValuesSeen:
    """It is shown every sample of one metric, with the sign that makes larger better."""

    def __init__(self, one: float) -> None:
        """`one` is what the model's 1 becomes, with the sign that the values are given."""
        self.are_whole = True
        self._zero_one = {0.0, one}
        self._distinct: set[float] = set()  # It stops growing once it has more than two.
        self._least = np.inf
        self._greatest = -np.inf
        self._both_recur = False  # within one sample

    def see(self, rows: Floats) -> None:
        """Each row is one system's sample."""
        self.are_whole = self.are_whole and bool((rows == np.rint(rows)).all())
        self._least = min(self._least, rows.min())
        self._greatest = max(self._greatest, rows.max())
        if len(self._distinct) <= 2:
            self._distinct.update(np.unique(rows)[:3].tolist())
        if len(self._distinct) == 2:
            lows = (rows == self._least).sum(axis=1)
            self._both_recur |= bool((np.minimum(lows, rows.shape[1] - lows) > 1).any())

    @property
    def are_zero_one(self) -> bool:
        return self._distinct <= self._zero_one

    @property
    def could_be_shares(self) -> bool:
        return min(self._zero_one) <= self._least and self._greatest <= max(self._zero_one)

    @property
    def are_two(self) -> bool:
        """Whether it has given just two values, and both have recurred, as a smooth metric's do not."""
        return len(self._distinct) == 2 and (self._both_recur or self.are_zero_one)

    def outcomes_about(self, edge: float | None) -> tuple[float, float] | None:
        """The lower and the higher value, if the metric seems to take no other. Zeros alone count as 0/1 output.

        Whoever sets a limit that two values could never break expects a third. So its `edge` must lie between them.
        """
        if self.are_zero_one:
            return min(self._zero_one), max(self._zero_one)
        if self.are_two and edge is not None and self._least < edge < self._greatest:
            return self._least, self._greatest
        return None
