"""What a search asks of the method that chooses its trials."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from procedures.core.lattice import Lattice
from procedures.stats.tally import Floats, Ints


@dataclass(frozen=True)
class Round:
    """Some trials. A trial is a few replications of one design."""

    designs: Ints  # a row of places for each trial
    blocks: Ints  # of each trial. The trials of a block share their random streams.
    count: int  # replications of each

    @property
    def size(self) -> int:
        return len(self.designs) * self.count


class Proposer(ABC):
    """A state machine that proposes rounds of trials, and in the end names the finalists.

    A procedure makes one in `Procedure.proposer`. It is asked for two rounds at first, and then for one more each time
    that it has been told the oldest. It must propose the same again from the same seed and output, as a search resumes
    by telling it the stored rounds. The guarantee comes from fresh replications of the finalists, so nothing that a
    proposer does can break it.

    It may be told other designs than it proposed, fewer of them, and another count. What its lattice allows may shrink
    as it goes, so it asks again before it proposes a design or names a finalist.
    """

    lattice: Lattice  # the designs that it may propose
    most_trials: int  # in all its rounds together

    def begin_from(self, designs: Ints) -> None:  # noqa: B027
        """These will be added to the first block of its first round. It need do nothing about them."""

    @abstractmethod
    def propose(self, budget: float, left: float) -> Round | None:
        """None once it is done. `budget` is all the replications that it may use, and `left` is the rest of those."""

    @abstractmethod
    def tell(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """By trial, replication and column: the compared metric, where larger is better, then the side metrics."""

    @abstractmethod
    def recall(self, designs: Ints, blocks: Ints, output: Floats) -> None:
        """As `tell`, for a round of an earlier search. It is evidence, and does not say when to end."""

    @property
    @abstractmethod
    def is_settled(self) -> bool:
        """Whether it no longer expects to gain by exploring."""

    @property
    def is_out_of_rounds(self) -> bool:
        """Whether it has made the most rounds that it makes, so that a larger budget would not help."""
        return False

    @abstractmethod
    def favourite(self, sign: float) -> tuple[Ints, float] | None:
        """The best design so far, and its estimate. `sign` turns a value of the compared metric into the user's."""

    @abstractmethod
    def conclude(self, most: int) -> Ints:
        """The finalists, with the favourite first. There are `most` at most, unless the answer needs more."""
