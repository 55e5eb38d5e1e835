"""A table of designs: a row for each system, and a column for each parameter."""

import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

from procedures.core.wording import counted
from simselect.data.cells.numerals import TRUTHS, is_number
from simselect.data.layout.column import Column, as_name
from simselect.data.layout.table import DataTable, read_cells


def read_designs(path: Path, spelling: Callable[[str], str]) -> tuple[list[str] | None, list[dict[str, Any]]]:
    """The names, if a column gives them, and each system's parameters. `spelling` turns a header into a parameter."""
    table = DataTable(read_cells(path), needs_header=True)
    if numbered := [column for column in table.columns if is_number(column.header or "")]:
        raise table.error(
            table.top, numbered[0], "a table of designs needs a header with the parameters' names. Add one"
        )
    naming = [column for column in table.columns if (column.header or "").lower() in ("name", "system")]
    names = min(naming, key=lambda column: (column.header or "").lower(), default=None)
    indexes = [column for column in table.columns[:1] if _is_index(column, len(table.rows))]
    columns = [column for column in table.columns if column not in (*naming, *indexes)]
    table.notes += [
        f"{column} {'names the systems' if column is names else 'ignored'}" for column in (*indexes, *naming)
    ]
    table.require_names(columns)
    for column in (*columns, *filter(None, [names])):
        if (place := [*column.cells, ""].index("")) < len(table.rows):
            raise table.error(table.rows[place], column, "the cell is empty. Give every system a value")
    if names is not None and names.cells[-1].lower() in ("total", "totals", "sum", "mean", "average"):
        raise table.error(
            table.rows[-1], names, "this looks like a row of totals. Delete it, or rename the system"
        )
    table.settle_mark([column for column in columns if column.numeric])
    keys, values = (
        [spelling(str(column.header)) for column in columns],
        [_values(table, column) for column in columns],
    )
    if len(set(keys)) < len(keys):
        raise table.error(table.top, None, "two headers stand for the same parameter. Delete one")
    table.announce(f"{counted(len(table.rows), 'system')} with the parameters {', '.join(keys)}")
    rows = zip(*values) if values else [()] * len(table.rows)
    named = None if names is None else [as_name(cell) for cell in names.cells]
    return named, [dict(zip(keys, row)) for row in rows]


def _is_index(column: Column, count: int) -> bool:
    """A parameter may well run 1, 2, 3, so its header has to say so too; and `reps` may be 10, 20."""
    labels = column.holds_seeds or re.fullmatch(r"|id|index|unnamed.*", column.header or "", re.IGNORECASE)
    return (
        column.named_as_index
        and not column.named_either_way
        and column.counts is not None
        and column.kinds == len(column.counts) == count
        and (column.consecutive or bool(labels))
    )


def _values(table: DataTable, column: Column) -> list[Any]:
    if all(cell.lower() in TRUTHS for cell in column.cells):
        return [TRUTHS[cell.lower()] for cell in column.cells]
    if not column.numeric or not any(map(is_number, column.cells)):
        return [as_name(cell) for cell in column.cells]
    exact = (Decimal(table.numeral(column, place)) for place in range(len(column.cells)))
    return [
        int(value) if value == value.to_integral_value() and abs(value) < 10**19 else float(value)
        for value in exact
    ]
