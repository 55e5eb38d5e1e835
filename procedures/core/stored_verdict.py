"""A machine that repeats a stored verdict, so that a run can be reported without the rule that sampled it."""

import numpy as np

from procedures.core.machine import Machine, Problem
from procedures.core.verdict import Verdict


class Concluded(Machine):
    """It asks for just the replications that the verdict rests on."""

    def __init__(self, problem: Problem, verdict: Verdict) -> None:
        super().__init__(problem, n0=0)
        self._verdict = verdict
        self.ask_for(np.arange(problem.k), verdict.counts)
        self.settle()

    def decide(self) -> None:
        self.stage = None

    def verdict(self, at_limit: bool) -> Verdict:
        return self._verdict
