"""What the formats of NetLogo, JaamSim and Mesa say about their tables. Each is known by its fixed headers."""

from dataclasses import replace

import numpy as np

from procedures.core.wording import counted
from simselect.data.cells.values import Row
from simselect.data.layout.codes import count_of
from simselect.data.layout.column import Column, Role
from simselect.data.layout.decimal_mark import settle_mark
from simselect.data.layout.table import DataTable
from workers.errors import InputError

RUN_NUMBER = "[run number]"
STEP = "[step]"
ROUNDING = 0.01  # the share by which a printed mean may differ from the mean of printed values


def netlogo_title_rows(rows: list[Row], source: str) -> int:
    """How many rows stand above BehaviorSpace's table; 0 in any other file."""
    if not rows[0][1][0].startswith("BehaviorSpace results"):
        return 0
    for place, (_, row) in enumerate(rows):
        if row[0] == RUN_NUMBER and STEP in row:
            return place
    raise _not_the_table_output(source)


def _not_the_table_output(source: str) -> InputError:
    return InputError(
        f"{source} is not BehaviorSpace's table output, which is the one to save. Turn that on."
    )


def netlogo_variables(table: DataTable) -> list[str]:
    """Those that vary. They stand between the run's number and the step, and the rest is marked as output."""
    headers = [column.header for column in table.columns]
    if RUN_NUMBER not in headers:
        return []
    if STEP not in headers:
        raise _not_the_table_output(table.source)
    step = headers.index(STEP)
    for column in table.columns[step + 1 :]:
        if not column.named_as_index and not column.named_as_time:
            table.swap(column, replace(column, role=Role.OUTPUT))
    between = table.columns[headers.index(RUN_NUMBER) + 1 : step]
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
    agent = mesa_agents(table)
    run = next((column for column in table.columns if column.word.lower() == "runid"), None)
    if agent is None or run is None:
        return
    own = [
        column for column in table.columns if column is agent or count_of(run.codes, column.codes) > run.kinds
    ]
    table.notes.append(
        f"a row for each agent, so {', '.join(str(column) for column in own if column.header)} ignored"
    )
    table.columns = [column for column in table.columns if column not in own]
    table.keep_rows(np.sort(run.firsts))


def mesa_agents(table: DataTable) -> Column | None:
    headers = ("agentid", "agent id", "agent_id")
    return next((column for column in table.columns if column.word.lower() in headers), None)
