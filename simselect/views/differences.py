"""Reading an estimate's difference from the baseline, the standard or the leader."""

from simselect.records import Estimate


def direction(row: Estimate) -> int:
    """1 if it is clearly higher, -1 if it is clearly lower, and otherwise 0."""
    if row.difference_low is None or row.difference_high is None:
        return 0
    if row.difference_low > 0:
        return 1
    if row.difference_high < 0:
        return -1
    return 0


def better_or_worse(row: Estimate, goal: str) -> str:
    """Of a clear difference."""
    wanted_direction = 1 if goal == "max" else -1
    return "better" if direction(row) == wanted_direction else "worse"


def merit(row: Estimate, goal: str | None) -> tuple[bool, float]:
    """The least is best: by the difference, or failing that by the mean."""
    value = (row.mean or 0) if row.difference is None else row.difference
    return row.difference is None, value if goal == "min" else -value
