"""A proposer knows only means. So in place of a statistic it is told values whose mean stands for that statistic."""

import numpy as np

from orchestrator.search.statistic_columns import StatisticColumn
from procedures.core.lattice import Lattice
from procedures.core.requirements import Requirements
from procedures.proposers.nearby import TrialsSoFar
from procedures.stats.tally import Floats, Ints


class StandIns:
    """Turns each round's output into what a proposer takes. The `Guide` calls `of` once for each round, in order.

    What it gives depends only on the rounds so far, so a search that is told its stored rounds again gets the same.
    A design whose denominator is always zero has no ratio, and cannot be the answer. Its trials are made to look as
    bad as the worst so far, and it is kept out of the finalists, as confirming could not settle it.
    """

    def __init__(self, columns: list[StatisticColumn], asked: Requirements, lattice: Lattice) -> None:
        self._columns = columns
        self._width = 1 + len(asked.side_metrics)  # The denominators follow these columns.
        self._least_finalists = asked.answers + 1
        self._trials = TrialsSoFar(lattice.is_ordered)
        self._worst = {column.place: column.outside for column in columns}  # of the trials' means
        self._has_denominators = np.zeros(0, bool)  # by trial: whether none of its own was zero throughout
        self._lacks_a_ratio = np.zeros(0, bool)  # by trial, even with what it borrowed
        self._round_trials = 0  # the most in a round

    def of(self, designs: Ints, output: Floats) -> Floats | None:
        """By trial, replication and column. It is None until some trial has had a value of the objective."""
        trials = self._trials.add(designs, output)
        told = output[:, :, : self._width].copy()
        for column in self._columns:
            told[:, :, column.place] = list(map(column.values_of, trials))
        has_denominators = np.all(output[:, :, self._width :].any(axis=1), axis=1)
        self._has_denominators = np.append(self._has_denominators, has_denominators)
        self._lacks_a_ratio = np.append(self._lacks_a_ratio, ~np.isfinite(told).all(axis=(1, 2)))
        self._round_trials = max(self._round_trials, len(designs))
        for column in self._columns:
            self._fill_with_worst(column, told[:, :, column.place])
        return None if None in self._worst.values() else told

    def _fill_with_worst(self, column: StatisticColumn, values: Floats) -> None:
        is_known = np.isfinite(values).all(axis=1)
        means = [self._worst[column.place], *values[is_known].mean(axis=1).tolist()]
        known = [mean for mean in means if mean is not None]
        if known:
            self._worst[column.place] = min(known, key=lambda mean: column.sign * mean)
            values[~is_known] = self._worst[column.place]

    def confirmable(self, finalists: Ints) -> Ints:
        """Leave out those that may have no ratio, but keep the favourite, and enough to compare it with."""
        is_doubtful = np.array([False, *map(self._may_lack_a_ratio, finalists[1:])])
        count = max(int((~is_doubtful).sum()), self._least_finalists)
        return finalists[np.argsort(is_doubtful, kind="stable")[:count]]

    def _may_lack_a_ratio(self, design: Ints) -> bool:
        """Whether it has not shown its own denominators, and a trial near it had no ratio."""
        distances = self._trials.distances(design)
        nearest = np.argsort(distances, kind="stable")[: self._round_trials]
        return bool(self._lacks_a_ratio[nearest].any() and not self._has_denominators[distances == 0].any())
