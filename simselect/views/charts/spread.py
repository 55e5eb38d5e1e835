"""Pictures of how far single replications range, beside the mean's much narrower interval."""

from collections.abc import Iterator, Sequence

from simselect.records import Estimate
from simselect.views.charts.forest import Bar, forest
from simselect.views.charts.picture import Picture
from simselect.views.facts.changes import Changes
from simselect.views.facts.differences import direction
from simselect.views.facts.spread import (
    changes_range_widely,
    has_spread,
    has_spread_of_changes,
    values_range_widely,
)
from simselect.views.facts.subject import Subject, System
from simselect.views.number_formats import format_for_intervals
from simselect.views.words.spread import NOT_THE_MEANS_DOUBT, OF_BATCHES, how_often_lower
from workers.messages import VALUE


def of_values(subject: Subject, metric: str, systems: Sequence[System]) -> Iterator[Picture]:
    """There is a picture only if some of these systems' replications range widely."""
    rows = list(filter(has_spread, (subject.estimate(system, metric) for system in systems)))
    if not any(map(values_range_widely, rows)):
        return
    number = format_for_intervals((row.p5, row.p95) for row in rows)
    bars = [
        Bar(
            row.system,
            row.mean or 0,
            row.low,
            row.high,
            is_marked=row.system in subject.marked,
            words=number.span(row.p5, row.p95),
            band=(row.p5 or 0, row.p95 or 0),
        )
        for row in rows
    ]
    caption = _caption(subject, "single replications") + _which(len(rows), len(subject.systems))
    yield Picture(_title(metric), caption, forest(bars, about_zero=False))


def of_changes(subject: Changes, metric: str, systems: Sequence[System]) -> Iterator[Picture]:
    """The same, for the differences from the baseline in each replication."""
    rows = [subject.estimate(system, metric) for system in systems if system.name in subject.bases]
    rows = [row for row in rows if has_spread_of_changes(row, subject.base_row(row))]
    if not any(changes_range_widely(row, subject.base_row(row)) for row in rows):
        return
    caption = _caption(subject, "the differences in single replications")
    caption += " A difference's spread depends on which random numbers the two systems share."
    caption += _which(len(rows), len(subject.bases))
    title = f"{_title(metric)}: difference from {subject.base_in_words}"
    yield Picture(title, caption, forest(list(_bars_of_changes(rows)), about_zero=True))


def _bars_of_changes(rows: Sequence[Estimate]) -> Iterator[Bar]:
    number = format_for_intervals((row.difference_p5, row.difference_p95) for row in rows)
    for row in rows:
        yield Bar(
            row.system,
            row.difference or 0,
            row.difference_low,
            row.difference_high,
            words=f"{number.span(row.difference_p5, row.difference_p95)}; {how_often_lower(row)}",
            is_clear=bool(direction(row)),
            band=(row.difference_p5 or 0, row.difference_p95 or 0),
        )


def _title(metric: str) -> str:
    return "Single replications" if metric == VALUE else f"Single replications of {metric}"


def _caption(subject: Subject, things: str) -> str:
    batches = f" {OF_BATCHES}" if subject.is_steady_state else ""
    return (
        f"The pale band and the figures are the middle 90% of {things}, from the 5th to the 95th percentile. "
        f"{NOT_THE_MEANS_DOUBT} The dot and the line are the mean and its interval.{batches}"
    )


def _which(shown: int, total: int) -> str:
    return f" This shows {shown:,} of {total:,} systems." if shown < total else ""
