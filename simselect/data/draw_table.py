"""A table of joint draws: a column for each uncertain input, and a row for each set of values that go together."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from procedures.core.wording import counted
from simselect.data.cells.files import read_cells
from simselect.data.cells.frames import frame_records
from simselect.data.cells.numerals import is_number
from simselect.data.design_table import amounts_in, is_index, values_in
from simselect.data.tables.column import Column
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.finding import find_table
from simselect.data.tables.table import DataTable
from workers.errors import InputError

EMPTY = "the cell is empty. Fill it in, or delete its whole row"
_SAVED_INDEX = re.compile(r"Unnamed: 0|")  # as pandas and polars head the index of a file that they have read


def read_draws(source: Any, spelling: Callable[[str], str]) -> dict[str, list[Any]]:
    """Each input's column, from a path or a DataFrame. `spelling` turns a header into a parameter."""
    is_path = isinstance(source, str | os.PathLike)
    columns = _from_file(Path(source)) if is_path else _from_frame(source)
    where = os.fspath(source) if is_path else "The table in uncertain"
    spelt = {spelling(header): values for header, values in columns}
    if len(spelt) < len(columns):
        raise InputError(f"{where} has two columns that stand for the same parameter. Delete one.")
    if not columns or not columns[0][1]:
        raise InputError(f"{where} has no draws. Give a column for each parameter, and a row for each draw.")
    return spelt


def _from_frame(frame: Any) -> list[tuple[str, list[Any]]]:
    headers, records = frame_records(frame)
    if not all(isinstance(header, str) for header in headers):
        raise InputError("The table in uncertain has columns without names. Name each for a parameter.")
    if headers and _SAVED_INDEX.fullmatch(headers[0]):
        del headers[0]
    for number, record in enumerate(records, 1):
        if empty := [header for header in headers if header not in record]:
            raise InputError(f"The table in uncertain, row {number}, column {empty[0]!r}: {EMPTY}.")
    return [(header, [record[header] for record in records]) for header in headers]


def _from_file(path: Path) -> list[tuple[str, list[Any]]]:
    table = find_table(read_cells(path), needs_header=True)
    for column in table.columns:
        if is_number(column.header or ""):
            raise table.error(
                table.top, column, "a table of draws needs a header with the parameters' names. Add one"
            )
    indexes = [column for column in table.columns[:1] if _labels_rows(column, len(table.rows))]
    columns = [column for column in table.columns if column not in indexes]
    table.notes += [f"{column} ignored" for column in indexes]
    table.require_names(columns)
    for column in columns:
        if "" in (cells := column.padded()):
            raise table.error(table.rows[cells.index("")], column, EMPTY)
    settle_mark(table, [column for column in columns if column.numeric])
    found = [(str(column.header), _draws_in(table, column)) for column in columns]
    table.announce(f"{counted(len(table.rows), 'draw')} of {', '.join(header for header, _ in found)}")
    return found


def _labels_rows(column: Column, count: int) -> bool:
    """The index of a resampled table repeats, and is in no order."""
    is_saved_index = _SAVED_INDEX.fullmatch(column.header or "") is not None and column.counts is not None
    return is_saved_index or is_index(column, count)


def _draws_in(table: DataTable, column: Column) -> list[Any]:
    """A column with any fraction is all floats, as in a DataFrame."""
    is_amount = column.numeric and column.unit not in ("", "%")
    values = amounts_in(table, column) if is_amount else values_in(table, column)
    return list(map(float, values)) if float in map(type, values) else values
