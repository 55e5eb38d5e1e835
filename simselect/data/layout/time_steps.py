"""Keeps the last row of each run, in a table with a row for each time step."""

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.layout.counters import is_index
from simselect.data.layout.simulators import mesa_agents
from simselect.data.tables import words
from simselect.data.tables.codes import are_distinct, combined, count_of
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from workers.reducing import UNREDUCED


def keep_last_steps(table: DataTable, settings: list[Column]) -> None:
    time = _time_column(table, settings)
    if time is None:
        return
    runs = _runs(table, settings, time)
    if runs is None:
        _refuse_an_axis(table, settings, time)
        return
    settle_mark(table, [time])
    steps = table.needed_values(time, table.places)
    last = np.full(runs.max() + 1, -np.inf)
    np.maximum.at(last, runs, steps)
    is_last = steps == last[runs]
    # Output that is called time is no axis: the rows then repeat a run for another reason, such as a hidden setting.
    if is_last.all() or not (time.named_as_step or time.few):
        return
    ends = f"{last.min():g} to {last.max():g}" if np.ptp(last) else f"{last.min():g}"
    table.notes.append(f"a row for each step in {time}, of which each run's last is used, at {ends}")
    table.findings[f"{UNREDUCED}steps"] = (
        f"Each run has several rows, and only its last is used, where {time.header!r} is {ends}. To use all of them, "
        "or to say that the last is meant, give --reduce (reduce=...): mean, sum, last, max or min."
    )
    if not time.named_as_step:
        table.columns.remove(time)
    table.keep_rows(np.flatnonzero(is_last))


def _time_column(table: DataTable, settings: list[Column]) -> Column | None:
    named = [column for column in table.columns if column.named_as_time and column not in settings]
    times = [column for column in named if column.few or column.counts is not None]
    return min(times, key=lambda column: (not column.named_as_step, not column.few), default=None)


def _runs(table: DataTable, settings: list[Column], time: Column) -> Ints | None:
    """Each row's run, if a column numbers them. Settings that were not named count too, so that none is lost."""
    others = [column for column in table.columns if column is not time and column not in settings]
    ids = [column for column in others if _numbers_runs(column, table)]
    if not ids:
        return None
    runs = combined(*(column.codes for column in (*settings, *ids)))
    agents = mesa_agents(table)
    for column in others:
        if are_distinct(runs, time.codes):
            break
        if column.few and column is not agents:
            # A setting has each of its values at every step of a run; output does not.
            finer = combined(runs, column.codes)
            if _all_have_the_first_step(finer, time):
                runs = finer
    return runs


def _numbers_runs(column: Column, table: DataTable) -> bool:
    if not column.header or not column.named_as_index or not is_index(column, table):
        return False
    is_said_to = column.role is Role.REPLICATION or column.word.lower().startswith("run")
    return is_said_to or column.kinds < len(table.rows)


def _all_have_the_first_step(runs: Ints, time: Column) -> bool:
    first_step = time.codes[0] if time.counts is None else 0
    return len(np.unique(runs[time.codes == first_step])) == runs.max() + 1


def _refuse_an_axis(table: DataTable, settings: list[Column], time: Column) -> None:
    if _is_axis(time, settings):
        problem = (
            "the rows look like time steps, which are no replications, and no column says which run each is of. "
            "Name that column with --replication, and say how to combine a run's rows with --reduce. If each system "
            "has only one run, simulate more, with other seeds"
        )
        raise table.error(table.top, time, problem)


def _is_axis(time: Column, settings: list[Column]) -> bool:
    """Whether every system has the same few times, or its times only rise. A day may well be a replication."""
    if time.kinds < 2 or time.is_headed(words.PERIOD):
        return False
    systems = combined(np.zeros_like(time.codes), *(column.codes for column in settings))
    has_all = count_of(systems, time.codes) == count_of(systems) * time.kinds
    if time.counts is None or len(time.counts) < len(systems):
        return has_all and bool(settings)
    gaps = np.diff(np.unique(time.counts))
    is_regular = time.kinds > 2 and gaps.min() == gaps.max()
    return time.named_as_step or bool(has_all and is_regular)
