"""Finds the columns of a table of output that hold no output: the systems' names, and indexes."""

import itertools
import re
from collections import Counter
from dataclasses import replace

import numpy as np

from simselect.data.column import Column
from simselect.data.table import Table

SYSTEM = re.compile(
    r"(system|scenario|design|alternative|policy|config|configuration|option|treatment)[ _]?(name|id)?|name",
    re.IGNORECASE,
)


def names_column(table: Table) -> Column | None:
    for column in table.columns:
        if SYSTEM.fullmatch(column.header or "") and _holds_names(column, table):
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
    for column in table.columns[:8] if not words else ():  # Labels come early.
        grouped = in_groups(column.cells, stages=2 if column.counts else 1) and _unlike_the_rest(
            column, table
        )
        named = SYSTEM.fullmatch(column.header or "") and in_groups(column.cells, stages=1)
        if named or (grouped and not column.named_as_index):
            raise table.error(
                table.top,
                column,
                "this could number the systems, or be one's output. If it numbers them, head it 'system'; "
                "if not, pass a mapping from Python",
            )
    return words[0] if words else None


def _holds_names(column: Column, table: Table) -> bool:
    """A system may be called Treatment or Option too, so numbers have to look like labels."""
    distinct, header = len(set(column.cells)), (column.header or "").lower()
    if distinct == len(column.cells) or not column.numeric:
        return distinct < len(column.cells)
    if 2 * distinct > len(column.cells) + 2:
        return False
    if header == "system":
        return True
    grouped = in_groups(column.cells, stages=1)
    if column.counts is None:
        return grouped
    if header.startswith(("scenario", "config")) or header.endswith("id"):
        return grouped or (distinct > 1 and _unlike_the_rest(column, table))
    return distinct > 1 and table.has_fractions


def _labels_rows(column: Column) -> bool:
    """Dates and the like. Bare words, under no header, would be the names of systems."""
    telling = column.header or any(map(str.isdigit, column.cells[0]))
    return column.named_as_index and bool(telling) and len(set(column.cells)) == len(column.cells)


def in_groups(cells: list[str], stages: int) -> bool:
    """Whether a few values each come several times, in a run for each stage or in a cycle, as output would not."""
    sizes = Counter(cells)
    if len(sizes) < 2 or min(sizes.values()) < 3:
        return False
    runs = len(list(itertools.groupby(cells)))
    return runs <= stages * len(sizes) or cells[len(sizes) :] == cells[: -len(sizes)]


def _unlike_the_rest(column: Column, table: Table) -> bool:
    """Whether most other columns hold fractions, or counts that are all far above this one's."""
    others = [
        other for other in table.columns if other is not column and other.cells and not other.named_as_index
    ]
    if 2 * sum(other.counts is None for other in others) >= len(others) > 0:
        return True
    least = min((min(other.counts or [0]) for other in others), default=0)
    return column.counts is not None and least > 2 * max(column.counts) + 2


def is_index(column: Column, table: Table) -> bool:
    counts = column.counts
    if column.named_as_index and column.cells and (column.header or column is table.columns[0]):
        return counts is not None or is_spoiled(column) or not column.numeric
    if not counts or not column.numeric:
        return bool(counts)
    # Output could do the same by chance, so the fewer the rows, the plainer it has to be.
    steps, unlike = set(np.diff(counts).tolist()), table.has_fractions
    if column.named_either_way and unlike:
        return True
    if steps == {1}:
        return len(counts) >= 5 or (counts[0] in (0, 1) and unlike)
    # Rows may have been deleted; but a table may also have been sorted by a system.
    rising = min(steps, default=0) > 0 and (
        counts[-1] <= 2 * len(counts) or (unlike and column is table.columns[0])
    )
    shuffled = column.consecutive and (unlike or len(counts) >= 16)
    return len(counts) >= 8 and (shuffled or rising)


def is_spoiled(index: Column) -> bool:
    """Whether it counts but for its last few rows, which may hold totals."""
    return Column(0, None, index.cells[: max(len(index.cells) - 8, 2)]).counts is not None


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


def replication_numbers(indexes: list[Column], groups: dict[str, list[int]]) -> Column | None:
    """Of a table's indexes, the one that puts each group's rows in order, and pairs them with the others'."""

    def distinct(column: Column) -> bool:
        cells = column.cells + [""] * max(map(max, groups.values()))
        return all(len({cells[place] for place in places}) == len(places) for places in groups.values())

    # The unnamed index of pandas starts again where two frames were joined.
    counters = [
        column for column in indexes if not column.holds_seeds and (column.header != "" or distinct(column))
    ]
    seeds = [_ranked(column) for column in indexes if column.holds_seeds and distinct(column)]
    rows = sum(map(len, groups.values()))
    most = 1.1 * max(map(len, groups.values()))  # Independent seeds may overlap a little by chance.
    shared = [column for column in seeds if len(groups) > 1 and len(set(column.cells)) <= most]
    return min(
        counters + shared,
        key=lambda column: (
            not distinct(column),
            len(set(column.cells)) == rows,  # It numbers the rows, and pairs nothing.
            column.holds_seeds,
            not restarts(column, groups),
        ),
        default=None,
    )


def _ranked(seeds: Column) -> Column:
    """Each seed as the number of the replication that it stands for."""
    numbers = {seed: str(number) for number, seed in enumerate(dict.fromkeys(seeds.cells), 1)}
    return replace(seeds, cells=[numbers[seed] for seed in seeds.cells])
