"""Names, counts and amounts as they appear in sentences."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

RANGE_WOULD_HELP = (
    "If its values lie in a known range, as a share's do, set ranges, which allows for any event."
)
RULE_OF_THREE = 3  # An event as common as 3 / n shows in n replications with probability 95%.
USUAL_RARITY = (
    30  # An event in 1 replication of so many, such as a bad day each month, is no surprise to a modeller.
)
ENOUGH_REPLICATIONS = RULE_OF_THREE * USUAL_RARITY


def listing(names: list[str], most: int = 5) -> str:
    shown = ", ".join(map(repr, names[:most]))
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def joined(parts: Sequence[str], conjunction: str = "and") -> str:
    """Such as 'a, b and c'."""
    *others, last = parts
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded_up(bound: float) -> str:
    """To three digits, so that what is printed is still a bound."""
    return f"{float(Context(3, ROUND_CEILING).create_decimal(repr(float(bound)))):.12g}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


def confidence(alpha: float) -> str:
    return f"{100 * (1 - alpha):.10g}%"


def unseen_events(n: int) -> str:
    if n < 2 * RULE_OF_THREE:
        return f"Even a common event may not have shown in {n} replications."
    return f"An event rarer than about 1 in {n // RULE_OF_THREE:,} may not have shown in {n:,} replications."
