"""What the driver asks of each part of a call."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from orchestrator.phase import Headway, Phase
from orchestrator.phase_run import PhaseRun
from orchestrator.storage.archive import FolderReader, StoredChunk
from orchestrator.storage.journal import Journal
from procedures.core.finding import Finding
from procedures.stats.tally import Ints
from simselect.records import Cost
from simselect.result import Result
from workers.inspection.reach import Reach
from workers.messages import Job

PhaseName = Literal["exploring", "confirming"] | None  # None unless the call is a search


@dataclass(frozen=True)
class Entry:
    """How a run folder records a part, as one of its calls."""

    names: list[str]  # of the systems
    parameters: list[dict[str, Any]]  # as JSON holds them
    settings: dict[str, Any]
    may_hide_changes: bool  # whether the model is given objects that the folder can only describe


class Part(ABC):
    """A phase, with what the user and the run folder know of it. `Deciding` and `Exploring` are the two there are.

    The driver calls `prepare`; runs the `phase`, unless it is not needed; calls `finish`; and goes on to the part that
    is `following`. With a run folder it first calls `entry` and `begin_journal`. Another thread may ask for `so_far`
    at any moment, with the call's guard held.
    """

    name: PhaseName
    is_last: bool  # False if another part is meant to follow
    phase: Phase
    job: Job
    reach: Reach
    seconds: float  # the reading of the call's meter at which its time is up
    earlier_replications = 0  # that the parts before it used
    systems_to_verify: int  # on resuming, if nothing suggests that the model has changed

    def remarks(self) -> list[Finding]:
        """What its procedure has to say before any replication."""
        return []

    @abstractmethod
    def prepare(self, archive: FolderReader | None) -> bool:
        """Make what is not yet made. Return whether the phase must be run, as the folder may hold all it would find."""

    @abstractmethod
    def entry(self) -> Entry: ...

    def begin_journal(self, journal: Journal) -> None:
        """For a part that records more than observations."""
        return

    @abstractmethod
    def stored_chunks(self, archive: FolderReader, numbers: Ints) -> Iterator[StoredChunk]:
        """`numbers` are the folder's for the systems of its entry."""

    def eliminations(self, start: int) -> list[tuple[str, str, int]]:
        """From that one on: each system that was dropped, the one that it was dropped against, and its count."""
        return []

    @abstractmethod
    def line(
        self, headway: Headway, replications: int, seconds_to_go: float | None, busy: list[str]
    ) -> list[str]:
        """The pieces of the live line, with `busy` among them."""

    @abstractmethod
    def interrupted(self) -> str | None:
        """What it has shown so far, for a note on a KeyboardInterrupt."""

    def remedy(self) -> str | None:
        """For the error, when the model has failed in one of its replications."""
        return None

    @abstractmethod
    def finish(self, run: PhaseRun, journal: Journal | None, cost: Cost, is_stopped: bool) -> Cost:
        """Conclude what can be concluded, and put that in the journal. Return the cost to record."""

    @abstractmethod
    def so_far(self, cost: Cost) -> Result:
        """With the status "running"."""

    @abstractmethod
    def result(self, cost: Cost) -> Result:
        """If the call ends with this part."""

    def following(self) -> "Part | None":
        """It raises if the output has shown that the call cannot go on."""
        return None
