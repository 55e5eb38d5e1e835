"""The cells that set a metric's estimates against its known value."""

from collections.abc import Iterator, Sequence

from simselect.records import Estimate
from simselect.views.facts.differences import direction, is_unchanged
from simselect.views.facts.intervals import of_difference, of_value
from simselect.views.facts.known import share_of_known
from simselect.views.number_formats import format_for_intervals, known_number, percentage
from simselect.views.tables.cells import centre_cell

WHAT_CLEAR_MEANS = (
    "A difference is clear when the interval leaves out the known value. "
    "One that is not clear may still be real."
)


def against_known(shown: Sequence[Estimate], known: float | None) -> Iterator[dict[str, str]]:
    """By heading, for each row. They are empty for a metric that has no known value."""
    number = format_for_intervals(of_value(row).known_part for row in shown)
    for row in shown:
        if known is None:
            yield dict.fromkeys(("known", "difference", "percent", "clear?"), "")
            continue
        share = share_of_known(0 if is_unchanged(row) else row.difference, known)
        yield {
            "known": known_number(known),
            "difference": centre_cell(of_difference(row), number.signed),
            "percent": "" if share is None else percentage(share),
            "clear?": _clarity(row),
        }


def _clarity(row: Estimate) -> str:
    difference = of_difference(row)
    if difference.low is None:
        return "too few values"
    if not direction(row):
        return "not yet" if difference.is_open else "no"
    return "higher" if direction(row) > 0 else "lower"
