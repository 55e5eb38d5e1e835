"""What a machine has concluded so far. A result is read off this, so it can be stored in the machine's place."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from enum import StrEnum, auto
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from procedures.core.finding import Finding, of_unknown_kind

Status = Literal["selected", "done", "infeasible", "stopped"]


class Standing(StrEnum):
    """Where a system stands. Run folders and results hold these words.

    BEHIND, SEEMS_BEHIND, WITHIN_DELTA, TIED and MATCHED need the system that they are `against`. WITHIN_DELTA and the
    NEEDS need an amount as their `detail`. MISSES, SEEMS_TO_MISS and TOO_LITTLE_ROOM need a side of a limit, which
    is its metric, its sign and its edge.
    """

    NONE = ""
    SELECTED = auto()
    CHOSEN = auto()
    LEADING = auto()
    IN_CONTENTION = auto()
    BEHIND = auto()
    WITHIN_DELTA = auto()  # It seems ahead of the leader, but by no more than delta.
    SEEMS_BEHIND = auto()
    TIED = auto()  # Its output has been the leader's in every replication.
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


Bound = tuple[int, str | None, float, float]  # a system, a metric or None for the compared one, low and high
Gain = tuple[float, float, float]  # an estimate, and its low and high bounds. More is better.
Outcome = tuple[str, int | None, Any]  # a standing, the system that it is against, and an amount or a limit


class Outcomes:
    """An outcome for each system."""

    def __init__(self, k: int, standing: Standing) -> None:
        self.rows: list[Outcome] = [(standing.value, None, None)] * k

    def set(
        self, systems: ArrayLike, standing: Standing, against: int | None = None, detail: Any = None
    ) -> None:
        """`systems` are numbers, or a mask."""
        chosen = np.asarray(systems)
        outcome = standing.value, against, detail
        for system in (np.flatnonzero(chosen) if chosen.dtype == bool else chosen).tolist():
            self.rows[system] = outcome


@dataclass(frozen=True)
class Verdict:
    """Where a procedure stands, with systems by their numbers.

    Run folders and pickles hold it in plain values, so a new field needs a default.
    """

    status: Status
    survivors: list[int]
    chosen: list[int] = field(default_factory=list)
    leader: int | None = None
    margin: float | None = None
    claim: str | None = None  # what holds with probability 1 - alpha, if not the procedure's own promise
    forecast: list[tuple[float, int]] = field(default_factory=list)  # a delta, and the total that it needs
    margins: list[tuple[int, float]] = field(default_factory=list)  # the total and margin after each round
    standings: list[Outcome] | None = None  # for each system, where it stands and why
    outcomes: list[str] | None = None  # the same in words, as release 0.2.0 stored it
    half_widths: dict[str, list[float | None]] = field(default_factory=dict)  # by metric, for each system
    intervals: list[Bound] = field(default_factory=list)  # Compare's own, on the metrics that have a range
    bases: list[int | None] = field(default_factory=list)  # for each system, the baseline that Compare took
    bounds: list[Bound] = field(default_factory=list)  # on the answer's means, at every look
    # Whether Compare's t intervals allow for skewness, as up to release 0.3.0 they did not.
    widens_intervals: bool = False
    zero_one: list[str] = field(default_factory=list)  # limited metrics whose bounds were exact, as for 0/1
    findings: list[Finding] = field(default_factory=list)
    likely_left: float | None = None  # replications
    counts: list[int] = field(default_factory=list)  # used of each system
    needs: list[int] = field(default_factory=list)  # asked for next, of each system
    gain: Gain | None = None  # of the leader over the problem's incumbent

    def stored(self) -> dict[str, Any]:
        """`notes` are the findings' messages, which is all that release 0.3.0 reads of them."""
        notes = [finding.message for finding in self.findings]
        stored = vars(self) | {"notes": notes, "findings": list(map(asdict, self.findings))}
        if self.gain is None:
            stored.pop("gain", None)
        return stored

    @staticmethod
    def from_stored(stored: Mapping[str, Any]) -> "Verdict":
        """It passes over the fields of a later release."""
        known = {one.name: stored[one.name] for one in fields(Verdict) if one.name in stored}
        if "findings" in stored:
            known["findings"] = [Finding(**finding) for finding in stored["findings"]]
        else:
            known["findings"] = of_unknown_kind(stored.get("notes", []))
        return Verdict(**known)
