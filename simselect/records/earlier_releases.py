"""Fills in what a result lacks if an earlier release pickled it, or wrote it as JSON."""

import re
from dataclasses import MISSING, fields
from typing import Any

from procedures.core.finding import of_unknown_kind
from procedures.core.verdict import Standing
from simselect.records.rows import Estimate, SystemResult

# Release 0.2.0 stored a system's outcome in these words alone, so they can no longer change.
_FORMS = {
    Standing.BEHIND: r"behind (.*)",
    Standing.WITHIN_DELTA: r"at most \S+ better than (.*)",
    Standing.SEEMS_BEHIND: r"seems behind (.*)",
    Standing.MATCHED: r"matched by (.*)",
    Standing.MEETS: r"meets the limits",
    Standing.MEETS_NARROWLY: r"meets the limits, with too little room",
    Standing.MISSES: r"misses .*",
    Standing.SEEMS_TO_MISS: r"seems to miss .*",
    Standing.TOO_LITTLE_ROOM: r"too little room on .*",
    Standing.ON_THE_FRONT: r"on the front so far",
    Standing.NEEDS_ABOUT: r"needs about .*",
    Standing.NEEDS_MORE: r"needs .*",
}


def _standing_in(outcome: str) -> tuple[str, str | None]:
    """The standing, and the system that the words name."""
    for standing, form in _FORMS.items():
        if found := re.fullmatch(form, outcome, re.DOTALL):
            return standing.value, found[1] if found.groups() else None
    return outcome.replace(",", "").replace(" ", "_"), None  # The others are their own words.


def complete(records: list[Any]) -> None:
    """Records from the pickle of an earlier release get the defaults of the fields that they lack."""
    if not records:
        return
    lacking = [one for one in fields(records[0]) if not hasattr(records[0], one.name)]
    for one in lacking:
        for record in records:
            default = one.default if one.default_factory is MISSING else one.default_factory()
            object.__setattr__(record, one.name, default)


def add_standings(systems: list[SystemResult]) -> None:
    for system in systems:
        if system.outcome and not system.standing:
            standing, against = _standing_in(system.outcome)
            object.__setattr__(system, "standing", standing)
            object.__setattr__(system, "against", against)


def add_baselines(estimates: list[Estimate], baseline: str | None) -> None:
    """Up to release 0.2.0, all the differences were from one system, and did not name it."""
    for estimate in estimates:
        if estimate.baseline is None and estimate.difference is not None:
            object.__setattr__(estimate, "baseline", baseline)


def with_findings(data: Any) -> Any:
    """Up to release 0.3.0 there were only `warnings`."""
    if isinstance(data, dict) and "findings" not in data and isinstance(data.get("warnings"), list):
        return data | {"findings": of_unknown_kind(data["warnings"])}
    return data
