"""Bechhofer's single-stage procedure for known variances."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator

from procedures.classic.two_stage.stages import FixedSizes, size_for
from procedures.core.fields import Alpha, Delta, must
from procedures.core.machine import Machine, Problem, Refusal
from procedures.core.procedure import BEST_IF_AHEAD, INDEPENDENT, Procedure
from procedures.stats.constants import largest_t


def _values(sigma: Any) -> list[float]:
    return list(sigma.values()) if isinstance(sigma, dict) else list(np.atleast_1d(sigma))


Sigma = Annotated[
    float | tuple[float, ...] | dict[str, float],
    BeforeValidator(lambda sigma: sigma.tolist() if isinstance(sigma, np.ndarray) else sigma),
    must(lambda sigma: all(value > 0 for value in _values(sigma)), "above 0"),
]


class Bechhofer(Procedure):
    """The best mean when the standard deviations are known; one stage, whose size is known in advance.

    `sigma` is a number, or one for each system: a list in their order, or a mapping by name.

    Args:
        delta: The smallest difference that matters, in the output's units.
        sigma: The known standard deviation of one replication.
        alpha: The chance of error: 0.05 gives 95% confidence. At most 0.5.

    Example:
        simselect.Bechhofer(delta=0.5, sigma=2)
        simselect.Bechhofer(delta=0.5, sigma={"old": 2, "new": 3})
    """

    name: Literal["bechhofer"] = "bechhofer"
    delta: Delta
    sigma: Sigma
    alpha: Alpha = 0.05

    source = "Bechhofer (1954), Annals of Mathematical Statistics 25, 16-39"
    promise = BEST_IF_AHEAD
    assumes = f"{INDEPENDENT}, with the standard deviations given"
    allows_crn = False
    most_alpha = 0.5  # Above it, rounding a sample size up can lower the chance of a correct selection.

    if TYPE_CHECKING:  # It takes more kinds of value than its fields hold.

        def __init__(
            self,
            *,
            delta: float,
            sigma: float | Sequence[float] | Mapping[str, float] | np.ndarray,
            alpha: float = 0.05,
        ) -> None: ...

    def check(self, problem: Problem) -> None:
        super().check(problem)
        if not isinstance(self.sigma, float) and len(self.sigma) != problem.k:
            raise Refusal(
                f"sigma has {len(self.sigma)} values, but there are {problem.k} systems. Give one, or one each."
            )
        if isinstance(self.sigma, dict):
            for name in problem.names:
                if name not in self.sigma:
                    raise Refusal(f"sigma has no value for the system {name!r}. Add one.")

    def known_sds(self, problem: Problem) -> ArrayLike:
        return [self.sigma[name] for name in problem.names] if isinstance(self.sigma, dict) else self.sigma

    def start(self, problem: Problem) -> Machine:
        h = largest_t(problem.k - 1, math.inf, self.alpha)
        machine = FixedSizes(problem, n0=0)
        with np.errstate(over="ignore"):
            sizes = np.ceil(size_for(h, 2 * np.square(self.known_sds(problem)), self.delta))
        machine.ask_for(np.arange(problem.k), np.maximum(sizes, 1))
        return machine
