"""How far each system is from the known values, in words. No run can show that there is no gap."""

import math
from collections.abc import Iterator, Sequence

from procedures.core.wording import counted, listing, rounded_up
from simselect.records import Estimate
from simselect.views.facts.differences import direction, is_unchanged
from simselect.views.facts.intervals import of_difference
from simselect.views.facts.known import largest_gap, rows_with_known_values, share_of_known
from simselect.views.facts.subject import Subject
from simselect.views.number_formats import known_number, percentage
from simselect.views.words.amounts import gap, mean_with_interval, noun_for

MOST_METRICS = 8
MOST_TOLD = 3  # systems, of each kind on each metric


def known_headline(subject: Subject) -> str:
    rows = [row for rows in rows_with_known_values(subject).values() for row in rows]
    judged = [row for row in rows if of_difference(row).low is not None]
    clear = sum(1 for row in judged if direction(row))
    values = "value" if len(subject.known) == 1 else "values"
    if not clear:
        return f"No clear difference from the known {values}, in {counted(len(judged), 'comparison')}"
    return f"The model clearly differs from the known {values} in {clear:,} of {counted(len(judged), 'comparison')}"


def known_in_words(subject: Subject) -> Iterator[str]:
    """A paragraph for each metric. Those with a clear difference come first."""
    by_metric = rows_with_known_values(subject)
    metrics = sorted(by_metric, key=lambda metric: not any(map(direction, by_metric[metric])))
    for metric in metrics[:MOST_METRICS]:
        yield " ".join(_of_metric(subject, by_metric[metric]))
    if rest := metrics[MOST_METRICS:]:
        clear = sum(any(map(direction, by_metric[metric])) for metric in rest)
        yield f"The table has {counted(len(rest), 'more known value')}, with a clear difference from {clear:,}."


def _of_metric(subject: Subject, rows: Sequence[Estimate]) -> Iterator[str]:
    clear = sorted(filter(direction, rows), key=lambda row: -abs(row.difference or 0))
    for row in clear[:MOST_TOLD]:
        yield _clearly_differs(subject, row)
    if len(clear) > MOST_TOLD:
        yield f"It also clearly differs with {counted(len(clear) - MOST_TOLD, 'more system')}."
    others = [row for row in rows if not direction(row)]
    bounded = [row for row in others if math.isfinite(largest_gap(row))]
    if len(bounded) > MOST_TOLD:
        yield _all_inside(subject, bounded)
    else:
        yield from (_inside(subject, row) for row in bounded)
    if unbounded := [row for row in others if math.isinf(largest_gap(row))]:
        noun = noun_for(subject, unbounded[0].metric)
        yield f"{_opening(subject, unbounded)} {noun} has too few values to say how far it is from the known value."


def _opening(subject: Subject, rows: Sequence[Estimate]) -> str:
    """Up to the word 'the'. A lone system needs no name."""
    if len(subject.systems) == 1:
        return "The"
    return f"With {listing([row.system for row in rows], MOST_TOLD)}, the"


def _own_figure(subject: Subject, row: Estimate) -> str:
    return f"{_opening(subject, [row])} {noun_for(subject, row.metric)} is {mean_with_interval(row)}"


def _clearly_differs(subject: Subject, row: Estimate) -> str:
    known = subject.known[row.metric]
    share = share_of_known(row.difference, known)
    amount = gap(row) if share is None else f"{gap(row)}, or {percentage(share)}"
    return f"{_own_figure(subject, row)}, and clearly differs from the known {known_number(known)}: it is {amount}."


def _inside(subject: Subject, row: Estimate) -> str:
    known = subject.known[row.metric]
    if is_unchanged(row):
        return f"{_own_figure(subject, row)}, and no replication so far differed from the known {known_number(known)}."
    return (
        f"{_own_figure(subject, row)}. The known {known_number(known)} lies inside that interval, but "
        f"{_still_possible(largest_gap(row), known)}."
    )


def _all_inside(subject: Subject, rows: Sequence[Estimate]) -> str:
    known = subject.known[rows[0].metric]
    return (
        f"{_opening(subject, rows)} known {known_number(known)} lies inside the interval for the "
        f"{noun_for(subject, rows[0].metric)}, but {_still_possible(max(map(largest_gap, rows)), known)}."
    )


def _still_possible(largest: float, known: float) -> str:
    share = share_of_known(largest, known)
    percent = "" if share is None else f", or {rounded_up(100 * share)}%,"
    return f"a gap of up to {rounded_up(largest)}{percent} is still possible"
