"""Reading an estimate's difference from its known value."""

import math

from simselect.records import Estimate
from simselect.views.facts.intervals import of_difference
from simselect.views.facts.subject import Subject


def rows_with_known_values(subject: Subject) -> dict[str, list[Estimate]]:
    """By metric, for the systems that have been simulated."""
    sampled = {system.name for system in subject.systems if system.n}
    return {
        metric: [row for row in rows if row.system in sampled]
        for metric, rows in subject.recorded_estimates.items()
        if metric in subject.known
    }


def share_of_known(amount: float | None, known: float) -> float | None:
    """None if the known value is 0, or next to it."""
    if amount is None or not known:
        return None
    share = amount / abs(known)
    return share if math.isfinite(100 * share) else None


def largest_gap(row: Estimate) -> float:
    """That its interval leaves possible, on either side. It is infinite while an end is not known."""
    _, low, high = of_difference(row)
    return math.inf if low is None or high is None else max(-low, high)
