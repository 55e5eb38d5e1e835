"""Finds the columns of a table of output that hold no output: the systems' names, and indexes."""

import itertools
import re
from collections import Counter

import numpy as np

from simselect.files.column import Column
from simselect.files.table import Table

_SYSTEM = re.compile(
    r"(system|scenario|design|alternative|policy|config|configuration|option|treatment)[ _]?(name|id)?|name",
    re.IGNORECASE,
)


def names_column(table: Table) -> Column | None:
    for column in table.columns:
        repeats = 0 < 2 * len(set(column.cells)) <= len(column.cells) + 2 or not column.numeric
        plausible = not column.numeric or column.header == "system" or _in_groups(column)
        if (
            _SYSTEM.fullmatch(column.header or "")
            and repeats
            and plausible
            and len(set(column.cells)) < len(column.cells)
        ):
            return column
    words = [
        column
        for column in table.columns
        if not column.numeric and not column.counts and not _labels_rows(column)
    ]
    if words and len(set(words[0].cells)) == len(words[0].cells):
        raise table.error(
            table.rows[0],
            words[0],
            f"{words[0].cells[0][:60]!r} is not a number. Format values as plain numbers. If this column names "
            "the systems, give each system a column instead, or each observation a row",
        )
    if len(words) > 1:
        raise table.error(
            table.top, words[1], f"this holds words, as does {words[0]}. Head the systems' one 'system'"
        )
    has_fractions = any(column.counts is None for column in table.columns)
    for column in table.columns if has_fractions and not words else ():
        if _in_groups(column) and not column.named_as_index:
            raise table.error(
                table.top,
                column,
                "this could number the systems, or be one's output. If it numbers them, head it 'system'; "
                "if not, pass a mapping from Python",
            )
    return words[0] if words else None


def _labels_rows(column: Column) -> bool:
    return column.named_as_index and len(set(column.cells)) == len(column.cells)


def _in_groups(column: Column) -> bool:
    """Whether a few values each come several times, all in runs or all in a cycle, as output would not."""
    cells, sizes = column.cells, Counter(column.cells)
    if len(sizes) < 2 or min(sizes.values()) < 3:
        return False
    return len(list(itertools.groupby(cells))) == len(sizes) or cells[len(sizes) :] == cells[: -len(sizes)]


def is_index(column: Column, table: Table) -> bool:
    counts = column.counts
    if column.named_as_index and column.cells and (column.header or column is table.columns[0]):
        # One that is spoiled, say by a row of totals, is still no system.
        spoiled = Column(0, None, column.cells[: max(len(column.cells) - 5, 2)]).counts is not None
        return counts is not None or spoiled or not column.numeric
    if not counts:
        return False
    steps = set(np.diff(counts).tolist())
    # Output could do the same by chance, so the fewer the rows, the plainer it has to be.
    if steps == {1} and counts[0] in (0, 1):
        return len(counts) >= 5 or not column.numeric or any(other.counts is None for other in table.columns)
    consecutive = len(set(counts)) == len(counts) == max(counts) - min(counts) + 1
    rising = column is table.columns[0] and min(steps, default=0) > 0
    return (len(counts) >= 8 and (consecutive or rising)) or not column.numeric


def restarts(column: Column, groups: dict[str, list[int]]) -> bool:
    """Whether it counts each system's rows from 0 or 1."""
    counts = column.counts
    if counts is None or len(counts) < sum(map(len, groups.values())) or min(counts) not in (0, 1):
        return False
    least = min(counts)
    return all(
        sorted(counts[place] for place in places) == list(range(least, least + len(places)))
        for places in groups.values()
    )
