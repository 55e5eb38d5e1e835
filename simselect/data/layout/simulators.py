"""What the formats of NetLogo, JaamSim and Mesa say about their tables. Each is known by its fixed headers."""

from dataclasses import replace

import numpy as np

from procedures.core.wording import counted
from procedures.stats.tally import Ints
from simselect.data.tables.codes import combined, count_of, first_places
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from simselect.data.tables.title import not_the_table_output
from simselect.data.tables.words import NETLOGO_RUN, NETLOGO_STEP

ROUNDING = 0.01  # the share by which a printed mean may differ from the mean of printed values


def netlogo_variables(table: DataTable) -> list[str]:
    """Those that vary. They stand between the run's number and the step, and the rest is marked as output."""
    headers = [column.header for column in table.columns]
    if NETLOGO_RUN not in headers:
        return []
    if NETLOGO_STEP not in headers:
        raise not_the_table_output(table.source)
    step = headers.index(NETLOGO_STEP)
    for column in table.columns[step + 1 :]:
        if not column.named_as_index and not column.named_as_time:
            table.swap(column, replace(column, role=Role.OUTPUT))
    between = table.columns[headers.index(NETLOGO_RUN) + 1 : step]
    variables = [column for column in between if not column.holds_seeds and column.role is None]
    varied = [column for column in variables if column.kinds > 1]
    return [str(column.header) for column in varied or variables[:1]]


def drop_jaamsim_means(table: DataTable) -> None:
    """JaamSim ends each scenario with a row of means that has no replication number.

    With its PrintConfidenceIntervals on, that row also fills a column without a header beside each output.
    """
    if [column.header for column in table.columns[:2]] != ["Scenario", "Replication"]:
        return
    scenario, replication, *rest = table.columns
    is_summary = np.array([not cell for cell in replication.padded()])
    if not is_summary.any():
        return
    outputs = [column for column in rest if column.header and column.numeric]
    settle_mark(table, outputs)
    if not all(_has_means(table, column, scenario, is_summary) for column in outputs):
        return  # A replication may have lost its number, which is refused later.
    table.notes.append(f"{counted(int(is_summary.sum()), 'row')} of means skipped")
    table.tell("means", "The row of means below each scenario is left out.")
    table.keep_rows(np.flatnonzero(~is_summary))
    table.columns = [column for column in table.columns if column.header or column.cells]


def _has_means(table: DataTable, column: Column, scenario: Column, is_summary: np.ndarray) -> bool:
    values = table.values(column)
    is_run = ~is_summary & np.isfinite(values)
    counts = np.bincount(scenario.codes[is_run], minlength=scenario.kinds)
    sums = np.bincount(scenario.codes[is_run], values[is_run], minlength=scenario.kinds)
    is_stated = is_summary & np.isfinite(values)
    own = scenario.codes[is_stated]
    if not np.isin(scenario.codes[is_summary], scenario.codes[~is_summary]).all():
        return False
    scale = np.abs(values[is_run]).max(initial=0)
    means = sums[own] / np.maximum(counts[own], 1)
    return np.allclose(values[is_stated], means, rtol=ROUNDING, atol=ROUNDING**2 * scale)


def keep_one_mesa_agent(table: DataTable) -> None:
    """Mesa repeats a model's output on a row for each agent. Keep one, and only what all of a run's rows share."""
    if (run := _mesa_runs(table)) is not None:
        _keep_one_agent(table, run.codes)


def keep_one_mesa_agent_a_step(table: DataTable) -> None:
    """Where a run has several steps, those are the rows to reduce. Where it has one, its agents are."""
    run = _mesa_runs(table)
    step = next((column for column in table.columns if column.named_as_step), None)
    if run is not None and step is not None and count_of(run.codes, step.codes) > run.kinds:
        _keep_one_agent(table, combined(run.codes, step.codes))


def _mesa_runs(table: DataTable) -> Column | None:
    runs = [column for column in table.columns if column.word.lower() == "runid"]
    return runs[0] if runs and mesa_agents(table) is not None else None


def _keep_one_agent(table: DataTable, groups: Ints) -> None:
    agent = mesa_agents(table)
    count = count_of(groups)
    own = [column for column in table.columns if column is agent or count_of(groups, column.codes) > count]
    table.notes.append("a row for each agent")
    for column in own:
        table.leave_out(column)
    table.columns = [column for column in table.columns if column not in own]
    table.keep_rows(np.sort(first_places(groups)))


def mesa_agents(table: DataTable) -> Column | None:
    headers = ("agentid", "agent id", "agent_id")
    return next((column for column in table.columns if column.word.lower() in headers), None)
