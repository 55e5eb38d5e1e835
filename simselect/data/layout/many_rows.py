"""Turns the rows of each run into one, as `reduce` says."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from procedures.core.wording import listing
from procedures.stats.tally import Ints
from simselect.data.layout.counters import is_index, is_named_as_run
from simselect.data.layout.said import Said
from simselect.data.layout.several_files import files_column
from simselect.data.layout.simulators import keep_one_mesa_agent_a_step
from simselect.data.layout.time_steps import time_column
from simselect.data.tables.codes import are_distinct, combined, count_of, is_even, occurrences
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from workers.errors import InputError
from workers.platforms import command_line
from workers.reducing import Reduce, Way, gaps_warning, left_out_of_reduce, reduced, reduced_note

MOST_SETTINGS = 8  # values of a column that alternate within a run. More are likely customers or agents.


@dataclass(frozen=True)
class _Runs:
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


def reduce_rows(
    table: DataTable, settings: list[Column], said: Said, reduce: Reduce, is_melted: bool
) -> None:
    """A table that `is_melted` had a row for each metric, so a column that ends early in a run lacks nothing."""
    keep_one_mesa_agent_a_step(table)
    settings = [column for column in table.columns if _is_among(column, settings)]
    ids = _run_columns(table, settings)
    ways = _ways(table, said, reduce, [*settings, *ids])
    named = [
        column
        for column in ways
        if not isinstance(reduce, str) or column in map(table.column_named, said.metrics)
    ]
    runs = _runs(table, settings, ids, named)
    others = [column for column in table.columns if column not in (*settings, *ids, *named)]
    _refuse_settings(table, runs, others, ids)
    settle_mark(table, [column for column in ways if column.numeric])
    ways = {column: way for column, way in ways.items() if column in named or _is_output(table, column, runs)}
    in_file_order = np.argsort(runs.order[runs.starts])
    firsts = runs.order[runs.starts][in_file_order]
    columns = []
    for column in table.columns:
        if column in ways:
            columns.append(_reduced(table, column, runs, ways[column], is_melted).at(in_file_order))
        elif not runs.vary_in(column):
            columns.append(column.at(firsts))
        elif not column.named_as_index:
            table.leave_out(column)
    table.notes.append(f"{len(table.rows):,} rows reduced to {len(firsts):,}")
    table.findings |= reduced_note(reduce)
    table.rows = table.rows[firsts]
    table.columns = columns


def _is_among(column: Column, earlier: list[Column]) -> bool:
    return any((column.number, column.header) == (other.number, other.header) for other in earlier)


def _run_columns(table: DataTable, settings: list[Column]) -> list[Column]:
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
    known = [column.codes for column in (*settings, *filter(None, [files_column(table)]))]
    counts = [count_of(*known, column.codes) for column in ids]
    if len(set(counts)) < 2 and len(ids) < 2:
        return
    together = count_of(*known, *(column.codes for column in ids))
    if together > max(counts) or min(counts) < together == len(table.rows):
        raise InputError(
            f"{table.source}: any of {listing([str(column.header) for column in ids])} could say which run a row is "
            "of. Name the one that does with --replication (replication=...)."
        )


def _ways(table: DataTable, said: Said, reduce: Reduce, fixed: list[Column]) -> dict[Column, Way]:
    if isinstance(reduce, str):
        return {column: reduce for column in table.columns if column not in fixed}
    ways = {table.required_column(name, "reduce"): way for name, way in reduce.items()}
    if clash := next((column for column in ways if column in fixed), None):
        raise InputError(
            f"reduce names {clash.header!r}, but that says which system or run a row is of. Leave it out."
        )
    for name in said.metrics:
        column = table.column_named(name)
        if column is not None and column not in (*ways, *fixed):
            raise left_out_of_reduce(name)
    return ways


def _runs(table: DataTable, settings: list[Column], ids: list[Column], named: list[Column]) -> _Runs:
    """A run's rows are in the order of the file, unless a column numbers its steps."""
    systems = combined(np.zeros(len(table.rows), np.int64), *(column.codes for column in settings))
    codes = combined(systems, *(column.codes for column in ids))
    time = time_column(table, [*settings, *named])
    if time is None or not are_distinct(codes, time.codes):
        return _Runs(systems, codes, np.argsort(codes, kind="stable"))
    settle_mark(table, [time])
    return _Runs(systems, codes, np.lexsort((table.needed_values(time, table.places), codes)))


