"""Finds the columns of a table of output that hold no output: the systems' names, and indexes."""

import re
from dataclasses import replace

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.layout.column import Column, are_distinct, combined, counts_in
from simselect.data.layout.table import DataTable

SYSTEM = re.compile(
    r"(system|scenario|design|alternative|policy|config|configuration|option|treatment)[ _]?(name|id)?|name",
    re.IGNORECASE,
)
PLAINLY_COUNTS = 5  # rows in a row, that output would not count through by chance


def names_column(table: DataTable) -> Column | None:
    for column in table.columns:
        if SYSTEM.fullmatch(column.header or "") and _holds_names(column, table):
            return column
    words = [column for column in table.columns if _holds_words(column, table) and not _labels_rows(column)]
    if words and len(set(words[0].cells)) == len(words[0].cells):
        raise table.error(
            table.rows[0],
            words[0],
            f"{words[0].cells[0][:60]!r} is not a number. Format values as plain numbers. If this column names "
            "the systems, give each system a column instead, or each observation a row",
        )
    return words[0] if words else None


def _holds_words(column: Column, table: DataTable) -> bool:
    """Names may be amounts, such as 10% and 20%, where the output is in another unit."""
    if column.unit and column.few and column is table.columns[0]:
        return all(other.unit != column.unit for other in table.columns[1:])
    return not column.numeric and column.counts is None


def _holds_names(column: Column, table: DataTable) -> bool:
    """A system may be called Treatment or Option too, so numbers have to look like labels."""
    distinct, header = len(set(column.cells)), (column.header or "").lower()
    if distinct == len(column.cells) or not column.numeric:
        return distinct < len(column.cells)
    if 2 * distinct > len(column.cells) + 2:
        return False
    if header == "system":
        return True
    grouped = in_groups(column.codes, stages=1)
    if column.counts is None:
        return grouped
    if header.startswith(("scenario", "config")) or header.endswith("id"):
        return grouped or (distinct > 1 and unlike_the_rest(column, table))
    return distinct > 1 and table.has_fractions


def _labels_rows(column: Column) -> bool:
    """Dates and the like. Bare words, under no header, would be the names of systems."""
    telling = column.header or any(map(str.isdigit, column.cells[0]))
    return column.named_as_index and bool(telling) and len(set(column.cells)) == len(column.cells)


def in_groups(codes: Ints, stages: int) -> bool:
    """Whether a few values each come several times, in a run for each stage or in a cycle, as output would not."""
    sizes = np.unique(codes, return_counts=True)[1]
    if len(sizes) < 2 or sizes.min() < 3:
        return False
    runs = 1 + np.count_nonzero(np.diff(codes))
    return bool(runs <= stages * len(sizes) or (codes[len(sizes) :] == codes[: -len(sizes)]).all())


def unlike_the_rest(column: Column, table: DataTable) -> bool:
    """Whether most other columns hold fractions, or counts that are all far above this one's."""
    others = [
        other for other in table.columns if other is not column and other.cells and not other.named_as_index
    ]
    if 2 * sum(other.counts is None for other in others) >= len(others) > 0:
        return True
    least = min((0 if other.counts is None else other.counts.min() for other in others), default=0)
    return column.counts is not None and bool(least > 2 * column.counts.max() + 2)


def is_index(column: Column, table: DataTable) -> bool:
    counts = column.counts
    if column.named_as_index and column.cells and (column.header or column is table.columns[0]):
        return counts is not None or is_spoiled(column) or not column.numeric
    if counts is None or not column.numeric:
        return counts is not None
    # Output could do the same by chance, so the fewer the rows, the plainer it has to be.
    steps, unlike = np.diff(counts), table.has_fractions
    if column.named_either_way and unlike:
        return True
    if len(steps) and (steps == 1).all():
        return len(counts) >= PLAINLY_COUNTS or (counts[0] in (0, 1) and unlike)
    # Rows may have been deleted; but a table may also have been sorted by a system.
    rising = (steps > 0).all() and (counts[-1] <= 2 * len(counts) or (unlike and column is table.columns[0]))
    shuffled = column.consecutive and (unlike or len(counts) >= 16)
    return len(counts) >= 8 and bool(shuffled or rising)


def is_spoiled(index: Column) -> bool:
    """Whether it counts but for its last few rows, which may hold totals."""
    return counts_in(index.cells[: max(len(index.cells) - 8, 2)]) is not None


def restarts(column: Column, systems: Ints) -> bool:
    """Whether it counts each system's rows from 0 or 1."""
    counts = column.counts
    if counts is None or len(counts) < len(systems) or counts.min() not in (0, 1):
        return False
    return bool((counts - counts.min() < np.bincount(systems)[systems]).all()) and are_distinct(
        systems, column.codes
    )


def replication_numbers(indexes: list[Column], systems: Ints) -> Column | None:
    """Of a table's indexes, the one that puts each system's rows in order, and pairs them with the others'."""
    distinct = {column: are_distinct(systems, column.codes) for column in indexes}
    # The unnamed index of pandas starts again where two frames were joined.
    counters = [
        column for column in indexes if not column.holds_seeds and (column.header != "" or distinct[column])
    ]
    most = 1.1 * np.bincount(systems).max()  # Independent seeds may overlap a little by chance.
    shared = [
        column for column in indexes if column.holds_seeds and distinct[column] and column.kinds <= most
    ]
    found = min(
        counters + shared * bool(systems.max()),
        key=lambda column: (
            not distinct[column],
            column.kinds == len(systems),  # It numbers the rows, and pairs nothing.
            column.holds_seeds,
            not restarts(column, systems),
            column.header == "",
        ),
        default=None,
    )
    return _ranked(found) if found is not None and found.holds_seeds else found


def _ranked(seeds: Column) -> Column:
    """Each seed as the number of the replication that it stands for."""
    numbers = {seed: str(number) for number, seed in enumerate(dict.fromkeys(seeds.cells), 1)}
    return replace(seeds, cells=[numbers[seed] for seed in seeds.cells])


def in_order(table: DataTable, index: Column | None, systems: Ints) -> Ints:
    """The rows' places, system by system, in the order of their replication numbers."""
    if index is None or not (index.numeric or is_spoiled(index)):
        return np.argsort(systems, kind="stable")
    if index.counts is None or len(index.counts) < len(table.rows):
        place = next((j for j, cell in enumerate(index.cells) if counts_in([cell]) is None), len(index.cells))
        raise table.error(
            table.rows[place], index, "this row has no replication number. If it is a total, delete it"
        )
    key = combined(systems, index.codes)
    order = np.argsort(key, kind="stable")
    for at in np.flatnonzero(np.diff(key[order]) == 0)[:1].tolist():
        one, other = order[at : at + 2]
        problem = f"replication {index.counts[one]} is in row {table.rows[one]} too. Keep one"
        raise table.error(table.rows[other], index, problem)
    return order
