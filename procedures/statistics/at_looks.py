"""What a machine asks of each system's sample of one metric, whichever statistic sums that up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from procedures.statistics.history import History
from procedures.statistics.looks import Level, Looks
from procedures.statistics.widths import Width
from procedures.stats.tally import Floats, Ints

UPPER = 1  # the side of a bound
LOWER = -1


@dataclass(frozen=True)
class Followed:
    """Where a machine holds a metric, and how it is to be read."""

    history: History
    column: int
    sign: float  # that makes larger better
    looks: Looks
    k: int
    range: tuple[float, float] | None = None  # of the column, if it has one
    is_negated: bool = False  # whether the column holds the output's negatives
    denominator_column: int | None = None  # of a ratio


class AtLooks(ABC):
    """Every system's sample of one metric, summed up at its latest look. Larger is better, once `sign` is applied.

    A machine calls `update` after each round. It then reads `estimates`, and `for_comparing`, `for_a_limit` and
    `intervals` give the bounds on them. Those must hold at every look, as the guarantee rests on them alone. A bound
    that a sample is too small for is infinite.
    """

    def __init__(self, followed: Followed) -> None:
        self.history = followed.history
        self.column = followed.column
        self.sign = followed.sign
        self.looks = followed.looks
        self.look = np.full(followed.k, -1)
        self.n = np.zeros(followed.k, np.int64)

    def update(self, systems: Ints, look: Ints, n: Ints) -> None:
        self.look[systems] = look
        self.n[systems] = n
        self._sum_up(systems, n)

    @abstractmethod
    def _sum_up(self, systems: Ints, n: Ints) -> None:
        """Take in the first `n[j]` values of each `systems[j]`."""

    @property
    @abstractmethod
    def estimates(self) -> Floats:
        """For every system, with the sign."""

    @property
    def is_exact(self) -> bool:
        """Whether it is a parameter."""
        return self.column in self.history.parameter_columns

    @property
    @abstractmethod
    def is_proven(self) -> bool:
        """Whether its bounds hold whatever its distribution is."""

    @property
    def is_zero_one(self) -> bool:
        """Whether its bounds for a limit are exact, because all its values have been 0 or 1."""
        return False

    @abstractmethod
    def for_comparing(self, level: Level, systems: Ints, side: int) -> Width:
        """Bounds that are to be set against another system's."""

    @abstractmethod
    def for_a_limit(
        self, level: Level, systems: Ints, side: int, is_for_meeting: bool, edge: float | None = None
    ) -> Width:
        """Bounds that are to be set against a number."""

    @abstractmethod
    def intervals(self, systems: Ints, alpha: float) -> Floats:
        """A (low, high) row for each, before the sign. Each holds at every look, except with the chance `alpha`."""

    @abstractmethod
    def is_near_zero(self, system: int) -> bool:
        """Whether its estimate is so small that a percentage of it may never be reached."""

    def rounded(self, distances: Floats, edge: float) -> Floats:
        """The distances of some bounds from a limit's edge, as they are to be set against its tolerance."""
        return distances

    def sizes_wanted(self, systems: Ints) -> Ints:
        """The replications that each would need for the bounds that have been asked of it, or 0 if it has them."""
        return np.zeros(len(systems), np.int64)

    def sample(self, system: int) -> Floats:
        """Its values so far, as its statistic takes them."""
        return self.history.row(self.column, system, self.n[system])
