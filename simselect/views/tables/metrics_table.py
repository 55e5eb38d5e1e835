"""Every metric of the leading systems, in one table that sorts."""

from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from procedures.core.wording import listing
from procedures.questions.parameters import is_number
from simselect.records import Estimate
from simselect.views.facts.changes import Changes
from simselect.views.facts.differences import is_unchanged
from simselect.views.facts.intervals import of_difference, of_value
from simselect.views.facts.numbered_names import LONG_NAME_CHARACTERS, only_lists_parameters, whole_name
from simselect.views.facts.spread import LEAST_REPLICATIONS, has_spread, has_spread_of_changes
from simselect.views.facts.subject import Subject
from simselect.views.number_formats import (
    NumberFormat,
    format_for_intervals,
    known_number,
    rounded_parameters,
    share_in_percent,
)
from simselect.views.tables.cells import centre_cell, span_cell
from simselect.views.tables.systems_table import (
    OwnColumns,
    names_list,
    parameter_values,
)
from simselect.views.words.amounts import label_for, mean_or_estimate, no_change

MOST_METRICS = 200
MOST_PARAMETERS = 30
MOST_COLUMNS_BEFORE_FIGURES = 6
MOST_CELL_CHARACTERS = 200
SINGLE_VALUES = "single replications"
SINGLE_CHANGES = "below baseline"


@dataclass(frozen=True)
class Cell:
    """A cell shows its text, with any interval in small figures under it."""

    text: str = ""
    classes: str = ""
    sort_value: str = ""  # if the text will not do
    interval: str = ""


@dataclass(frozen=True)
class Row:
    """A row is one system on one metric. It is marked if the system is in the answer."""

    cells: list[Cell]
    is_marked: bool


@dataclass(frozen=True)
class MetricsTable:
    """This is all that `metrics_table.html` needs. Every metric has the same headings."""

    note: str
    headings: list[str]
    rows: list[tuple[str, list[Row]]]  # each metric's, under its label


Columns = list[tuple[str, list[Cell]]]  # each with its heading; a parameter may share a heading of ours


def metrics_table(subject: Subject, own: OwnColumns) -> MetricsTable | None:
    if not subject.estimates:
        return None
    has_differences = any(
        row.difference is not None for rows in subject.estimates.values() for row in rows.values()
    )
    describing = _describing(subject, own)
    outcomes = _outcomes(subject)
    metrics = subject.first_metrics(MOST_METRICS)
    spreads = _spreads(subject, metrics)
    rows = []
    for metric in metrics:
        figures = _figures(subject, metric, has_differences)
        # Many parameters would push the figures off the screen, so there they follow the row's number.
        place = (
            1 if subject.is_numbered and len(describing) > MOST_COLUMNS_BEFORE_FIGURES else len(describing)
        )
        columns = [*describing[:place], *figures, *describing[place:]]
        columns += [(heading, cells[metric]) for heading, cells in spreads.items()]
        if any(outcomes):
            is_main = metric == subject.metric
            columns.append(("outcome", [_cell(words if is_main else "") for words in outcomes]))
        rows.append((_label(subject, metric), list(_rows(subject, metric, columns))))
    headings = [heading for heading, _ in columns]
    notes = [*_notes(subject, has_differences, bool(spreads)), *_notes_on_spreads(spreads)]
    return MetricsTable(" ".join(notes), headings, rows)


def _label(subject: Subject, metric: str) -> str:
    label = label_for(subject, metric)
    return (
        f"{label} (known value: {known_number(subject.known[metric])})" if metric in subject.known else label
    )


def _rows(subject: Subject, metric: str, columns: Columns) -> Iterator[Row]:
    marked = set(subject.marked)
    for place, system in enumerate(subject.shown):
        if system.n or metric == subject.metric:
            yield Row([cells[place] for _, cells in columns], system.name in marked)


def _text(value: Any) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    if len(text) > MOST_CELL_CHARACTERS:
        return f"{text[:MOST_CELL_CHARACTERS]}…"
    return text


def _cell(value: Any) -> Cell:
    return Cell(_text(value), classes="" if is_number(value) else "words")


def _parameter_cells(values: list[Any], are_rounded: bool) -> list[Cell]:
    return [
        Cell(rounded, sort_value=_text(value)) if are_rounded and isinstance(value, float) else _cell(value)
        for value, rounded in zip(values, rounded_parameters(values))
    ]


def _varies(values: list[Any]) -> bool:
    return len(set(map(repr, values))) > 1


def _describing(subject: Subject, own: OwnColumns) -> Columns:
    """The columns that say which system a row is."""
    shown = subject.shown
    values = parameter_values(shown)
    varied = [key for key in values if _varies(values[key])][:MOST_PARAMETERS]
    tell_apart = len({repr(row) for row in zip(*(values[key] for key in varied))}) == len(shown)
    names_say_all_twice = len(varied) > 1 and tell_apart and names_list(varied, shown)

    if subject.is_numbered:
        names_say_all_twice = bool(varied) and all(map(only_lists_parameters, shown))

    columns = [("#", [_cell(subject.row_numbers[system.name]) for system in shown])]
    if not names_say_all_twice:
        columns.append(("system", [Cell(whole_name(system.name), classes="words name") for system in shown]))
    columns += [(key, _parameter_cells(values[key], subject.is_numbered)) for key in varied]
    for heading, numbers in own.items():
        columns.append((heading, [Cell() if number is None else _cell(number) for number in numbers]))
    if subject.wins:
        columns.append(("wins", [_cell(subject.wins[system.name]) for system in shown]))
    return columns


