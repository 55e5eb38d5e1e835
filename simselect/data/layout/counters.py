"""Finds the columns that count rows or replications, and puts each system's rows in their order."""

from dataclasses import replace

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.tables import words
from simselect.data.tables.codes import are_distinct, combined
from simselect.data.tables.column import Column, Role, counts_in
from simselect.data.tables.table import DataTable

# Rows, over which output would not do so by chance:
PLAINLY_COUNTS = 5  # count up in ones
PLAINLY_RISES = 8  # only rise, or hold a range of whole numbers beside columns of fractions
PLAINLY_SHUFFLED = 16  # hold a range of whole numbers beside columns of counts
MOST_TOTALS = 8  # rows, at the foot of a table
FEWEST_BATCHES = 5  # Fewer numbers under 'batch' could as well be batch sizes.
SEED_OVERLAP = (
    1.1  # Shared seeds are at most this many times as many as one system's. Others overlap by chance.
)


def is_index(column: Column, table: DataTable) -> bool:
    """Whether its header says that it counts, or it plainly counts the table's rows."""
    if column.role is not None:
        return column.role is Role.REPLICATION
    if column.named_as_index and column.cells and (column.header or column is table.columns[0]):
        return column.counts is not None or _is_spoiled(column) or not column.numeric
    if column.counts is None:
        return False
    if not column.numeric:  # They are labels, such as 'Run 3'.
        return True
    if column.named_either_way and table.has_fractions:
        return True
    return _counts_the_rows(column, column.counts, table)


def is_named_as_run(column: Column) -> bool:
    """As `run`, `rep` or `seed` is. A column such as `id` or `row` may count a run's customers."""
    return column.named_as_index and not column.is_headed(words.ROW)


def _counts_the_rows(column: Column, counts: Ints, table: DataTable) -> bool:
    """Output could do the same by chance, so the fewer the rows, the plainer it has to be."""
    steps = np.diff(counts)
    if len(steps) and (steps == 1).all():
        is_telling = table.has_fractions or _is_headed_as_a_count(column)
        return len(counts) >= PLAINLY_COUNTS or (counts[0] in (0, 1) and is_telling)
    if len(counts) < PLAINLY_RISES:
        return False
    if column.consecutive and (table.has_fractions or len(counts) >= PLAINLY_SHUFFLED):
        return True
    # Rows may have been deleted; but a table may also have been sorted by a system.
    has_small_gaps = counts[-1] <= 2 * len(counts)
    leads_fractions = table.has_fractions and column is table.columns[0]
    return bool((steps > 0).all() and (has_small_gaps or leads_fractions))


def _is_spoiled(index: Column) -> bool:
    """Whether it counts but for its last few rows, which may hold totals."""
    return counts_in(index.cells[: max(len(index.cells) - MOST_TOTALS, 2)]) is not None


def restarts(column: Column, systems: Ints) -> bool:
    """Whether it counts each system's rows from 0 or 1."""
    counts = column.counts
    if counts is None or len(counts) < len(systems) or counts.min() not in (0, 1):
        return False
    sizes = np.bincount(systems)
    if column.kinds != sizes.max() or (counts - counts.min() >= sizes[systems]).any():
        return False
    return are_distinct(systems, column.codes)


def could_be_a_parameter(counter: Column) -> bool:
    """A parameter may run 0, 1, 2 as well, so only a header, or labels such as 'Run 3', can show a counter."""
    if not counter.header or counter.named_as_index or not counter.numeric:
        return False
    if counter.named_either_way:
        return counter.word.lower() == "batch" and counter.kinds < FEWEST_BATCHES
    return not _is_headed_as_a_count(counter)


def _is_headed_as_a_count(column: Column) -> bool:
    return column.is_headed(words.REPEAT) or column.named_as_time


def replication_numbers(indexes: list[Column], systems: Ints) -> Column | None:
    """Of a table's indexes, the one that puts each system's rows in order, and pairs them with the others'."""
    for column in indexes:
        if column.role is Role.REPLICATION:
            return _as_said(column, systems)
    usable = [column for column in indexes if _may_number(column, systems)]
    if len(usable) > 1:
        usable.sort(key=lambda column: _drawbacks(column, systems))
    if not usable:
        return None
    return _ranked(usable[0]) if usable[0].holds_seeds else usable[0]


def _as_said(column: Column, systems: Ints) -> Column | None:
    if column.holds_seeds:
        are_independent = are_distinct(systems, column.codes) and not _are_shared(column, systems)
        return None if are_independent else _ranked(column)
    if column.counts is None and not _is_spoiled(column):
        return _ranked(column)
    return column


def _may_number(column: Column, systems: Ints) -> bool:
    if column.holds_seeds:
        return _are_shared(column, systems) and are_distinct(systems, column.codes)
    # The unnamed index of pandas starts again where two frames were joined.
    return column.header != "" or are_distinct(systems, column.codes)


def _are_shared(seeds: Column, systems: Ints) -> bool:
    return bool(systems.max() > 0 and seeds.kinds <= SEED_OVERLAP * np.bincount(systems).max())


def _drawbacks(column: Column, systems: Ints) -> tuple[bool, ...]:
    """The gravest first."""
    repeats = not are_distinct(systems, column.codes)
    pairs_nothing = column.kinds == len(systems)
    return repeats, pairs_nothing, column.holds_seeds, not restarts(column, systems), column.header == ""


def _ranked(labels: Column) -> Column:
    """Each seed or label as the number of the replication that it stands for."""
    numbers = {label: str(number) for number, label in enumerate(dict.fromkeys(labels.cells), 1)}
    if labels.role is Role.REPLICATION:
        numbers[""] = ""
    return replace(labels, cells=[numbers[label] for label in labels.cells])


def has_numbers(index: Column) -> bool:
    """Labels such as dates do not order the rows."""
    return index.numeric or _is_spoiled(index)


def in_order(table: DataTable, index: Column | None, systems: Ints) -> Ints:
    """The rows' places, system by system, in the order of their replication numbers."""
    if index is None or not has_numbers(index):
        return np.argsort(systems, kind="stable")
    if index.counts is None or len(index.counts) < len(table.rows):
        unnumbered = (not cell or counts_in([cell.removeprefix("#")]) is None for cell in index.padded())
        place = next((place for place, lacks in enumerate(unnumbered) if lacks), 0)
        problem = "this row has no replication number. If it is a total, delete it"
        raise table.error(table.rows[place], index, problem)
    return np.argsort(combined(systems, index.codes), kind="stable")


def first_repeat(index: Column | None, systems: Ints, order: Ints) -> tuple[int, int] | None:
    """The places of two rows of one system that have the same replication number."""
    if index is None or not has_numbers(index):
        return None
    is_repeat = (np.diff(index.codes[order]) == 0) & (np.diff(systems[order]) == 0)
    if not is_repeat.any():
        return None
    at = int(is_repeat.argmax())
    return int(order[at]), int(order[at + 1])


def first_gap(index: Column | None, systems: Ints, order: Ints) -> tuple[int, int] | None:
    """The place of a row whose system lacks an earlier replication that others have, and that replication's number."""
    if index is None or index.counts is None or index.kinds == len(order):  # It then pairs nothing.
        return None
    sizes = np.bincount(systems)
    ranks = np.arange(len(order)) - (sizes.cumsum() - sizes).repeat(sizes)
    is_misplaced = index.codes[order] != ranks
    if not is_misplaced.any():
        return None
    at = int(is_misplaced.argmax())
    return int(order[at]), int(index.counts[index.firsts[ranks[at]]])
