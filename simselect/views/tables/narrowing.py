"""Makes room in a printed table whose systems have long names. Each gets its number, and a key says what that is."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from procedures.core.wording import counted
from simselect.views.facts.numbered_names import (
    BY_PLACE,
    LONG_NAME_CHARACTERS,
    UNREADABLE_CHARACTERS,
    only_lists_parameters,
    shortened,
    whole_name,
)
from simselect.views.facts.subject import Subject, System, row_numbers
from simselect.views.number_formats import rounded_parameters
from simselect.views.sheet import WIDEST_TABLE_CHARACTERS, Column, Part, TextTable
from simselect.views.tables.systems_table import parameter_values

MOST_PARAMETERS = 30  # in a key


def narrowed(parts: Iterable[Part], subject: Subject) -> Iterator[Part]:
    """Any table that has systems' names, and is too wide for them, gets numbers in their place."""
    for part in parts:
        if isinstance(part, TextTable) and _needs_numbers(part, subject):
            yield from _numbered(part, subject)
        else:
            yield part


def _needs_numbers(table: TextTable, subject: Subject) -> bool:
    if table.width <= WIDEST_TABLE_CHARACTERS and not subject.is_numbered:
        return False
    cells = (cell for column in table.columns if column.is_words for cell in column.cells)
    return any(cell in subject.by_name and _is_long(cell) for cell in cells)


def _is_long(name: str) -> bool:
    return len(whole_name(name)) > LONG_NAME_CHARACTERS


def _numbered(table: TextTable, subject: Subject) -> Iterator[Part]:
    numbers = row_numbers(subject.systems)
    of_long_names = {name: number for name, number in numbers.items() if _is_long(name)}
    columns = [_with_numbers(column, of_long_names) for column in table.columns]
    notes = [] if subject.is_numbered else [BY_PLACE]
    place = next(
        (place for place, column in enumerate(table.columns) if _lists_systems(column, subject)), None
    )
    if place is None:
        yield TextTable(columns)
        yield from notes
        return

    names = table.columns[place].cells
    columns[place] = _numbers_column(names, numbers)
    describing, more_notes = _describing([subject.by_name[name] for name in names], columns)
    in_one = TextTable([*columns[: place + 1], *describing, *columns[place + 1 :]])
    if in_one.width <= WIDEST_TABLE_CHARACTERS:
        yield in_one
    else:
        distinct = list(dict.fromkeys(names))
        describing, more_notes = _describing([subject.by_name[name] for name in distinct], [])
        yield TextTable(columns)
        yield TextTable([_numbers_column(distinct, numbers), *describing])
    if notes or more_notes:
        yield " ".join(notes + more_notes)


def _lists_systems(column: Column, subject: Subject) -> bool:
    return column.heading == "system" and all(name in subject.by_name for name in column.cells)


def _numbers_column(names: Sequence[str], numbers: Mapping[str, int]) -> Column:
    return Column("#", [str(numbers[name]) for name in names], is_words=True, is_key=True)


def _with_numbers(column: Column, numbers: Mapping[str, int]) -> Column:
    if not column.is_words:
        return column
    return replace(column, cells=[_ending_in_a_number(cell, numbers) for cell in column.cells])


def _ending_in_a_number(cell: str, numbers: Mapping[str, int]) -> str:
    """Such as 'behind #3', if it ends in a name."""
    starts = [0, *(place + 1 for place, character in enumerate(cell) if character == " ")]
    start = next((start for start in starts if cell[start:] in numbers), None)
    return cell if start is None else f"{cell[:start]}#{numbers[cell[start:]]}"


def _describing(systems: Sequence[System], others: Sequence[Column]) -> tuple[list[Column], list[str]]:
    """The parameters that vary if the names only list those, and otherwise the names. And any notes on them."""
    values = parameter_values(systems)
    varied = {key: column for key, column in values.items() if len(set(map(repr, column))) > 1}
    if not varied or not all(map(only_lists_parameters, systems)):
        names = [whole_name(system.name) for system in systems]
        return [Column("system", _cut_if_still_distinct(names), is_words=True)], []
    shown_already = {(column.heading, *column.cells) for column in others}
    wanted = [key for key in varied if (key, *map(str, varied[key])) not in shown_already]
    columns = [
        Column(key, _cut_if_still_distinct(rounded_parameters(varied[key])))
        for key in wanted[:MOST_PARAMETERS]
    ]
    notes = []
    if any(list(column.cells) != list(map(str, varied[column.heading])) for column in columns):
        notes.append("Long values are rounded or cut short.")
    if len(columns) < len(wanted):
        notes.append(f"There is no room for {counted(len(wanted) - len(columns), 'more parameter')}.")
    return columns, notes


def _cut_if_still_distinct(texts: list[str]) -> list[str]:
    cut = [shortened(text, UNREADABLE_CHARACTERS) for text in texts]
    return cut if len(set(cut)) == len(set(texts)) else texts
