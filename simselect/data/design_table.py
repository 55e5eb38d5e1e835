"""A table of designs: a row for each system, and a column for each parameter."""

import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from procedures.core.wording import counted
from simselect.data.cells.files import read_cells
from simselect.data.cells.frames import frame_records
from simselect.data.cells.numerals import TRUTHS, is_number
from simselect.data.names import announce_shared, first_places, name_of
from simselect.data.tables.column import Column, as_name
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.finding import find_table
from simselect.data.tables.table import DataTable
from workers.errors import InputError
from workers.models.programs.placeholders import AsTyped

NAME_HEADERS = ("name", "system")  # Of a table that has both, the first names the systems.
TOTALS = ("total", "totals", "sum", "mean", "average")
LARGEST_WHOLE = 10**19  # Larger numbers reach the model as floats.

_CODE = re.compile(r"0[0-9]+")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)\.[0-9]+")


class Designs(NamedTuple):
    names: list[str]
    parameters: list[dict[str, Any]]
    as_typed: Sequence[dict[str, AsTyped]] = ()  # for a program, the cells that a number would not give back


def read_designs(source: Any, spelling: Callable[[str], str], for_program: bool = False) -> Designs:
    """From a path or a DataFrame. `spelling` turns a header into a parameter."""
    if isinstance(source, str | os.PathLike):
        return _from_file(Path(source), spelling, for_program)
    return _from_frame(source, spelling)


def read_for_program(path: Path) -> Designs:
    """A table that has been read already, as a program would get it."""
    return _from_file(path, str, for_program=True, is_announced=False)


def _from_frame(frame: Any, spelling: Callable[[str], str]) -> Designs:
    """Its values keep their types, so the systems are those of `frame.to_dict('records')`."""
    headers, records = frame_records(frame)
    if not all(isinstance(header, str) for header in headers):
        raise InputError("systems is a DataFrame whose columns are not all named. Name each for a parameter.")
    naming = sorted((header for header in headers if header.lower() in NAME_HEADERS), key=str.lower)
    keys = {header: spelling(header) for header in headers if header not in naming}
    if len(set(keys.values())) + len(naming) < len(headers):
        raise InputError("systems has two columns that stand for the same parameter. Delete one.")
    for number, record in enumerate(records, 1):
        if empty := [header for header in headers if header not in record]:
            raise InputError(
                f"systems, row {number}, column {empty[0]!r}: the cell is empty. Give every system a value."
            )
    parameters = [{key: record[header] for header, key in keys.items()} for record in records]
    if naming:
        return Designs([str(record[naming[0]]) for record in records], parameters)
    return Designs(list(map(name_of, parameters)), parameters)


def _from_file(
    path: Path, spelling: Callable[[str], str], for_program: bool, is_announced: bool = True
) -> Designs:
    table = find_table(read_cells(path), needs_header=True)
    names, columns = _names_and_parameters(table)
    settle_mark(table, [column for column in columns if column.numeric])
    keys = [spelling(str(column.header)) for column in columns]
    values = [values_in(table, column) for column in columns]
    if len(set(keys)) < len(keys):
        raise table.error(table.top, None, "two headers stand for the same parameter. Delete one")
    table.notes += [f"{column} holds codes, which stay text" for column in columns if _holds_codes(column)]
    places = _unrepeated_places(table, names, columns)
    if is_announced:
        table.announce(f"{counted(len(places), 'system')} with the parameters {', '.join(keys)}")
        announce_shared(len(table.rows), len(places))
    parameters = [{key: own[place] for key, own in zip(keys, values)} for place in places]
    # Names key the random streams, so they keep a sum of money as it is written, whatever the model.
    named = (
        list(map(name_of, parameters)) if names is None else [as_name(names.cells[place]) for place in places]
    )
    for key, column in zip(keys, columns):
        if for_program and column.numeric and column.unit not in ("", "%"):
            amounts = amounts_in(table, column)
            for given, place in zip(parameters, places):
                given[key] = amounts[place]
    if not for_program:
        return Designs(named, parameters)
    typed = [_as_typed(table, column, own) for column, own in zip(columns, values)]
    as_typed = [{key: own[place] for key, own in zip(keys, typed) if place in own} for place in places]
    if names is None and len(set(named)) < len(named):  # Such as versions 1.1 and 1.10.
        named = [
            name_of(given | {key: cell.text for key, cell in own.items()})
            for given, own in zip(parameters, as_typed)
        ]
    return Designs(named, parameters, as_typed if any(as_typed) else ())


