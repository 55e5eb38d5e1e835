"""Means and differences as they stand in a sentence."""

from simselect.records import Estimate
from simselect.views.facts.subject import Subject
from simselect.views.number_formats import format_for_intervals, lone_number, with_span
from workers.messages import VALUE

NO_CHANGE = "no change seen"


def what(metric: str) -> str:
    return "mean" if metric == VALUE else f"mean {metric}"


def noun_for(subject: Subject, metric: str) -> str:
    """A parameter that stands in for a metric has no mean."""
    return metric if metric in subject.exact_metrics else what(metric)


def amount(centre: float | None, low: float | None, high: float | None, with_interval: bool = True) -> str:
    """The interval sets the number of digits, also where it is not shown."""
    if low is None or high is None or low == high:
        return lone_number(centre)
    low, high = sorted((low, high))
    number = format_for_intervals([(low, high)], digits=2)
    if centre and not with_interval and not float(number(centre)):
        return f"{centre:.1g}"
    return with_span(number(centre), number.span(low, high) if with_interval else "")


def mean_with_interval(row: Estimate) -> str:
    return amount(row.mean, row.low, row.high)


def gap(row: Estimate, with_interval: bool = True) -> str:
    """Such as '2.0 (1.5 to 2.5) lower'."""
    is_higher = (row.difference or 0) >= 0
    sign = 1 if is_higher else -1
    figures = (row.difference, row.difference_low, row.difference_high)
    centre, low, high = (None if figure is None else sign * figure for figure in figures)
    return f"{amount(centre, low, high, with_interval)} {'higher' if is_higher else 'lower'}"
