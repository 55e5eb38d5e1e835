"""Finds whether a table's numbers have a decimal point or a decimal comma."""

import re

from simselect.data.cells.numerals import Exact, fits, without_unit
from simselect.data.tables.column import Column
from simselect.data.tables.table import DataTable

Witnesses = dict[str, tuple[Column, int]]  # by mark, the column and place of the first cell that has it


def settle_mark(table: DataTable, columns: list[Column]) -> None:
    """Set the table's mark to the one of these columns, from the cells that fit only one."""
    certain: Witnesses = {}
    ambiguous: Witnesses = {}  # such as 1,234
    for column in columns:
        _gather(column, certain, ambiguous)
    if len(certain) == 2:
        _refuse_both(table, certain)
    if not certain:
        _require_the_usual(table, ambiguous)
    table.mark = next(iter(certain or ambiguous), ".")
    if certain or ambiguous:
        table.notes.append("decimal commas" if table.mark == "," else "decimal points")


def _gather(column: Column, certain: Witnesses, ambiguous: Witnesses) -> None:
    text = "\n".join(column.cells)
    present = [mark for mark in ".," if mark in text]
    if not present:
        return
    # One cell decides for all, unless some have both marks or one of them twice.
    without_digits = text.encode().translate(None, b"0123456789")
    one_decides = len(present) == 1 and 2 * present[0].encode() not in without_digits
    for place, cell in enumerate(column.cells):
        if one_decides and present[0] in certain:
            return
        if type(cell) is Exact or ("," not in cell and "." not in cell):
            continue
        number = without_unit(cell)[0] if column.unit else cell
        marks = [mark for mark in ".," if fits(number, mark)]
        if len(marks) == 1:
            certain.setdefault(marks[0], (column, place))
        elif marks:
            ambiguous.setdefault("," if "," in cell else ".", (column, place))


def _refuse_both(table: DataTable, certain: Witnesses) -> None:
    column, place = certain[","]
    other, other_place = certain["."]
    problem = (
        f"{column.cells[place]!r} has a decimal comma, but {other.cells[other_place]!r} in "
        f"{table.row_name(table.rows[other_place])} a point. Use one"
    )
    raise table.error(table.rows[place], column, problem)


def _require_the_usual(table: DataTable, ambiguous: Witnesses) -> None:
    usual = "," if table.separator == ";" else "."
    for mark, (column, place) in ambiguous.items():
        # 987 beside 1.234 looks like thousands, whatever is usual.
        has_hundreds = table.separator != "," and any(
            re.fullmatch(r"[1-9]\d\d", cell) for cell in column.cells
        )
        if mark != usual or has_hundreds or len(ambiguous) == 2:
            problem = (
                f"{column.cells[place]!r} could have decimals or thousands, and no other cell shows which. Save the "
                "file without thousands separators, as xlsx or as CSV with commas and decimal points"
            )
            raise table.error(table.rows[place], column, problem)
