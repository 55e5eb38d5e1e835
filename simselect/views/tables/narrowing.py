"""Makes room in a printed table whose systems have long names. Each gets its number, and as much else as fits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from procedures.core.wording import counted
from simselect.views.facts.numbered_names import (
    BY_PLACE,
    LONG_NAME_CHARACTERS,
    only_lists_parameters,
    shortened,
    whole_name,
)
from simselect.views.facts.subject import Subject, System, row_numbers
from simselect.views.number_formats import rounded_parameter
from simselect.views.sheet import GAP, TABLE_CHARACTERS, WIDEST_TABLE_CHARACTERS, Column, Part, TextTable
from simselect.views.tables.systems_table import parameter_values

LEAST_ROOM_CHARACTERS = 20  # for describing a system, however wide the figures are
MOST_VALUE_CHARACTERS = 16


def narrowed(parts: Iterable[Part], subject: Subject) -> Iterator[Part]:
    """Any table that has systems' names, and is too wide for them, is followed by a note on what was done."""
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
    for place, column in enumerate(table.columns):
        if column.heading == "system" and all(name in numbers for name in column.cells):
            columns[place] = Column(
                "#", [str(numbers[name]) for name in column.cells], is_words=True, is_key=True
            )
            room = max(TABLE_CHARACTERS - TextTable(columns).width, LEAST_ROOM_CHARACTERS)
            systems = [subject.by_name[name] for name in column.cells]
            describing, note = _describing(systems, room, columns)
            columns[place + 1 : place + 1] = describing
            notes += note
            break
    yield TextTable(columns)
    if notes:
        yield " ".join(notes)


def _with_numbers(column: Column, numbers: Mapping[str, int]) -> Column:
    if not column.is_words:
        return column
    return replace(column, cells=[_ending_in_a_number(cell, numbers) for cell in column.cells])


def _ending_in_a_number(cell: str, numbers: Mapping[str, int]) -> str:
    """Such as 'behind #3', if it ends in a name."""
    starts = [0, *(place + 1 for place, character in enumerate(cell) if character == " ")]
    start = next((start for start in starts if cell[start:] in numbers), None)
    return cell if start is None else f"{cell[:start]}#{numbers[cell[start:]]}"


def _describing(
    systems: Sequence[System], room: int, others: Sequence[Column]
) -> tuple[list[Column], list[str]]:
    """The parameters that vary if the names only list those, and otherwise the names' ends. And any notes on them."""
    values = parameter_values(systems)
    varied = {key: column for key, column in values.items() if len(set(map(repr, column))) > 1}
    if not varied or not all(map(only_lists_parameters, systems)):
        names = [shortened(whole_name(system.name), room - len(GAP)) for system in systems]
        return [Column("system", names, is_words=True)], []
    shown_already = {(column.heading, *column.cells) for column in others}
    wanted = [key for key in varied if (key, *map(str, varied[key])) not in shown_already]
    columns: list[Column] = []
    for key in wanted:
        column = Column(key, list(map(_brief, varied[key])))
        room -= len(GAP) + column.width
        if room < 0:
            break
        columns.append(column)
    notes = []
    if any(list(column.cells) != list(map(str, varied[column.heading])) for column in columns):
        notes.append("The parameters' values are rounded or cut short.")
    if len(columns) < len(wanted):
        notes.append(f"There is no room for {counted(len(wanted) - len(columns), 'more parameter')}.")
    return columns, notes


def _brief(value: Any) -> str:
    return shortened(rounded_parameter(value), MOST_VALUE_CHARACTERS)
