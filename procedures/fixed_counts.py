"""No selection at all: a given number of replications, for callers that only want them run."""

from collections.abc import Sequence

import numpy as np

from procedures.classic.two_stage.stages import FixedSizes
from procedures.core.machine import Machine, Problem
from procedures.core.procedure import Procedure
from procedures.core.requirements import Requirements


class FixedCounts(Procedure):
    """The checks use it to run given replications again, and to read all that a run folder holds."""

    name: str = "sample"
    counts: Sequence[int]  # for each system
    compared: bool = True
    parameters: tuple[str, ...] = ()  # that stand in for a metric which the output lacks

    promise = None
    needs_goal = False

    @property
    def requirements(self) -> Requirements:
        return Requirements(self.compared, metrics_or_parameters=self.parameters)

    def check(self, problem: Problem) -> None:
        pass

    def start(self, problem: Problem) -> Machine:
        machine = FixedSizes(problem, n0=0)
        machine.ask_for(np.arange(problem.k), self.counts)
        return machine
