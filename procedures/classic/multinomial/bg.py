"""Bechhofer and Goldsman's truncated sequential procedure for the most probable winner."""

from typing import Literal

import numpy as np

from procedures.classic.multinomial.sizes import bg_decided, bg_truncation
from procedures.classic.multinomial.wins import Multinomial, WinCount
from procedures.core.machine import Machine, Problem
from procedures.stats.tally import Bools, Ints


class BG(Multinomial):
    """The system most likely to come out best in one replication; stops early when one is well ahead.

    Args:
        theta: The smallest ratio of two systems' chances of winning that matters; above 1.
        alpha: The chance of error: 0.05 gives 95% confidence.

    Example:
        simselect.BG(theta=1.2)
    """

    name: Literal["bg"] = "bg"

    source = "Bechhofer and Goldsman (1986)"

    def start(self, problem: Problem) -> Machine:
        return BGCount(self, problem)


class BGCount(WinCount):
    def __init__(self, settings: BG, problem: Problem) -> None:
        super().__init__(problem, 1, bg_truncation(problem.k, settings.theta, settings.alpha))
        self.settings = settings
        if self.most is None:
            self.remark(
                "BG ran without truncation, as no truncation number could be computed for these settings. "
                "The guarantee holds, and the run may take somewhat more replications."
            )

    def stops(self, wins: Ints, m: Ints) -> Bools:
        decided = bg_decided(wins, self.settings.theta, self.settings.alpha)
        if self.most is None:
            return decided
        second, first = np.partition(wins, -2, axis=1)[:, -2:].T
        return decided | (first - second >= self.most - m)  # The second test holds at m = n_T too.
