"""A table of designs: a row for each system, and a column for each parameter."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Any

from procedures.wording import counted
from simselect.data.column import Column, as_name
from simselect.data.numerals import is_number
from simselect.data.table import Table

# Excel writes them in its user's language.
_TRUTHS = dict.fromkeys(["true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"], True)
_TRUTHS |= dict.fromkeys(["false", "falsch", "faux", "falso", "onwaar"], False)


def read_designs(path: Path) -> tuple[list[str] | None, list[dict[str, Any]]]:
    """The names, if a column gives them, and each system's parameters."""
    table = Table(path, needs_header=True)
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
    keys, values = [str(column.header) for column in columns], [_values(table, column) for column in columns]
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
        and len(set(column.counts or ())) == count
        and (column.consecutive or bool(labels))
    )


def _values(table: Table, column: Column) -> list[Any]:
    if all(cell.lower() in _TRUTHS for cell in column.cells):
        return [_TRUTHS[cell.lower()] for cell in column.cells]
    if not column.numeric or not any(map(is_number, column.cells)):
        return [as_name(cell) for cell in column.cells]
    exact = (Decimal(table.numeral(column, place)) for place in range(len(column.cells)))
    return [
        int(value) if value == value.to_integral_value() and abs(value) < 10**19 else float(value)
        for value in exact
    ]
