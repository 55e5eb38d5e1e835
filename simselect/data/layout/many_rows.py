"""Turns the rows of each run into one, as `reduce` says."""

from dataclasses import replace

import numpy as np

from procedures.stats.tally import Floats
from simselect.data.layout.pooled_runs import check_pooling
from simselect.data.layout.runs import Runs, in_time_order, run_columns, runs_in_file_order
from simselect.data.layout.said import Said
from simselect.data.tables.codes import count_of, occurrences
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from workers.errors import InputError
from workers.reducing import Reduce, Way, gaps_warning, left_out_of_reduce, reduced, reduced_note


def reduce_rows(
    table: DataTable, settings: list[Column], said: Said, reduce: Reduce, is_melted: bool
) -> None:
    """A table that `is_melted` had a row for each metric, so a column that ends early in a run lacks nothing."""
    ids = run_columns(table, settings)
    ways = _ways(table, said, reduce, [*settings, *ids])
    named = [
        column
        for column in ways
        if not isinstance(reduce, str) or column in map(table.column_named, said.metrics)
    ]
    others = [column for column in table.columns if column not in (*settings, *ids, *named)]
    runs = runs_in_file_order(table, settings, ids)
    check_pooling(table, runs, others, ids)
    runs = _in_order(table, runs, others, ways)
    settle_mark(table, [column for column in ways if column.numeric])
    outputs = [*named, *_outputs(table, [column for column in others if column in ways], runs)]
    ways = {column: ways[column] for column in outputs}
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


def _in_order(table: DataTable, runs: Runs, others: list[Column], ways: dict[Column, Way]) -> Runs:
    times = [column for column in others if column.named_as_time and runs.vary_in(column)]
    ordered = in_time_order(table, runs, times)
    if ordered is None and "last" in ways.values():
        table.findings["last rows"] = (
            f"A run's last row is its last in the file, although {times[0].header!r} does not rise from row to row. If "
            "that column is the clock, sort the rows by it."
        )
    return ordered or runs


def _outputs(table: DataTable, columns: list[Column], runs: Runs) -> list[Column]:
    """All but words, clocks and counters."""
    usable = [column for column in columns if column.cells and (column.numeric or column.holds_truths)]
    usable = [column for column in usable if not column.named_as_index]
    free = [column for column in usable if column.role is None and runs.vary_in(column)]
    clocks = [
        column for column in free if column.named_as_time and (runs.steps(table.values(column)) >= 0).all()
    ]
    axes = clocks or [column for column in free if _is_counter(table, column, runs)]
    return [column for column in usable if column not in axes]


def _is_counter(table: DataTable, column: Column, runs: Runs) -> bool:
    """It rises alike in every run, and a running total does not."""
    if not (runs.steps(table.values(column)) > 0).all():
        return False
    positions = occurrences(runs.codes[runs.order])
    return count_of(positions, column.codes[runs.order]) == count_of(positions)


def _reduced(table: DataTable, column: Column, runs: Runs, way: Way, is_melted: bool) -> Column:
    """It keeps one cell of each run, by which a parameter that nobody named is still known for one."""
    values = table.values(column)
    table.refuse_slips(column, values)
    _refuse_infinity(table, column, values)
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


def _refuse_infinity(table: DataTable, column: Column, values: Floats) -> None:
    """Elsewhere it counts as missing, but leaving it out of a run's rows would hide the run's worst."""
    for place in np.flatnonzero(np.isnan(values)).tolist():
        if column.cell(place).lstrip("+-").lower().startswith("inf"):
            raise table.error(column.rows[place], column, "an infinite value cannot be reduced. Correct it")
