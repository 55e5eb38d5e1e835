"""Gives each metric a column, in a table where one column names the metrics and another has their values."""

from collections.abc import Sequence

import numpy as np

from procedures.core.wording import listing
from simselect.data.layout.counters import is_index
from simselect.data.tables import words
from simselect.data.tables.codes import combined, count_of, first_places, occurrences
from simselect.data.tables.column import Column, as_name
from simselect.data.tables.table import DataTable


def unmelt(table: DataTable, settings: list[Column], metrics: Sequence[str]) -> bool:
    """Return whether there is a column of names, known by its header or because it holds one of the `metrics`."""
    free = [column for column in table.columns if column not in settings and column.role is None]
    labels = [column for column in free if not column.numeric]
    naming = next((column for column in labels if column.is_headed(words.METRIC) and column.kinds > 1), None)
    wanted = None
    if naming is None:
        wanted = {name.casefold() for name in metrics if table.column_named(name) is None}
        naming = next((column for column in labels if wanted and _holds_any(column, wanted)), None)
    if naming is None:
        return False
    values = values_column(free)
    keys = [column for column in table.columns if column not in (naming, values) and _is_key(column, naming)]
    if not settings and all(is_index(column, table) for column in keys):
        return False  # It is all that could name the systems, as after melting a column for each.
    if values is None:
        problem = "the rows hold different metrics. Head their values' column 'value', or give each a column"
        raise table.error(table.top, naming, problem)
    table.notes.append(f"{naming} names the metrics")
    for column in table.columns:
        if column not in (naming, values, *keys):
            table.leave_out(column)
    table.columns = [*keys, naming, values]
    if wanted:  # The other rows need not be of the same shape.
        codes = [code for code, level in enumerate(naming.levels) if level.casefold() in wanted]
        if others := [level for level in naming.levels if level and level.casefold() not in wanted]:
            table.tell("metrics", f"The rows for {listing(others)} are left out.")
        table.keep_rows(np.flatnonzero(np.isin(naming.codes, codes)))
    _spread(table)
    return True


def values_column(columns: list[Column]) -> Column | None:
    return next((column for column in columns if column.is_headed(words.VALUE) and column.numeric), None)


def _holds_any(column: Column, names: set[str]) -> bool:
    return any(level.casefold() in names for level in column.levels)


def _is_key(column: Column, naming: Column) -> bool:
    """Whether it says which run a row is of. One that goes with the metric, such as its unit, does not."""
    is_counter = bool(column.header) and column.named_as_index and column.kinds < len(column.rows)
    if not column.few and not is_counter:
        return False
    return column.kinds == 1 or count_of(naming.codes, column.codes) > naming.kinds


def _spread(table: DataTable) -> None:
    """Its last two columns are the metrics' names and their values."""
    *keys, naming, values = table.columns
    key = combined(np.zeros_like(naming.codes), *(column.codes for column in keys))
    runs = combined(key, occurrences(combined(key, naming.codes)))
    firsts = np.sort(first_places(runs))
    new_places = np.argsort(runs[firsts])[runs]
    columns = [column.at(firsts) for column in keys]
    for code, metric in enumerate(naming.levels):
        own = np.flatnonzero(naming.codes == code)
        cells = [""] * len(firsts)
        for place, new_place in zip(own.tolist(), new_places[own].tolist()):
            cells[new_place] = values.cell(place)
        rows = table.rows[firsts]
        rows[new_places[own]] = table.rows[own]
        columns.append(Column(values.number, as_name(metric), cells, rows))
    table.rows = table.rows[firsts]
    table.columns = columns
