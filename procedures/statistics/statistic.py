"""What a statistic must offer, so that the questions can decide by it and a result can report it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple

from procedures.statistics.at_looks import AtLooks, Followed
from procedures.statistics.leads import Leads, Needs
from procedures.stats.intervals import UNKNOWN, Mean, Reach
from procedures.stats.tally import Floats

# One metric, by system: its values; or if there were too many to keep, only their mean and variance.
Samples = Mapping[int, Floats] | Mapping[int, Mean]
Ends = tuple[float, float]  # of an interval, where they are values of the sample, which a reach would round
Kind = Literal["mean", "quantile", "ratio"]


class Figure(NamedTuple):
    """One system's estimate, and how far its interval goes."""

    n: int
    value: float
    reach: Reach
    ends: Ends | None = None


class Change(NamedTuple):
    """A system's difference from its base."""

    value: float
    reach: Reach
    is_unchanged: bool = False
    ends: Ends | None = None


NO_DIFFERENCE = Change(math.nan, UNKNOWN)


def ends_of(figure: Figure | Change) -> Ends:
    """An end that is not known is infinite, or NaN."""
    return figure.ends or (figure.value - figure.reach.below, figure.value + figure.reach.above)


@dataclass(frozen=True)
class IntervalTerms:
    """Which intervals a result reports, and how they are made."""

    names: Sequence[str]
    bases: Sequence[int | None]  # for each system, the one that its difference is from
    paired: bool
    alpha: float
    joint: bool = False  # whether each metric's intervals share alpha
    widens: bool = False  # whether they allow for skewness, and for differences that have not shown
    # A procedure's own figures, which stand in place of the statistic's: by metric, and by system and metric.
    half_widths: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    intervals: Mapping[tuple[int, str], tuple[float, float]] = field(default_factory=dict)

    @cached_property
    def difference_count(self) -> int:
        """On each metric."""
        return len(self.bases) - self.bases.count(None)

    @property
    def alpha_of_a_figure(self) -> float:
        return self._shared_among(len(self.names))

    @property
    def alpha_of_a_change(self) -> float:
        return self._shared_among(self.difference_count)

    @cached_property
    def chance_of_a_separate_end(self) -> float:
        """Of each end of a system's own interval, where differences are bounded by such ends."""
        if not self.joint:
            return self.alpha / 4
        pairs = [(system, base) for system, base in enumerate(self.bases) if base is not None]
        systems = {system for pair in pairs for system in pair}
        return self.alpha / (2 * max(len(systems), 1))

    def _shared_among(self, intervals: int) -> float:
        return self.alpha / max(intervals, 1) if self.joint else self.alpha


class Statistic(ABC):
    """One way to sum up a metric's replications, such as their mean.

    While `Best`, `Cheapest` or `Pareto` runs, its machine makes one `at_looks` for each side of a limit, and one
    `leads` for a metric that it compares systems on. Their bounds must hold at every look, as the guarantee rests on
    them alone. When a result is made, `estimates` gives its rows.
    """

    kind: ClassVar[Kind]

    @abstractmethod
    def at_looks(self, followed: Followed) -> AtLooks:
        """The bounds on each system's own value."""

    @abstractmethod
    def leads(self, followed: Followed, needs: Needs) -> Leads:
        """The bounds on how far one system is ahead of another, with `samples` of their own."""

    @abstractmethod
    def estimates(
        self, samples: Samples, terms: IntervalTerms
    ) -> tuple[dict[int, Figure], dict[int, Change]]:
        """By system: its own figure, and its difference if its base is among the samples."""
