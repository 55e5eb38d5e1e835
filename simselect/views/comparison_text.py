"""The table of a comparison: for each metric, the baseline, each change from it, and which changes are clear."""

from collections.abc import Iterator, Mapping

from procedures.core.wording import counted
from simselect.records import Estimate
from simselect.views.differences import better_or_worse, direction
from simselect.views.number_formats import format_for_intervals
from simselect.views.sheet import MOST_ROWS, Column, Part, TextTable
from simselect.views.subject import Subject

MOST_METRICS = 20
SEE_ALL = "`estimates` has them all, as does --json."
HEADINGS_OF_WORDS = ("metric", "system", "clear?", "still")

Row = dict[str, str]  # cells by heading


def comparison_headline(subject: Subject) -> str:
    if subject.base is None:
        metrics = counted(len(subject.recorded_estimates), "metric")
        return f"Means of {counted(_system_count(subject), 'system')}, on {metrics}"
    clear, changes = _count_clear_changes(subject)
    verb = "is" if clear == 1 else "are"
    return f"Changes from {subject.base}: {clear:,} of {changes:,} {verb} clear"


def comparison_parts(subject: Subject, needs: Mapping[str, str]) -> list[Part]:
    """The table and its notes. `needs` says what each unfinished system still needs."""
    parts: list[Part] = []
    if rows := list(_rows(subject, needs)):
        columns = [
            Column(heading, [row[heading] for row in rows], is_words=heading in HEADINGS_OF_WORDS)
            for heading in rows[0]
        ]
        parts.append(TextTable(columns))
    systems = _system_count(subject)
    metrics = len(subject.recorded_estimates)
    if systems > MOST_ROWS or metrics > MOST_METRICS:
        parts.append(
            f"These are the first of {counted(systems, 'system')} and {counted(metrics, 'metric')}. {SEE_ALL}"
        )
    if subject.base is not None:
        parts += _notes_on_changes(subject)
    return parts


def _system_count(subject: Subject) -> int:
    return max(map(len, subject.recorded_estimates.values()), default=0)


def _count_clear_changes(subject: Subject) -> tuple[int, int]:
    """How many are clear, and of how many."""
    changes = [row for row in subject.record.estimates if row.difference_low is not None]
    return sum(1 for row in changes if direction(row)), len(changes)


def _notes_on_changes(subject: Subject) -> Iterator[str]:
    metrics = subject.recorded_estimates
    if subject.record.goal and subject.record.metric is None and len(metrics) > 1:
        yield "The goal is for one metric. Name it (metric), and its changes are called better or worse."
    counts_differ = any(len({row.n for row in rows}) > 1 for rows in metrics.values())
    if subject.is_paired and counts_differ:
        yield "A change is over the replications that both have, so go by it and not by the two means."
    clear, changes = _count_clear_changes(subject)
    if clear < changes:
        yield "A change is clear when its interval leaves out 0. One that is not clear may still be real."


def _rows(subject: Subject, needs: Mapping[str, str]) -> Iterator[Row]:
    rows_so_far = 0
    for metric, estimates in list(subject.recorded_estimates.items())[:MOST_METRICS]:
        shown = sorted(estimates, key=lambda estimate: estimate.system != subject.base)[:MOST_ROWS]
        figures = _means(shown) if subject.base is None else _changes(shown, subject.goal(metric))
        for place, (estimate, cells) in enumerate(zip(shown, figures)):
            row = {"metric": "" if place else metric, "system": estimate.system, "n": f"{estimate.n:,}"}
            row |= cells
            if needs:
                is_first_mention = rows_so_far < len(shown)
                row["still"] = needs.get(estimate.system, "") if is_first_mention else ""
            rows_so_far += 1
            yield row


def _means(shown: list[Estimate]) -> Iterator[Row]:
    number = format_for_intervals((estimate.low, estimate.high) for estimate in shown)
    for estimate in shown:
        yield {"mean": number(estimate.mean), "interval": number.span(estimate.low, estimate.high)}


def _changes(shown: list[Estimate], goal: str | None) -> Iterator[Row]:
    """The baseline comes first."""
    baseline, *others = shown
    intervals = [(row.low, row.high) for row in shown]
    intervals += [(row.difference_low, row.difference_high) for row in shown]
    number = format_for_intervals(intervals)
    yield {"mean": number(baseline.mean), "change": "", "interval": "", "clear?": "(baseline)"}
    for row in others:
        yield {
            "mean": number(row.mean),
            "change": number.signed(row.difference),
            "interval": number.span(row.difference_low, row.difference_high),
            "clear?": _clarity(row, goal),
        }


def _clarity(row: Estimate, goal: str | None) -> str:
    if row.difference_low is None:
        return "too few values"
    if row.difference_low == row.difference_high == 0:
        return "no change seen"
    if not direction(row):
        return "no"
    if goal:
        return better_or_worse(row, goal)
    return "higher" if direction(row) > 0 else "lower"
