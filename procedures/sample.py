"""No selection at all: a given number of replications, for callers that only want them run."""

from collections.abc import Sequence

import numpy as np

from procedures.machine import Machine, Problem
from procedures.procedure import Procedure
from procedures.two_stage import FixedSizes


class Sample(Procedure):
    name: str = "sample"
    counts: Sequence[int]  # for each system
    compared: bool = True

    promise = None
    needs_goal = False

    @property
    def compares(self) -> bool:
        return self.compared

    def check(self, problem: Problem) -> None:
        pass

    def start(self, problem: Problem) -> Machine:
        machine = FixedSizes(problem, n0=0)
        machine.ask_for(np.arange(problem.k), self.counts)
        return machine
