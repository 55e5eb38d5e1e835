"""Which rows are of one run, and in which order, in a table with many rows for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from procedures.core.wording import listing
from procedures.stats.tally import Floats, Ints
from simselect.data.layout.counters import is_index, is_named_as_run
from simselect.data.layout.several_files import files_column
from simselect.data.tables import words
from simselect.data.tables.codes import are_distinct, combined, count_of
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from workers.errors import InputError


@dataclass(frozen=True)
class Runs:
    systems: Ints  # of each row
    codes: Ints  # each row's run
    order: Ints  # the rows' places, run by run, each from its first step to its last

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.codes)

    @cached_property
    def starts(self) -> Ints:
        """In `order`."""
        return self.sizes.cumsum() - self.sizes

    def vary_in(self, column: Column) -> bool:
        return count_of(self.codes, column.codes) > len(self.sizes)

    def steps(self, values: Floats) -> Floats:
        """From each row of a run to its next."""
        with np.errstate(invalid="ignore"):
            return np.diff(values[self.order])[np.diff(self.codes[self.order]) == 0]


def run_columns(table: DataTable, settings: list[Column]) -> list[Column]:
    """Those that tell a system's runs apart. Rows of two files are never of one run."""
    free = [column for column in table.columns if column not in settings]
    ids = [column for column in free if column.role is Role.REPLICATION]
    if not ids:
        ids = [column for column in free if is_named_as_run(column) and is_index(column, table)]
        _refuse_rivals(table, settings, ids)
    if not ids and files_column(table) is None:
        raise InputError(
            f"{table.source}: reduce is set, but no column is known to say which run each row is of. Name it with "
            "--replication (replication=...). If each system has only one run, simulate more, with other seeds."
        )
    return [*ids, *(column for column in free if column.role in (Role.FILE, Role.SETTING))]


def _refuse_rivals(table: DataTable, settings: list[Column], ids: list[Column]) -> None:
    """Of two columns such as `run` and `iteration`, one may count the steps."""
    if len(ids) < 2:
        return
    known = [column.codes for column in (*settings, *filter(None, [files_column(table)]))]
    counts = [count_of(*known, column.codes) for column in ids]
    together = count_of(*known, *(column.codes for column in ids))
    if together > max(counts) or min(counts) < together == len(table.rows):
        raise InputError(
            f"{table.source}: any of {listing([str(column.header) for column in ids])} could say which run a row is "
            "of. Name the one that does with --replication (replication=...)."
        )


def runs_in_file_order(table: DataTable, settings: list[Column], ids: list[Column]) -> Runs:
    systems = combined(np.zeros(len(table.rows), np.int64), *(column.codes for column in settings))
    codes = combined(systems, *(column.codes for column in ids))
    return Runs(systems, codes, np.argsort(codes, kind="stable"))


def in_time_order(table: DataTable, runs: Runs, times: list[Column]) -> Runs | None:
    """By one of the columns that are headed as times. None if they go back and forth, and may be durations."""
    settle_mark(table, times)
    values = {column: table.values(column) for column in times}
    if not times or any((runs.steps(own) >= 0).all() for own in values.values()):
        return runs
    for column, own in values.items():
        is_shared = count_of(runs.codes, column.codes) > len(runs.sizes) * column.kinds / 2
        numbers_steps = are_distinct(runs.codes, column.codes) and (
            is_shared or not column.is_headed(words.CLOCK)
        )
        if (runs.steps(own) <= 0).all():  # The newest row is first, also among those of one time.
            return replace(runs, order=np.lexsort((-table.places, runs.codes)))
        if numbers_steps:
            return replace(runs, order=np.lexsort((table.needed_values(column, table.places), runs.codes)))
    return None
