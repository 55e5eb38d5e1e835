"""What a machine asks about how far one system is ahead of another, whichever statistic sums the metric up."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from procedures.statistics.at_looks import AtLooks
from procedures.statistics.widths import Width
from procedures.stats.tally import Bools, Floats, Ints


@dataclass(frozen=True)
class Lead:
    """How far each system can be ahead of one, the anchor, and the two ways of bounding that."""

    anchor: int
    apart: Floats  # the differences of the estimates
    upper: Width
    lower: Width  # the anchor's
    paired_mean: Floats
    paired: Width
    is_waiting: Bools  # whether the two have too few replications to be settled, for what they have shown
    constant: Bools  # whether their distance is small and has never changed
    bound: Floats


@dataclass(frozen=True)
class Needs:
    """How many bounds on differences among k systems a proof needs, which must all hold within `alpha`.

    It needs the lower bound of every system, `uppers` of the upper bounds, and `pairs` of the paired ones.
    """

    alpha: float
    k: int
    uppers: int
    pairs: int
    crn: bool


class Leads(ABC):
    """The bounds on differences on one metric. They hold at every look."""

    samples: AtLooks

    @abstractmethod
    def __init__(self, samples: AtLooks, needs: Needs) -> None: ...

    def with_needs(self, needs: Needs) -> "Leads":
        """Other bounds on the same samples."""
        return type(self)(self.samples, needs)

    @abstractmethod
    def means(self) -> tuple[Floats, Floats]:
        """The estimates and their standard errors, for ranking only.

        Under CRN they are measured from the most sampled system, which takes out the luck that all share.
        """

    @abstractmethod
    def over(self, anchor: int, doubted: Ints | None = None) -> Lead:
        """Unless the bounds are proven, the `doubted` systems wait for more replications whatever their bounds are."""

    @abstractmethod
    def forget_unused(self) -> None:
        """Drop what is kept for the anchors that have not been asked about since the last call."""