def _figures(subject: Subject, metric: str, has_differences: bool) -> Columns:
    rows = [subject.tabulated(system, metric) for system in subject.shown]
    values = list(map(of_value, rows))
    number = format_for_intervals(value.known_part for value in values)
    heading = mean_or_estimate(subject, subject.record.statistics)
    columns = [
        ("n", [Cell(f"{row.n:,}", sort_value=str(row.n)) for row in rows]),
        (heading, [_figure(one.centre, centre_cell(one, number), span_cell(one, number)) for one in values]),
    ]
    if has_differences:
        changed = [row for row in rows if not is_unchanged(row)]
        gap = format_for_intervals(of_difference(row).known_part for row in changed)
        columns.append(("difference", [_difference(subject, row, gap) for row in rows]))
    return columns


def _difference(subject: Subject, row: Estimate, number: NumberFormat) -> Cell:
    difference = of_difference(row)
    interval = no_change(subject) if is_unchanged(row) else span_cell(difference, number)
    return _figure(row.difference, centre_cell(difference, number.signed), interval)


def _spreads(subject: Subject, metrics: list[str]) -> dict[str, dict[str, list[Cell]]]:
    """The columns on single replications, by heading and by metric. One that would be empty is left out."""
    found = {SINGLE_VALUES: {metric: _single_values(subject, metric) for metric in metrics}}
    if isinstance(subject, Changes):
        found[SINGLE_CHANGES] = {metric: _single_changes(subject, metric) for metric in metrics}
    return {
        heading: by_metric
        for heading, by_metric in found.items()
        if any(cell.text for cells in by_metric.values() for cell in cells)
    }


def _single_values(subject: Subject, metric: str) -> list[Cell]:
    rows = [subject.estimate(system, metric) for system in subject.shown]
    number = format_for_intervals((row.p5, row.p95) for row in rows if has_spread(row))
    return [
        _figure(row.median, number(row.median), number.span(row.p5, row.p95)) if has_spread(row) else Cell()
        for row in rows
    ]


def _single_changes(subject: Changes, metric: str) -> list[Cell]:
    rows = [subject.estimate(system, metric) for system in subject.shown]
    told = [
        row
        for row in rows
        if row.system in subject.bases and has_spread_of_changes(row, subject.base_row(row))
    ]
    number = format_for_intervals((row.difference_p5, row.difference_p95) for row in told)
    cells = {
        row.system: _figure(
            row.share_below_baseline,
            share_in_percent(row.share_below_baseline),
            number.span(row.difference_p5, row.difference_p95),
        )
        for row in told
    }
    return [cells.get(row.system, Cell()) for row in rows]


def _notes_on_spreads(headings: Container[str]) -> Iterator[str]:
    if SINGLE_VALUES in headings:
        yield (
            f"{SINGLE_VALUES!r} has their median, and under it their 5th and 95th percentiles, from "
            f"{LEAST_REPLICATIONS} replications on. That is their spread, and not doubt about the mean."
        )
    if SINGLE_CHANGES in headings:
        yield (
            f"{SINGLE_CHANGES!r} is the share of replications in which the system was strictly lower, and under it are "
            "the 5th and 95th percentiles of their differences."
        )


def _figure(value: float | None, text: str, interval: str) -> Cell:
    if value is None:
        return Cell(text)
    return Cell(text, sort_value=f"{value:.10g}", interval=interval)


def _outcomes(subject: Subject) -> list[str]:
    found = []
    for system in subject.shown:
        outcome = subject.outcome(system)
        is_long = len(outcome.words) > LONG_NAME_CHARACTERS
        found.append(outcome.by_row(subject.row_numbers) if is_long else outcome.words)
    return found


def _notes(subject: Subject, has_differences: bool, has_spreads: bool) -> Iterator[str]:
    yield "n is the number of replications."
    if subject.is_numbered and subject.shown[0].parameters:
        yield "Parameters with many digits are rounded."
    where = f" under {'an estimate' if subject.record.statistics else 'a mean'}" if has_spreads else ""
    where += " or a difference" if has_spreads and has_differences else ""
    yield f"The small figures{where} are {subject.intervals_in_words}."
    if has_differences:
        yield f"Differences are from {subject.varying_base or repr(subject.base)}."
    yield from _notes_on_pairing(subject, has_differences)
    if len(subject.shown) < len(subject.systems):
        yield f"{subject.shown_in_words}; the JSON form has them all."
    if len(subject.estimates) > MOST_METRICS:
        yield f"These are the first {MOST_METRICS} of {len(subject.estimates):,} metrics; the JSON form has them all."
    parameters = parameter_values(subject.shown)
    same = [f"{key} = {_text(values[0])}" for key, values in parameters.items() if not _varies(values)]
    if same:
        yield f"All of these have {', '.join(same[:MOST_PARAMETERS])}."


def _notes_on_pairing(subject: Subject, has_differences: bool) -> Iterator[str]:
    figure = mean_or_estimate(subject, subject.record.statistics)
    paired = [metric for metric in subject.estimates if subject.paired_means_in_words(metric)]
    if paired:
        yield subject.paired_means_in_words(paired[0])
    if paired and subject.has_paired_means(paired[0]):
        yield "The interval under a paired mean is that of the difference."
    if paired and len(paired) < len(subject.estimates):
        yield f"That is so for {listing(paired)}; the other metrics have plain {figure}s."
    if has_differences and subject.has_unequal_pairs and len(paired) < len(subject.estimates):
        yield f"Differences are over the replications that both have, so go by them and not by two plain {figure}s."
