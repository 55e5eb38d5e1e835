"""A value and its interval as a table's cells. What a statistic does not have yet reads as unknown."""

from collections.abc import Callable

from simselect.views.facts.intervals import Interval
from simselect.views.number_formats import UNKNOWN, NumberFormat


def centre_cell(interval: Interval, number: Callable[[float | None], str]) -> str:
    if interval.centre is None and interval.is_open:
        return UNKNOWN
    return number(interval.centre)


def span_cell(interval: Interval, number: NumberFormat) -> str:
    if interval.centre is None and interval.is_open:
        return ""
    return number.span(interval.low, interval.high)
