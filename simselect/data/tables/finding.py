"""Finds the table among a file's cells: below any title, and right of any empty columns."""

import numpy as np

from procedures.core.wording import counted
from simselect.data.cells.values import Cells, Row
from simselect.data.tables.column import Column, as_name
from simselect.data.tables.header import is_header, lacks_a_corner
from simselect.data.tables.table import DataTable
from simselect.data.tables.title import netlogo_title_rows, title_rows, uncommented
from workers.errors import InputError

HEAD = 300  # rows, in which the title and the header are looked for
ROWS_UNDER_A_HEADER = 200  # by which it is told from data


def find_table(cells: Cells, needs_header: bool = False) -> DataTable:
    """It takes the cells over."""
    if not cells.numbers:
        raise InputError(f"{cells.source} is empty.")
    margin = next(place for place, column in enumerate(cells.columns) if any(column))
    head = [(number, row[margin:]) for number, row in cells.rows(HEAD)]
    notes = [cells.how]
    if cells.starts_with_header:
        top, header = head[0]
        return _table_from(cells, margin, top, header, notes)
    head = uncommented(head)
    skipped = netlogo_title_rows(head, cells.source) or title_rows(head)
    if skipped:
        notes.append(f"{counted(skipped, 'row')} of title skipped")
    top = head[skipped][0]
    found = _header(cells, head[skipped:], needs_header)
    notes.append("no header" if found is None else f"header in row {top}")
    return _table_from(cells, margin, top, found, notes)


def _header(cells: Cells, rows: list[Row], needs_header: bool) -> list[str] | None:
    number, top = rows[0]
    below = [row for _, row in rows[1:]]
    has_header = needs_header or is_header(top, below[:ROWS_UNDER_A_HEADER])
    if has_header is None:
        raise InputError(
            f"{cells.source}, row {number}: these numbers could be the systems' names or their first values. Give "
            "the file a header of words."
        )
    if not has_header:
        return None
    if cells.separator != "," and lacks_a_corner(top, below):
        return ["", *top]
    return top


def _table_from(cells: Cells, margin: int, top: int, header: list[str] | None, notes: list[str]) -> DataTable:
    start = cells.numbers.index(top)
    if header is not None:
        start += 1
    rows = np.array(cells.numbers[start:], np.int64)
    if not len(rows):
        raise InputError(f"{cells.source} has a header in row {top}, and nothing below it.")
    names = dict(enumerate(map(as_name, header or [])))
    columns = []
    for place, own in enumerate(cells.columns[margin:]):
        del own[:start]
        name = None if header is None else names.get(place, "")
        columns.append(Column(margin + place + 1, name, own, rows))
    table = DataTable(cells.source, cells.separator, top, rows, columns, notes)
    if cells.remark:
        table.tell("cells", cells.remark)
    if cells.separator == " ":
        _require_width(table, len(header or [column for column in columns if column.cell(0)]))
    table.notes += [f"{column} ignored" for column in columns if column.holds_remarks]
    table.columns = [
        column for column in columns if (column.cells or column.header) and not column.holds_remarks
    ]
    if not table.columns:
        raise InputError(f"{cells.source} holds only remarks.")
    return table


def _require_width(table: DataTable, width: int) -> None:
    first_short = [*table.columns[width - 1].cells, ""].index("")
    first_long = [
        next(place for place, cell in enumerate(column.cells) if cell)
        for column in table.columns[width:]
        if column.cells
    ]
    first_odd = min([first_short, *first_long])
    if first_odd < len(table.rows):
        problem = "the number of cells changes, and spaces do not show which is missing. Use commas"
        raise table.error(table.rows[first_odd], None, problem)
