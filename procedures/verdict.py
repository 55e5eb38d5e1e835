"""What a machine has concluded so far. A result is read off this, so it can be stored in the machine's place."""

from dataclasses import dataclass, field
from typing import Literal

Status = Literal["selected", "done", "infeasible", "stopped"]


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
