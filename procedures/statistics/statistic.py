"""What a statistic must offer, so that the questions can decide by it and a result can report it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

from procedures.statistics.leads import Leads
from procedures.statistics.samples import MetricAtLooks
from procedures.stats.intervals import UNKNOWN, Mean, Reach
from procedures.stats.tally import Floats

# One metric, by system: its values; or if there were too many to keep, only their mean and variance.
Samples = Mapping[int, Floats] | Mapping[int, Mean]


class Figure(NamedTuple):
    """One system's estimate, and how far its interval goes."""

    n: int
    value: float
    reach: Reach


class Change(NamedTuple):
    """A system's difference from its base."""

    value: float
    reach: Reach
    is_unchanged: bool = False


NO_DIFFERENCE = Change(math.nan, UNKNOWN)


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

    def _shared_among(self, intervals: int) -> float:
        return self.alpha / max(intervals, 1) if self.joint else self.alpha


class Statistic(ABC):
    """One way to sum up a metric's replications, such as their mean.

    While `Best`, `Cheapest` or `Pareto` runs, its machine makes one `at_looks` for each metric, and one `leads` if it
    compares systems on that metric. Their bounds must hold at every look, as the guarantee rests on them alone. When a
    result is made, `estimates` gives its rows.
    """

    at_looks: ClassVar[type[MetricAtLooks]]  # the bounds on each system's own value
    leads: ClassVar[type[Leads]]  # the bounds on how far one system is ahead of another

    @abstractmethod
    def estimates(
        self, samples: Samples, terms: IntervalTerms
    ) -> tuple[dict[int, Figure], dict[int, Change]]:
        """By system: its own figure, and its difference if its base is among the samples."""
