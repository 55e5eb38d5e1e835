"""Brings a table to a row for each run: from a row for each metric, for each time step, or for each agent."""

import re

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.layout.column import Column, are_distinct, as_name, combined
from simselect.data.layout.column_roles import is_index
from simselect.data.layout.table import DataTable

_METRIC = re.compile(
    r"(metric|variable|measure|kpi|response|statistic|indicator|reporter)([ _]?name)?", re.IGNORECASE
)
_VALUE = re.compile(r"(\w+[ _])?values?|val|result|y", re.IGNORECASE)
_AGENT = re.compile(r"agent[ _]?id", re.IGNORECASE)
_AXIS = re.compile(r"(sim(ulation)?[ _]?)?(time|t|clock)", re.IGNORECASE)  # A day may well be a replication.


def unmelt(table: DataTable, settings: list[Column]) -> None:
    """Give each metric a column, if one column names the metrics and another has their values."""
    free = [column for column in table.columns if column not in settings]
    naming = next((c for c in free if _METRIC.fullmatch(c.word) and not c.numeric and c.kinds > 1), None)
    if naming is None:
        return
    values = next((column for column in free if _VALUE.fullmatch(column.word) and column.numeric), None)
    rest = [column for column in table.columns if column not in (naming, values)]
    keys = [
        c for c in rest if c.few and (c.kinds == 1 or combined(naming.codes, c.codes).max() >= naming.kinds)
    ]
    if all(is_index(column, table) for column in keys if column not in settings) and not settings:
        return  # It is all that could name the systems, as after melting a column for each.
    if values is None:
        problem = "the rows hold different metrics. Head their values' column 'value', or give each a column"
        raise table.error(table.top, naming, problem)
    key = combined(*(column.codes for column in keys))
    runs = combined(key, _occurrence(combined(key, naming.codes)))
    firsts = np.sort(np.unique(runs, return_index=True)[1])
    place_of_run = np.argsort(runs[firsts])
    columns = [column.at(firsts) for column in keys]
    for first in np.unique(naming.codes, return_index=True)[1].tolist():
        cells, rows = [""] * len(firsts), table.rows[firsts]
        for row in np.flatnonzero(naming.codes == naming.codes[first]).tolist():
            place = place_of_run[runs[row]]
            cells[place], rows[place] = values.cell(row), table.rows[row]
        columns.append(Column.of(values.number, as_name(naming.cell(first)), cells, rows))
    table.notes += [
        f"{naming} names the metrics",
        *(f"{column} ignored" for column in rest if column not in keys),
    ]
    table.rows, table.columns = table.rows[firsts], columns


def _occurrence(codes: Ints) -> Ints:
    """How many earlier rows have the same code."""
    order, sizes = np.argsort(codes, kind="stable"), np.bincount(codes)
    found = np.empty_like(codes)
    found[order] = np.arange(len(codes)) - (sizes.cumsum() - sizes).repeat(sizes)
    return found


def last_steps(table: DataTable, settings: list[Column]) -> None:
    """Keep the last row of each run, if there is one for each time step."""
    times = [
        column for column in table.columns if column.named_as_time and column not in settings and column.few
    ]
    times += [
        c for c in table.columns if c.named_as_time and c not in (*settings, *times) and c.counts is not None
    ]
    if not times:
        return
    time = min(times, key=lambda column: not column.named_as_step)
    runs = _runs(table, settings, time)
    if runs is None:
        if _is_axis(time, settings):
            problem = (
                "the rows look like time steps, which are no replications, and no column says which run each is of. "
                "Add one headed 'run', or keep only each run's last step and delete this column"
            )
            raise table.error(table.top, time, problem)
        return
    table.settle_mark([time])
    steps, last = table.needed_values(time, np.arange(len(runs))), np.full(runs.max() + 1, -np.inf)
    np.maximum.at(last, runs, steps)
    is_last = steps == last[runs]
    # Output that is called time is no axis: the rows then repeat a run for another reason, such as a hidden setting.
    if is_last.all() or not (time.named_as_step or time.few):
        return
    ends = f"{last.min():g}" + f" to {last.max():g}" * bool(np.ptp(last))
    table.notes.append(f"a row for each step in {time}, of which each run's last is used, at {ends}")
    place = table.columns.index(time)
    table.keep_rows(np.flatnonzero(is_last))
    if not time.named_as_step:
        del table.columns[place]


def _runs(table: DataTable, settings: list[Column], time: Column) -> Ints | None:
    """Each row's run, if a column numbers them. Settings that were not named count too, so that none is lost."""
    others = [column for column in table.columns if column is not time and column not in settings]
    indexes = [
        column for column in others if column.header and column.named_as_index and is_index(column, table)
    ]
    ids = [
        column
        for column in indexes
        if column.kinds < len(table.rows) or column.word.lower().startswith("run")
    ]
    if not ids:
        return None
    runs = combined(*(column.codes for column in (*settings, *ids)))
    for column in others:
        if are_distinct(runs, time.codes):
            break
        # A setting has each of its values at every step of a run; output does not.
        finer = combined(runs, column.codes) if column.few and not _AGENT.fullmatch(column.word) else runs
        if _has_whole_runs(finer, time):
            runs = finer
    return runs


def _has_whole_runs(runs: Ints, time: Column) -> bool:
    """Whether each has the first step."""
    first = time.codes == (0 if time.counts is not None else time.codes[0])
    return len(np.unique(runs[first])) == runs.max() + 1


def _is_axis(time: Column, settings: list[Column]) -> bool:
    """Whether every system has the same few times, or its times only rise."""
    if time.kinds < 2 or not (time.named_as_step or _AXIS.fullmatch(time.word)):
        return False
    systems = combined(*(column.codes for column in settings)) if settings else np.zeros_like(time.codes)
    has_all = combined(systems, time.codes).max() + 1 == (systems.max() + 1) * time.kinds
    if time.counts is None or len(time.counts) < len(systems):
        return bool(has_all and settings)
    is_regular = time.kinds > 2 and len(set(np.diff(np.unique(time.counts)).tolist())) == 1
    return time.named_as_step or bool(has_all and is_regular)


def one_for_all_agents(table: DataTable) -> None:
    """Mesa repeats a model's output on a row for each agent. Keep one, and only what all of a run's rows share."""
    agent = next((column for column in table.columns if _AGENT.fullmatch(column.word)), None)
    run = next((column for column in table.columns if column.word.lower() == "runid"), None)
    if agent is None or run is None:
        return
    own = [
        column
        for column in table.columns
        if combined(run.codes, column.codes).max() >= run.kinds or column is agent
    ]
    table.notes += [f"a row for each agent, so {', '.join(str(c) for c in own if c.header)} ignored"]
    table.columns = [column for column in table.columns if column not in own]
    table.keep_rows(np.sort(np.unique(run.codes, return_index=True)[1]))
