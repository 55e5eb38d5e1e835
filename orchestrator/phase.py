"""What the event loop, the checks and the run folder ask of a phase. `Contest` and `Rounds` are the two there are."""

from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from orchestrator.intake import Intake
from procedures.stats.tally import Bools, Floats, Ints
from workers.messages import Columns, Segment


@dataclass(frozen=True)
class Plan:
    """What to simulate: `systems[j]` up to `need[j]`, probably `likely[j]` more, at most `most[j]` more."""

    systems: Ints
    need: Ints
    likely: Floats
    most: Floats
    barrier: bool  # whether the procedure learns nothing until all that it needs is in
    first: int  # a system that every run needs, whatever its look-ahead
    usable_counts: Ints | None = None  # the only counts at which a system's stage can end, if there are such


@dataclass(frozen=True)
class Foreseen:
    """A stage that will probably be asked for: `systems[j]` from replication `starts[j]` up to `stops[j]`."""

    systems: Ints
    starts: Ints
    stops: Ints


@dataclass(frozen=True)
class Headway:
    """How far a phase has got, for those who watch."""

    survivors: int
    leader: str | None
    margin: float | None = None
    likely_left: float | None = (
        None  # replications; infinite if only a limit can end it, and None if it cannot say
    )


class Phase(Protocol):
    """Something that asks for replications until it is done.

    Its driver calls `tell` with whatever arrives, then `advance`, and then `plan` if that has moved it. All that it
    concludes must depend on the observations alone, and not on their order or their timing.
    """

    intake: Intake
    target: Ints  # the count that each system is certain to need

    @property
    def done(self) -> bool: ...

    def tell(self, segments: list[Segment], columns: Columns) -> None:
        """Take finite values of the segments, end to end."""

    def advance(self) -> bool:
        """Use all that can be used. Return whether the plan has changed."""

    def plan(self) -> Plan: ...

    def foresee(self) -> Iterator[Foreseen]:
        """The stages that will probably follow the open one, in order. Each takes some computing."""

    def progress(self) -> Headway: ...

    def do_without(self, system: int, cause: str | None = None) -> bool:
        """The model has failed on the system's next replication. Return whether the phase can go on.

        There is a `cause` if the fault is known to be that system's own.
        """

    def leader(self) -> int | None:
        """The system that the checks should be sure to include, if there is one."""

    def in_and_out(self) -> tuple[Bools, Bools]:
        """The systems that are in contention, and those that have lost."""

    def at_work(self, is_remote: bool) -> AbstractContextManager[None]:
        """For as long as it has workers. If they are remote, it may think in a thread while they run."""

    def wind_down(self, is_abandoned: bool) -> None:
        """Ask for nothing new, as the time is up. If it `is_abandoned`, nothing will be concluded from it either."""
