"""Refuses what would pass for output and is not: totals, helper columns, mixed metrics, a table on its side."""

import re
from collections import Counter

import numpy as np

from procedures.tally import Floats
from simselect.data.column import NUMBERED, Column
from simselect.data.column_roles import SYSTEM, in_groups
from simselect.data.table import Table

_METRIC = re.compile(r"metric|variable|measure|kpi|response|statistic", re.IGNORECASE)
_DERIVED = re.compile(r"diff(erence)?|total|sum|mean|average|avg|sd|std?\.? ?dev\.?", re.IGNORECASE)


def refuse_transposed(table: Table) -> None:
    """Systems may be called Run 1 or Batch 20, but not if the rows have names too; and never Rep 1."""
    first, *rest = table.columns
    named = not (first.numeric or first.counts) or SYSTEM.fullmatch(first.header or "")
    numbered = [str(column.header) for column in rest if NUMBERED.fullmatch(column.header or "")]
    plain = any(header.lower().startswith("rep") for header in numbered)
    if len(numbered) > 1 and (named or plain) and len(set(first.cells)) == len(first.cells):
        problem = "the columns look like replications. Transpose the table, to give each system a column"
        raise table.error(table.top, None, problem)


def refuse_derived_columns(table: Table, systems: list[Column]) -> None:
    for column in systems[2:]:
        if _DERIVED.fullmatch(column.header or ""):
            problem = "this looks calculated from the others. Delete it, or rename it if it is a system"
            raise table.error(table.top, column, problem)


def refuse_totals(table: Table, columns: list[Floats]) -> None:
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


def refuse_stacked(table: Table, columns: list[Column], groups: dict[str, list[int]], numbered: bool) -> None:
    """A column that divides each system's rows evenly, unless replication numbers tell them apart."""
    for column in (column for column in columns if len(column.cells) == len(table.rows)):
        parts = {tuple(column.cells[place] for place in places) for places in groups.values()}
        # A setting follows a pattern, as a metric with two values would not.
        alike, grouped = len(parts) == 1, all(in_groups(list(part), stages=1) for part in parts)
        patterned = (alike and grouped) if column.numeric else (alike or grouped)
        divides = not numbered and patterned and all(map(_even, parts))
        if divides or (
            _METRIC.fullmatch(column.header or "") and not column.numeric and len(set(column.cells)) > 1
        ):
            problem = (
                "the rows hold different metrics or settings. Give each metric a column, and each setting its "
                "own system name; or delete this column if it does not matter"
            )
            raise table.error(table.top, column, problem)


def _even(cells: tuple[str, ...]) -> bool:
    sizes = set(Counter(cells).values())
    return len(sizes) == 1 and 1 < min(sizes) < len(cells)