def _unrepeated_places(table: DataTable, names: Column | None, parameters: list[Column]) -> list[int]:
    """A row repeats another if it is written alike, but for its number. Rows with different seeds are not alike."""
    telling = [
        column for column in table.columns if column is names or column in parameters or column.holds_seeds
    ]
    cells = [column.padded() for column in telling]
    return first_places(tuple(own[place] for own in cells) for place in range(len(table.rows)))


def _as_typed(table: DataTable, column: Column, values: list[Any]) -> dict[int, AsTyped]:
    """By place. A column of whole numbers stays whole, as a program that reads an integer would refuse 2.0."""
    if _holds_codes(column):
        return {
            place: AsTyped(cell, int(cell))
            for place, cell in enumerate(column.cells)
            if cell.removeprefix("-").isdecimal()
        }
    if not any(isinstance(value, float) for value in values):
        return {}
    numerals = [table.numeral(column, place) for place in range(len(values))]
    return {
        place: AsTyped(numeral, value)
        for place, (numeral, value) in enumerate(zip(numerals, values))
        if _DECIMAL.fullmatch(numeral) and numeral != str(value)
    }


def _holds_codes(column: Column) -> bool:
    return any(map(_CODE.fullmatch, column.cells))


def _names_and_parameters(table: DataTable) -> tuple[Column | None, list[Column]]:
    for column in table.columns:
        if is_number(column.header or ""):
            problem = "a table of designs needs a header with the parameters' names. Add one"
            raise table.error(table.top, column, problem)
    naming = [column for column in table.columns if str(column.header).lower() in NAME_HEADERS]
    names = min(naming, key=lambda column: str(column.header).lower(), default=None)
    indexes = [column for column in table.columns[:1] if is_index(column, len(table.rows))]
    columns = [column for column in table.columns if column not in (*naming, *indexes)]
    for column in (*indexes, *naming):
        table.notes.append(f"{column} {'names the systems' if column is names else 'ignored'}")
    table.require_names(columns)
    for column in columns:
        _require_filled(table, column)
    if names is not None:
        _require_filled(table, names)
        if names.cells[-1].lower() in TOTALS:
            problem = "this looks like a row of totals. Delete it, or rename the system"
            raise table.error(table.rows[-1], names, problem)
    return names, columns


def _require_filled(table: DataTable, column: Column) -> None:
    first_empty = [*column.cells, ""].index("")
    if first_empty < len(table.rows):
        raise table.error(table.rows[first_empty], column, "the cell is empty. Give every system a value")


def is_index(column: Column, count: int) -> bool:
    """A parameter may well run 1, 2, 3, so its header has to say so too; and `reps` may be 10, 20."""
    labels = column.holds_seeds or re.fullmatch(r"|id|index|unnamed.*", column.header or "", re.IGNORECASE)
    return (
        column.named_as_index
        and not column.named_either_way
        and column.counts is not None
        and column.kinds == len(column.counts) == count
        and (column.consecutive or bool(labels))
    )


def values_in(table: DataTable, column: Column) -> list[Any]:
    if all(cell.lower() in TRUTHS for cell in column.cells):
        return [TRUTHS[cell.lower()] for cell in column.cells]
    if not column.numeric or _holds_codes(column) or not any(map(is_number, column.cells)):
        return [as_name(cell) for cell in column.cells]
    return [_number(table.numeral(column, place)) for place in range(len(column.cells))]


def amounts_in(table: DataTable, column: Column) -> list[int | float]:
    amounts = table.needed_values(column, table.places)
    return [_number(repr(amount)) for amount in amounts.tolist()]


def _number(numeral: str) -> int | float:
    exact = Decimal(numeral)
    if exact == exact.to_integral_value() and abs(exact) < LARGEST_WHOLE:
        return int(exact)
    return float(exact)
