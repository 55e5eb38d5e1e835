"""Which replications are held out together.

A table of draws, such as a posterior sample, stands for a smooth distribution. Its rows come up again and again, and
any column tells which row it is. A fit that had seen a row could recall that row's output from an idle column. So
all the replications of a row are held out together, and for the table's inputs they count as about one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from procedures.inputs.levels import FEW_LEVELS, levels_of
from procedures.stats.tally import Ints

FOLDS = 10


@dataclass(frozen=True)
class Folds:
    numbers: Ints  # each replication's fold
    repeats: list[float]  # for each input, about how many replications give it the same evidence

    @staticmethod
    def of(draws: Sequence[np.ndarray], tables: Sequence[Sequence[int]]) -> "Folds":
        """Each table lists its inputs. Of several, the folds follow the one whose rows repeat most."""
        n = len(draws[0])
        units = np.arange(n)
        repeats = np.ones(len(draws))
        for inputs in tables:
            places = np.column_stack([levels_of(draws[which])[1] for which in inputs])
            if places.max() < FEW_LEVELS:  # It lists a few scenarios, and is no sample of anything.
                continue
            _, firsts, rows, counts = np.unique(
                places, axis=0, return_index=True, return_inverse=True, return_counts=True
            )
            mean_count = counts @ counts / n
            if mean_count > repeats.max():
                units = firsts.argsort().argsort()[rows.ravel()]
            repeats[list(inputs)] = mean_count
        return Folds(units % FOLDS, repeats.tolist())

    @property
    def rows(self) -> list[Ints]:
        """The replications of each fold."""
        return [np.flatnonzero(self.numbers == fold) for fold in range(FOLDS)]
