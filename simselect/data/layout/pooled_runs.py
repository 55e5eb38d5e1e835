"""Finds signs that the rows of several runs would be reduced as one.

Runs of two systems have the same number. So if a parameter is left out of `by`, nothing keeps their rows apart. But
each sign could also be the doing of one run, as with a ward or a phase, so only the plainest is refused.
"""

import numpy as np

from procedures.core.wording import listing
from procedures.stats.tally import Ints
from simselect.data.layout.counters import is_named_as_run
from simselect.data.layout.runs import Runs
from simselect.data.tables.codes import are_distinct, combined, count_of, first_places, in_blocks, is_even
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable
from workers.platforms import command_line

MOST_VALUES = 8  # of a column that gets a warning. More are likely customers, agents or output.


def check_pooling(table: DataTable, runs: Runs, others: list[Column], ids: list[Column]) -> None:
    """`runs` are in the order of the file. `others` are the columns to which the user has given no part."""
    dividers = [column for column in others if _may_be_a_parameter(column, runs)]
    for column in dividers:
        parts = combined(runs.codes, column.codes)
        has_all = _has_every_value_in_every_run(column, runs)
        has_rows = bool(np.bincount(parts).min() > 1)
        is_in_blocks = has_rows and in_blocks(parts[runs.order])
        if is_in_blocks and has_all and not any(own.role is Role.REPLICATION for own in ids):
            raise table.error(table.top, column, _refusal(column, ids))
        leads = any(column.number < own.number for own in ids) and _is_left_of_the_output(column, table)
        is_regular = has_all and ((leads or is_even(parts, 2)) if has_rows else not in_blocks(runs.codes))
        if column.kinds > MOST_VALUES and not (is_in_blocks and has_all):
            continue
        if is_in_blocks or is_regular or any(_restarts(counter, runs, parts) for counter in table.columns):
            table.findings[f"pooled {column.header}"] = (
                f"Rows with {listing(column.levels)} in the column {column.header!r} were reduced together. If that is "
                "a parameter, or says what a row measures, list it in --by (by=...)."
            )
    for step in (column for column in others if column.named_as_step):
        parting = [step, *dividers, *(column for column in others if column.named_as_index and column.few)]
        is_explained = any(are_distinct(runs.codes, step.codes, column.codes) for column in parting)
        if not is_explained and _goes_back(step, runs):
            table.findings["pooled steps"] = (
                f"The column {step.header!r} starts again within a run, so two runs may have one number, and were "
                "reduced together. Number them apart."
            )


def _may_be_a_parameter(column: Column, runs: Runs) -> bool:
    is_free = column.role is None and not column.named_as_time and not column.named_as_index
    return is_free and column.few and runs.vary_in(column)


def _is_left_of_the_output(column: Column, table: DataTable) -> bool:
    return not any(other.is_measured for other in table.columns if other.number < column.number)


def _has_every_value_in_every_run(column: Column, runs: Runs) -> bool:
    """Of those that the run's system has."""
    values = np.bincount(runs.systems[first_places(combined(runs.systems, column.codes))])
    return bool(count_of(runs.codes, column.codes) == values[runs.systems[first_places(runs.codes)]].sum())


def _restarts(counter: Column, runs: Runs, parts: Ints) -> bool:
    """Whether it counts the rows of each part of a run, from the same number."""
    if counter.counts is None or len(counter.counts) < len(parts) or are_distinct(runs.codes, counter.codes):
        return False
    starts = np.count_nonzero(counter.counts == counter.counts.min())
    return starts == count_of(parts) and are_distinct(parts, counter.codes)


def _goes_back(step: Column, runs: Runs) -> bool:
    if step.counts is None or len(step.counts) < len(runs.codes):
        return False
    return bool((runs.steps(step.counts.astype(float)) < 0).any())


def _refusal(column: Column, ids: list[Column]) -> str:
    run = next(filter(is_named_as_run, ids), None)
    name = command_line([run.header]) if run and run.number else "file"
    return (
        f"every run has rows for {listing(column.levels)}, so this may be a parameter, whose runs must not be reduced "
        f"together. If it is, list it in --by. If it is not, say --replication {name}"
    )
