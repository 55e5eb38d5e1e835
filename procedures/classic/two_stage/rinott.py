"""Rinott's two-stage procedure, with Matejcik and Nelson's intervals."""

from typing import Literal

from procedures.classic.two_stage.stages import WITH_INTERVALS, TwoStage, size_for
from procedures.core.machine import Problem
from procedures.core.procedure import INDEPENDENT
from procedures.stats.constants import rinott
from procedures.stats.tally import Floats, variances


class Rinott(TwoStage):
    """A system within delta of the best, and intervals on how far each is behind; two stages, no CRN.

    Args:
        delta: The smallest difference that matters, in the output's units.
        alpha: The chance of error: 0.05 gives 95% confidence.
        n0: The replications of each system in the first stage, from which variances are estimated.

    Example:
        simselect.Rinott(delta=0.5, n0=20)
    """

    name: Literal["rinott"] = "rinott"

    source = "Rinott (1978), Communications in Statistics A7, 799-811; intervals: Matejcik and Nelson"
    promise = WITH_INTERVALS
    assumes = INDEPENDENT
    allows_crn = False

    def sizes(self, first_stage: Floats, problem: Problem) -> Floats:
        return size_for(rinott(problem.k, self.n0, self.alpha), variances(first_stage), self.delta)
