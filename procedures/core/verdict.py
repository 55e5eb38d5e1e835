"""What a machine has concluded so far. A result is read off this, so it can be stored in the machine's place."""

from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Literal

Status = Literal["selected", "done", "infeasible", "stopped"]


class Standing(StrEnum):
    """Where a system stands. Run folders and results hold these words."""

    NONE = ""
    SELECTED = auto()
    CHOSEN = auto()
    LEADING = auto()
    IN_CONTENTION = auto()
    BEHIND = auto()
    WITHIN_DELTA = auto()  # It seems ahead of the leader, but by no more than delta.
    SEEMS_BEHIND = auto()
    MEETS = auto()  # the limits
    MEETS_NARROWLY = auto()  # It meets the limits, but not with their tolerances to spare.
    NOT_SETTLED = auto()
    MISSES = auto()  # a limit
    SEEMS_TO_MISS = auto()
    TOO_LITTLE_ROOM = auto()
    IN_DOUBT = auto()
    DEARER = auto()
    AS_CHEAP_WITH_LESS_ROOM = auto()
    AS_CHEAP_NOT_SETTLED = auto()
    ON_THE_FRONT = auto()  # so far
    MATCHED = auto()
    NEEDS_MORE = auto()
    NEEDS_ABOUT = auto()


@dataclass(frozen=True)
class Verdict:
    """Plain values only, as run folders hold it in JSON. A new field needs a default."""

    status: Status
    survivors: list[int]
    chosen: list[int] = field(default_factory=list)
    leader: int | None = None
    margin: float | None = None
    claim: str | None = None  # what holds with probability 1 - alpha, if not the procedure's own promise
    forecast: list[tuple[float, int]] = field(default_factory=list)  # a delta, and the total that it needs
    margins: list[tuple[int, float]] = field(
        default_factory=list
    )  # after each round: the total, and the margin
    outcomes: list[str] | None = None  # for each system, where it stands and why
    half_widths: dict[str, list[float | None]] = field(default_factory=dict)  # by metric, for each system
    notes: list[str] = field(default_factory=list)
    likely_left: float | None = None  # replications
    counts: list[int] = field(default_factory=list)  # used of each system
    needs: list[int] = field(default_factory=list)  # asked for next, of each system
