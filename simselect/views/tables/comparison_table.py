"""The table of a comparison: for each metric, the baseline, each change from it, and which changes are clear."""

import operator
from collections.abc import Iterator, Mapping, Sequence

from simselect.records import Estimate
from simselect.views.facts.changes import Changes
from simselect.views.facts.differences import better_or_worse, direction, is_unchanged
from simselect.views.facts.intervals import of_difference, of_value
from simselect.views.number_formats import format_for_intervals
from simselect.views.sheet import MOST_ROWS, SEE_ALL, Column, Part, TextTable
from simselect.views.tables.cells import centre_cell, span_cell
from simselect.views.tables.known_table import WHAT_CLEAR_MEANS, against_known
from simselect.views.words.amounts import NO_CHANGE, label_for, mean_or_estimate
from simselect.views.words.known import known_in_words

# A study within both of these is printed whole.
MOST_SYSTEMS_IF_ALL = 100
MOST_ROWS_IF_ALL = 600

MOST_METRICS = 20  # of a larger study
MANY_METRICS = 5  # From so many, the reader is told what chance alone would show.
HEADINGS_OF_WORDS = ("metric", "system", "clear?", "still")
HEADINGS_OF_KEYS = ("metric", "system")

Row = dict[str, str]  # cells by heading


def comparison_parts(subject: Changes, needs: Mapping[str, str]) -> list[Part]:
    """The table and its notes. `needs` says what each unfinished system still needs."""
    systems = system_count(subject)
    metrics = list(subject.recorded_estimates)
    is_whole = systems <= MOST_SYSTEMS_IF_ALL and systems * len(metrics) <= MOST_ROWS_IF_ALL
    count = systems if is_whole else MOST_ROWS
    if not is_whole and len(metrics) > MOST_METRICS:
        metrics = subject.first_metrics(MOST_METRICS)

    parts: list[Part] = []
    if rows := list(_rows(subject, metrics, count, needs)):
        columns = [
            Column(
                heading,
                [row[heading] for row in rows],
                heading in HEADINGS_OF_WORDS,
                heading in HEADINGS_OF_KEYS,
            )
            for heading in rows[0]
        ]
        parts.append(TextTable(columns))
    if left_out := " ".join(_what_is_left_out(subject, len(metrics), count)):
        parts.append(f"{left_out} {SEE_ALL}")
    if subject.has_baseline:
        parts += _notes_on_changes(subject)
    elif subject.known and rows:
        parts += _notes_on_known_values(subject)
    return parts


def clear_by_chance(subject: Changes) -> str:
    """Each metric's intervals share alpha, so on average at most alpha of them miss on each metric."""
    metrics = len(subject.recorded_estimates if subject.has_baseline else subject.known)
    if metrics < MANY_METRICS:
        return ""
    expected = float(f"{subject.alpha * metrics:.2g}")
    if subject.known:
        return (
            f"The intervals hold together for one metric at a time. So with {metrics:,} known values, even if the "
            f"model had them all, an average of up to {expected:g} of the differences would look clear by chance."
        )
    return (
        f"The intervals hold together for one metric at a time. So on {metrics:,} metrics, if nothing had really "
        f"changed, an average of up to {expected:g} of the changes would still look clear by chance."
    )


def system_count(subject: Changes) -> int:
    return max(map(len, subject.recorded_estimates.values()), default=0)


def _what_is_left_out(subject: Changes, metrics: int, systems: int) -> Iterator[str]:
    if systems < system_count(subject):
        yield f"For each metric, these are the highest and lowest of {system_count(subject):,} systems."
    if metrics < len(subject.estimates):
        which = "most changed" if subject.has_baseline and not subject.reported else "first"
        yield f"These are the {which} of {len(subject.estimates):,} metrics."


def count_clear_changes(subject: Changes) -> tuple[int, int]:
    """How many are clear, and of how many."""
    changes = [row for row in subject.record.estimates if of_difference(row).low is not None]
    return sum(1 for row in changes if direction(row)), len(changes)


def _notes_on_changes(subject: Changes) -> Iterator[str]:
    metrics = subject.recorded_estimates
    if subject.record.goal and subject.named_metric is None and metrics:
        yield "The goal is for one metric. Name it (metric), and its changes are called better or worse."
    counts_differ = any(len({row.n for row in rows}) > 1 for rows in metrics.values())
    if subject.is_paired and counts_differ and subject.record.statistics:
        yield "A change is over the replications that both have, so go by it and not by the two estimates."
        yield from filter(None, {subject.paired_means_in_words(metric) for metric in metrics})
    elif paired := subject.paired_means_in_words(subject.metric):
        yield paired
    elif subject.is_paired and counts_differ:
        yield "A change is over the replications that both have, so go by it and not by the two means."
    clear, changes = count_clear_changes(subject)
    if clear < changes:
        yield "A change is clear when its interval leaves out 0. One that is not clear may still be real."
    if chance := clear_by_chance(subject):
        yield chance


def _notes_on_known_values(subject: Changes) -> Iterator[str]:
    yield from known_in_words(subject)
    yield WHAT_CLEAR_MEANS
    if chance := clear_by_chance(subject):
        yield chance


def _rows(subject: Changes, metrics: Sequence[str], count: int, needs: Mapping[str, str]) -> Iterator[Row]:
    mentioned = set()
    heading = _heading(subject)
    for metric in metrics:
        shown = [subject.comparable(system, metric) for system in subject.compared_systems(count, metric)]
        figures = (
            _changes(subject, shown, metric, heading) if subject.has_baseline else _values(shown, heading)
        )
        if subject.known:
            figures = map(operator.or_, figures, against_known(shown, subject.known.get(metric)))
        label = label_for(subject, metric)
        for place, (estimate, cells) in enumerate(zip(shown, figures)):
            row = {"metric": "" if place else label, "system": estimate.system, "n": f"{estimate.n:,}"}
            row |= cells
            if needs:
                row["still"] = "" if estimate.system in mentioned else needs.get(estimate.system, "")
            mentioned.add(estimate.system)
            yield row


def _heading(subject: Changes) -> str:
    """Of the column that has each system's own figure, on every metric."""
    word = mean_or_estimate(subject, subject.record.statistics)
    return "paired mean" if word == "mean" and subject.has_paired_means(subject.metric) else word


def _values(shown: list[Estimate], heading: str) -> Iterator[Row]:
    values = list(map(of_value, shown))
    number = format_for_intervals(value.known_part for value in values)
    for value in values:
        yield {heading: centre_cell(value, number), "interval": span_cell(value, number)}


def _changes(subject: Changes, shown: list[Estimate], metric: str, heading: str) -> Iterator[Row]:
    changed = [row for row in shown if row.is_unchanged or not is_unchanged(row)]
    of_changes = [of_difference(row).known_part for row in changed]
    change = format_for_intervals(of_changes)
    mean = format_for_intervals([of_value(row).known_part for row in shown] + of_changes)
    for row in shown:
        yield {
            heading: centre_cell(of_value(row), mean),
            "change": centre_cell(of_difference(row), change.signed),
            "interval": span_cell(of_difference(row), change),
            "clear?": _clarity(row, subject.goal(metric)) if row.system in subject.bases else "(baseline)",
        }


def _clarity(row: Estimate, goal: str | None) -> str:
    difference = of_difference(row)
    if difference.low is None:
        return "too few values"
    if is_unchanged(row):
        return NO_CHANGE
    if not direction(row):
        return "not yet" if difference.is_open else "no"
    if goal:
        return better_or_worse(row, goal)
    return "higher" if direction(row) > 0 else "lower"
