"""Pictures of intervals, with a bar for each system or each pair."""

from collections.abc import Iterator, Sequence

from simselect.records import Estimate, Pair
from simselect.views.charts.forest import Bar, forest
from simselect.views.charts.picture import Picture
from simselect.views.facts.differences import direction
from simselect.views.facts.intervals import of_difference, of_value
from simselect.views.facts.subject import Subject, System
from simselect.views.number_formats import known_number
from simselect.views.sheet import MOST_ROWS, rows_to_print
from simselect.views.tables.systems_table import ZERO_END, have_intervals
from simselect.views.words.amounts import no_change, noun_for, what
from simselect.views.words.captions import OPEN_END, better, seems_better


def of_leaders(subject: Subject) -> Iterator[Picture]:
    """The leading systems on the main metric, with the procedure's own intervals if it gives any."""
    if have_intervals(subject.shown):
        yield _against_best_other(subject, subject.shown[:MOST_ROWS])
        return
    count = rows_to_print(len(subject.systems))
    which = "leading" if count < len(subject.systems) else ""
    yield from of_metric(subject, subject.metric, subject.shown[:count], which)


def _together(subject: Subject) -> str:
    return f"The intervals hold together with {subject.level} confidence."


def of_pairs(subject: Subject, pairs: Sequence[Pair]) -> Picture:
    bars = [Bar(f"{pair.a} − {pair.b}", pair.difference, *pair.interval) for pair in pairs]
    caption = f"{_together(subject)} One that holds 0 leaves open which is better."
    return Picture(f"Differences in the {what(subject.metric)}", caption, forest(bars, about_zero=True))


def _against_best_other(subject: Subject, shown: Sequence[System]) -> Picture:
    bars = []
    for system, lead in zip(shown, subject.leads(shown)):
        low, high = system.interval or (0, 0)
        bars.append(Bar(system.name, lead, low, high, system.name in subject.marked))
    caption = f"{_together(subject)}{better(subject.record.goal)} {ZERO_END}"
    return Picture(f"The {what(subject.metric)} vs best other", caption, forest(bars, about_zero=True))


def of_metric(
    subject: Subject, metric: str, systems: Sequence[System], which: str, is_first: bool = True
) -> Iterator[Picture]:
    """The systems' differences if they have any, or else their means.

    If they are not all of the systems, `which` says which they are. Only the first such picture says how to read it.
    """
    rows = [subject.comparable(system, metric) for system in systems]
    base = next((row.baseline for row in rows if row.difference is not None), None)
    about_zero = base is not None
    bars = list(_mean_bars(subject, rows) if base is None else _difference_bars(subject, rows, base))
    if not bars:
        return
    title = f"The {noun_for(subject, metric)}"
    if about_zero:
        title += f": difference from {subject.varying_base or base}"
    if about_zero and metric in subject.known:
        title += f", {known_number(subject.known[metric])}"
    caption = _how_to_read_bars(subject, about_zero, which) if is_first else ""
    if any(bar.interval.is_open for bar in bars):
        caption += OPEN_END
    if metric not in subject.known:  # Against a known value, nearer is better.
        caption += better(subject.goal(metric)) + seems_better(subject, systems)
    yield Picture(title, caption.strip(), forest(bars, about_zero))


def _bar_name(subject: Subject, row: Estimate) -> str:
    if subject.seems_to_miss_a_limit(subject.by_name[row.system]):
        return f"{row.system} (seems to miss a limit)"
    return row.system


def _mean_bars(subject: Subject, rows: Sequence[Estimate]) -> Iterator[Bar]:
    for row in rows:
        if row.mean is not None:
            _, low, high = of_value(row)
            yield Bar(_bar_name(subject, row), row.mean, low, high, row.system in subject.marked)


def _difference_bars(subject: Subject, rows: Sequence[Estimate], base: str) -> Iterator[Bar]:
    for row in rows:
        is_marked = row.system in subject.marked
        name = _bar_name(subject, row)
        if subject.shows_no_change(row):
            yield Bar(name, 0, None, None, words=no_change(subject))
        elif row.difference is not None or (is_marked and row.system == base):
            _, low, high = of_difference(row)
            yield Bar(name, row.difference or 0, low, high, is_marked, is_clear=bool(direction(row)))


def _how_to_read_bars(subject: Subject, about_zero: bool, which: str) -> str:
    caption = f"{subject.intervals_in_words}."
    if about_zero:
        caption += " A hollow dot marks a difference that is not clear, as its interval holds 0."
    if which:
        caption += f" These are the {which} of {len(subject.systems):,} systems."
    return caption
