"""Means and differences as they stand in a sentence."""

from collections.abc import Iterable

from simselect.records import Estimate
from simselect.views.facts.intervals import Interval, of_difference, of_value
from simselect.views.facts.subject import Subject
from simselect.views.number_formats import UNKNOWN, format_for_intervals, lone_number, with_span
from workers.messages import VALUE

NO_CHANGE = "no change seen"


def no_change(subject: Subject) -> str:
    return "no difference seen" if subject.known else NO_CHANGE


def what(metric: str) -> str:
    return "mean" if metric == VALUE else f"mean {metric}"


def noun_for(subject: Subject, metric: str) -> str:
    """A statistic is not a mean, and nor is a parameter that stands in for a metric."""
    return metric if metric in subject.exact_metrics or subject.is_statistic(metric) else what(metric)


def label_for(subject: Subject, metric: str) -> str:
    """In a list of metrics. The means are marked as such only if there are statistics beside them."""
    return noun_for(subject, metric) if subject.record.statistics else metric


def mean_or_estimate(subject: Subject, metrics: Iterable[str]) -> str:
    """The word for a figure of any of these metrics."""
    return "estimate" if any(map(subject.is_statistic, metrics)) else "mean"


def amount(centre: float | None, low: float | None, high: float | None, with_interval: bool = True) -> str:
    """The interval sets the number of digits, also where it is not shown."""
    if centre is None:
        return UNKNOWN
    if low is None or high is None or low == high:
        return lone_number(centre)
    low, high = sorted((low, high))
    interval = Interval(centre, low, high)
    number = format_for_intervals([interval.known_part], digits=3 if interval.is_open else 2)
    if centre and not with_interval and not float(number(centre)):
        return f"{centre:.1g}"
    return with_span(number(centre), number.span(low, high) if with_interval else "")


def mean_with_interval(row: Estimate) -> str:
    return amount(*of_value(row))


def gap(row: Estimate, with_interval: bool = True) -> str:
    """Such as '2.0 (1.5 to 2.5) lower'."""
    is_higher = (row.difference or 0) >= 0
    sign = 1 if is_higher else -1
    centre, low, high = (None if figure is None else sign * figure for figure in of_difference(row))
    return f"{amount(centre, low, high, with_interval)} {'higher' if is_higher else 'lower'}"