def _is_output(table: DataTable, column: Column, runs: _Runs) -> bool:
    """Words, counters and clocks are not. A counter rises alike in every run, and a running total does not."""
    if not column.cells or column.named_as_index or not (column.numeric or column.holds_truths):
        return False
    if column.role is Role.OUTPUT or not runs.vary_in(column):
        return True
    is_within_a_run = np.diff(runs.codes[runs.order]) == 0
    with np.errstate(invalid="ignore"):
        steps = np.diff(table.values(column)[runs.order])[is_within_a_run]
    if column.named_as_time:
        return not (steps >= 0).all()
    positions = occurrences(runs.codes[runs.order])
    return not ((steps > 0).all() and count_of(positions, column.codes[runs.order]) == count_of(positions))


def _reduced(table: DataTable, column: Column, runs: _Runs, way: Way, is_melted: bool) -> Column:
    """It keeps one cell of each run, by which a parameter that nobody named is still known for one."""
    values = table.values(column)
    table.refuse_slips(column, values)
    values = values[runs.order]
    is_missing = np.isnan(values)
    places = np.arange(len(values))
    ends = runs.starts + runs.sizes - 1
    last_filled = np.maximum.reduceat(np.where(is_missing, -1, places), runs.starts)
    shown = np.where(last_filled < 0, ends, last_filled)
    if way == "last":
        shown = shown if is_melted else ends
        numbers = values[shown]
    else:
        numbers = reduced(values, runs.starts, way)
        if not is_melted and (is_missing & (last_filled >= 0).repeat(runs.sizes)).any():
            table.findings |= gaps_warning(column.header or str(column.number))
    role = Role.OUTPUT if runs.vary_in(column) else column.role
    return replace(column.at(runs.order[shown]), role=role, reduced=numbers)


def _refuse_settings(table: DataTable, runs: _Runs, others: list[Column], ids: list[Column]) -> None:
    """Runs of two systems have the same number, so they would be reduced together if a parameter is not in `by`."""
    is_said = any(column.role is Role.REPLICATION for column in ids)
    for column in others:
        if not _has_every_value_in_every_run(column, runs):
            continue
        parts = combined(runs.codes, column.codes)
        in_file = parts[np.argsort(runs.codes, kind="stable")]
        is_in_blocks = 1 + np.count_nonzero(np.diff(in_file)) == count_of(parts)
        values = f"every run has rows for {listing(column.levels)}"
        if is_in_blocks and not is_said:
            run = next(filter(is_named_as_run, ids), None)
            name = command_line([run.header]) if run and run.number else "file"
            problem = (
                f"{values}, so this may be a parameter, whose runs must not be reduced together. If it is, list it in "
                f"--by. If it is not, say --replication {name}"
            )
            raise table.error(table.top, column, problem)
        leads = any(column.number < own.number for own in ids)
        if is_in_blocks or (column.kinds <= MOST_SETTINGS and (leads or is_even(parts, 2))):
            table.findings[f"pooled {column.header}"] = (
                f"In the column {column.header!r}, {values}, and they were reduced together. If it is a parameter, or "
                "says what a row measures, list it in --by (by=...)."
            )


def _has_every_value_in_every_run(column: Column, runs: _Runs) -> bool:
    """Of those that the run's system has, and each in several rows."""
    if column.role is not None or column.named_as_time or column.named_as_index:
        return False
    if not column.few or not runs.vary_in(column):
        return False
    parts = combined(runs.codes, column.codes)
    in_systems = combined(runs.systems, column.codes)
    values = np.bincount(runs.systems[np.unique(in_systems, return_index=True)[1]])
    expected = values[runs.systems[runs.order[runs.starts]]].sum()
    return bool(count_of(parts) == expected and np.bincount(parts).min() > 1)
