"""Refuses what would pass for output and is not: totals, helper columns, a table on its side."""

import re

import numpy as np

from procedures.stats.tally import Floats
from simselect.data.layout.column import NUMBERED, Column
from simselect.data.layout.column_roles import PLAINLY_COUNTS, SYSTEM
from simselect.data.layout.table import DataTable

_DERIVED = re.compile(r"diff(erence)?|total|sum|mean|average|avg|sd|std?\.? ?dev\.?", re.IGNORECASE)


def refuse_transposed(table: DataTable) -> None:
    """Systems may be called Run 1 or Batch 20, but not if the rows have names too; and never Rep 1."""
    first, *rest = table.columns
    named = (not first.numeric and first.counts is None) or SYSTEM.fullmatch(first.header or "")
    numbered = [str(column.header) for column in rest if NUMBERED.fullmatch(column.header or "")]
    plain = any(header.lower().startswith("rep") for header in numbered)
    if len(numbered) > 1 and (named or plain) and len(set(first.cells)) == len(first.cells):
        problem = "the columns look like replications. Transpose the table, to give each system a column"
        raise table.error(table.top, None, problem)


def refuse_derived_columns(table: DataTable, systems: list[Column]) -> None:
    for column in systems[2:]:
        if _DERIVED.fullmatch(column.header or ""):
            problem = "this looks calculated from the others. Delete it, or rename it if it is a system"
            raise table.error(table.top, column, problem)


def refuse_totals(table: DataTable, columns: list[Floats]) -> None:
    """One of the last rows holds each column's sum or standard deviation; or its mean, below an empty row."""
    rows = table.rows
    for end in range(max(len(rows) - 4, 3), len(rows)):
        if len(columns) < 2 or any(len(values) <= end for values in columns):
            return
        block = np.array([values[: end + 1] for values in columns])
        above, row = block[:, :-1], block[:, -1]
        outside = ((row < above.min(axis=1)) | (row > above.max(axis=1))).all()
        apart = rows[end] - rows[end - 1] > 1 == rows[end - 1] - rows[end - 2]
        # Each with a tolerance that output is unlikely to meet by chance. A row of means may come before the sd.
        summaries = [(above.sum(axis=1), 1e-3)] if outside or np.abs(row).min() > 1 else []
        summaries += [(above.mean(axis=1), 5e-3)] if apart else []
        summaries += [
            (data.std(axis=1, ddof=1), 1e-2 if outside else 1e-7) for data in (above, above[:, :-1])
        ]
        if row.all() and any(np.allclose(row, value, rtol=rtol, atol=0) for value, rtol in summaries):
            problem = "this looks like a row of totals, means or standard deviations. Delete all such rows"
            raise table.error(rows[end], None, problem)


def refuse_doubtful_index(table: DataTable, indexes: list[Column]) -> None:
    """A system's output may happen to count up, and its header then looks like the other systems'."""
    headers = [re.sub(r"\d+|\b\w$", "#", column.header or "") for column in table.columns]
    for column in indexes:
        if column.named_as_index or not column.numeric or column.named_either_way or column.header is None:
            continue
        is_sibling = headers.count(headers[table.columns.index(column)]) > 1
        if is_sibling or (len(table.rows) < PLAINLY_COUNTS and not column.named_as_time):
            problem = (
                "this could count the rows, or be a system's output. If it counts them, head it 'rep'; if not, pass a "
                "mapping from Python"
            )
            raise table.error(table.top, column, problem)
