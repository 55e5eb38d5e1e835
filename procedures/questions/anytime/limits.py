"""Limits on the means of metrics."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import model_validator

from procedures.core.fields import Entry, Number, Positive, must
from procedures.core.float_noise import is_at
from procedures.core.machine import Problem, Refusal
from procedures.questions.parameters import parameter
from procedures.stats.tally import Bools


class Limit(Entry):
    """A limit on the mean of a metric or on a parameter, for `subject_to`. A mapping with the same keys does as well.

    Args:
        at_least: The least that the mean may be.
        at_most: The most that the mean may be. Give this, `at_least`, or both.
        tolerance: How far inside the limit a mean must be for its system to be sure of being considered, in the
            metric's units. The answer always meets the limit itself. A limit on a parameter
            is exact, and needs none.

    Example:
        simselect.Best(delta=0.5, subject_to={"late": simselect.Limit(at_most=0.05, tolerance=0.01)})
    """

    at_least: Number | None = None
    at_most: Number | None = None
    tolerance: Positive | None = None

    @model_validator(mode="before")
    @classmethod
    def _a_table(cls, data: Any) -> Any:
        if not hasattr(data, "keys") and not isinstance(data, Limit):
            raise ValueError(
                f"{data!r} is not a limit. Write one such as {{'at_most': 5, 'tolerance': 0.5}}."
            )
        return data

    @model_validator(mode="after")
    def _leaves_room(self) -> Self:
        if self.at_least is None and self.at_most is None:
            raise ValueError("a limit needs at_most or at_least, or both.")
        if self.at_least is None or self.at_most is None:
            return self
        if self.at_least > self.at_most or (self.tolerance and self.at_least == self.at_most):
            raise ValueError(
                f"at_least = {self.at_least:g} and at_most = {self.at_most:g} contradict each other. Make at_least "
                "the smaller."
            )
        if self.tolerance and self.at_most - self.at_least < 2 * self.tolerance * (1 - 1e-9):
            raise ValueError(
                f"no mean is between {self.at_least:g} and {self.at_most:g} with tolerance = {self.tolerance:g} to "
                "spare on both sides. Lower the tolerance, or widen the limits."
            )
        return self

    @property
    def slack(self) -> float:
        """The tolerance, or 0 for a limit on a parameter."""
        return self.tolerance or 0

    def sides(self) -> list[tuple[int, float]]:
        """Each edge, after 1 if it is a least value, and -1 if it is a greatest."""
        edges = [(1, self.at_least), (-1, self.at_most)]
        return [(sign, edge) for sign, edge in edges if edge is not None]

    def shortfall(self, mean: float) -> float:
        under = -math.inf if self.at_least is None else self.at_least - mean
        return max(under, -math.inf if self.at_most is None else mean - self.at_most)

    def words(self) -> str:
        sides = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{side} {value:.12g}" for side, value in sides.items() if value is not None)


Limits = Annotated[dict[str, Limit], must(bool, "a mapping of one or more metrics to their limits")]
GivenLimits = Mapping[str, Limit | Mapping[str, float]]  # as a user may write them


def in_words(limits: dict[str, Limit]) -> str:
    return ", ".join(f"{metric} {limit.words()}" for metric, limit in limits.items())


def on_metrics(limits: Mapping[str, Limit] | None) -> dict[str, Limit]:
    return {name: limit for name, limit in (limits or {}).items() if limit.tolerance}


def on_parameters(limits: Mapping[str, Limit] | None) -> dict[str, Limit]:
    return {name: limit for name, limit in (limits or {}).items() if not limit.tolerance}


def misses_exactly(sign: int, edge: float, value: float, largest: float) -> bool:
    """Whether a parameter's value is outside one side of a limit. `largest` is its greatest size in any system."""
    return sign * value < sign * edge and not is_at(edge, value, largest)


def ruled_out_by_parameters(
    limits: dict[str, Limit], problem: Problem
) -> dict[tuple[str, int, float], Bools]:
    """The systems that miss each side of a limit on a parameter, by its name, sign and edge."""
    found = {}
    for name, limit in on_parameters(limits).items():
        if not any(name in given for given in problem.parameters or ()):
            raise Refusal(
                f"In the limit on {name!r}, tolerance is missing, and only a parameter needs none. Give how far inside "
                "the limit a mean must be, in the metric's units, for its system to be sure of being considered. The "
                "answer always meets the limit itself. Halving the tolerance can cost four times the replications."
            )
        values = parameter(problem, name, "subject_to")
        distinct, places = np.unique(values, return_inverse=True)
        largest = np.abs(distinct).max()
        for sign, edge in limit.sides():
            misses = [misses_exactly(sign, edge, value, largest) for value in distinct.tolist()]
            found[name, sign, edge] = np.array(misses)[places]
    return found
