"""Gives each column of a table its part, and each row its system and its place among that system's replications."""

from dataclasses import dataclass, field, replace

import numpy as np

from procedures.stats.tally import Floats, Ints
from simselect.data.layout.counters import (
    could_be_a_parameter,
    first_repeat,
    in_order,
    is_index,
    is_named_as_run,
    replication_numbers,
    restarts,
)
from simselect.data.layout.foreign_layouts import refuse_ema_experiments, refuse_optuna_trials
from simselect.data.layout.many_rows import reduce_rows
from simselect.data.layout.melted import unmelt
from simselect.data.layout.refusals import refuse_transposed
from simselect.data.layout.said import Said
from simselect.data.layout.several_files import files_column, files_or_names
from simselect.data.layout.simulators import (
    keep_one_mesa_agent,
    keep_one_mesa_agent_a_step,
    netlogo_variables,
)
from simselect.data.layout.splits import (
    first_setting,
    in_a_fixed_order,
    is_irregular,
    regular_splits,
    that_part_repeats,
)
from simselect.data.layout.system_columns import (
    Parameters,
    names_column,
    refuse_a_label_for_each_row,
    systems_by,
    systems_named_in,
)
from simselect.data.layout.time_steps import keep_last_steps
from simselect.data.tables.codes import are_distinct, combined, count_of, regrouped
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable
from workers.errors import InputError


@dataclass
class Arrangement:
    table: DataTable  # with a row for each run
    settings: list[Column]  # that identify a system. Without any, each system has a column.
    is_told: bool  # whether the user or the simulator said which they are
    systems: Ints  # of each row
    names: list[str] = field(default_factory=list)
    parameters: Parameters = field(default_factory=dict)
    asked: dict[Column, str] = field(
        default_factory=dict
    )  # the metrics that the user named, as they were spelt
    indexes: list[Column] = field(default_factory=list)  # that count rows, runs or replications
    others: list[Column] = field(default_factory=list)  # that have none of those parts
    index: Column | None = None  # that numbers the replications
    order: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # the rows' places, system by system
    hidden: list[Column] = field(
        default_factory=list
    )  # that seem to be settings too, so that it cannot be read

    @property
    def repeat(self) -> tuple[int, int] | None:
        return first_repeat(self.index, self.systems, self.order)

    def by_system(self, values: Floats) -> list[Floats]:
        """From a value for each row, each system's in the order of its replications."""
        return np.split(values[self.order], np.bincount(self.systems).cumsum()[:-1])


def arrange(given: DataTable, said: Said) -> Arrangement:
    """The table that is given stays as it is, so that other words can be tried on it."""
    table = given.copy()
    if said.replication is not None:
        _mark_replication(table, said.replication, said)
    variables = netlogo_variables(table)
    by = list(said.by or variables or _outer_settings(table))
    _to_a_row_for_each_run(table, by, said)
    found = _with_systems(table, by)
    _sort_columns(found, said)
    found.index = replication_numbers(found.indexes, found.systems)
    found.order = in_order(table, found.index, found.systems)
    found.hidden = _hidden_settings(found)
    return found


def _mark_replication(table: DataTable, name: str, said: Said) -> None:
    if any(column.role is Role.REPLICATION for column in table.columns):
        return  # It is the number in the files' names.
    column = table.required_column(name, "replication")
    if column in map(table.column_named, (*said.by, *said.metrics)):
        raise InputError(f"replication = {name!r}, but by or metric names that column too. Give it one part.")
    table.swap(column, replace(column, role=Role.REPLICATION))


def _outer_settings(table: DataTable) -> list[str]:
    """Those that the format keeps outside the table identify the systems, unless a column of its own does."""
    settings = [column for column in table.columns if column.role is Role.SETTING]
    if not settings or ((names := names_column(table)) is not None and names.kinds > 1):
        return []
    varied = [column for column in settings if column.kinds > 1]
    return [str(column.header) for column in varied or settings[:1]]


def _to_a_row_for_each_run(table: DataTable, by: list[str], said: Said) -> None:
    named = [table.required_column(name, "by") for name in by]
    if not by:
        refuse_transposed(table)
    refuse_optuna_trials(table, named)
    refuse_ema_experiments(table, named)
    is_melted = unmelt(table, named, said.metrics)
    if not by:
        refuse_a_label_for_each_row(table, said.metrics)
    if said.reduce is None:
        keep_last_steps(table, _settings(table, by))
        keep_one_mesa_agent(table)
    else:
        keep_one_mesa_agent_a_step(table)
        reduce_rows(table, _settings(table, by), said, said.reduce, is_melted)


def _settings(table: DataTable, by: list[str]) -> list[Column]:
    if by:
        return [table.required_column(name, "by") for name in by]
    names = files_or_names(table, names_column(table))
    return [] if names is None else [names]


def _with_systems(table: DataTable, by: list[str]) -> Arrangement:
    settings = _settings(table, by)
    if by:
        systems, parameters = systems_by(table, dict(zip(by, settings)))
        return Arrangement(table, settings, True, systems, list(parameters), parameters)
    if settings:
        systems, names = systems_named_in(table, settings[0])
        return Arrangement(table, settings, False, systems, names)
    return Arrangement(table, [], False, np.zeros(len(table.rows), np.int64))


def _sort_columns(found: Arrangement, said: Said) -> None:
    """Into the metrics that were asked for, the indexes, and the others."""
    table = found.table
    rest = [
        column
        for column in table.columns
        if column not in found.settings and column is not files_column(table)
    ]
    if found.settings:
        rest = [column for column in rest if column.cells]
        named = {table.column_named(name): name for name in said.metrics}
        found.asked = {
            column: name for column, name in named.items() if column is not None and column in rest
        }
        if len(rest) == 1 and not _numbers_the_runs(rest[0], found):
            found.asked.setdefault(rest[0], "")
    free = [column for column in rest if column not in found.asked]
    found.indexes = [column for column in free if _counts(column, found, said)]
    found.others = [column for column in free if column not in found.indexes and not column.named_as_step]


def _numbers_the_runs(column: Column, found: Arrangement) -> bool:
    return column.role is Role.REPLICATION or (is_named_as_run(column) and restarts(column, found.systems))


def _counts(column: Column, found: Arrangement, said: Said) -> bool:
    if column.named_as_index and is_index(column, found.table):
        return True
    if said.replication is not None or column.role is not None:
        return False
    if not found.is_told and is_index(column, found.table):
        return True
    return bool(found.settings) and restarts(column, found.systems)


def _hidden_settings(found: Arrangement) -> list[Column]:
    table = found.table
    counters = [column for column in found.indexes if column.header and 1 < column.kinds < len(table.rows)]
    doubtful = list(filter(could_be_a_parameter, counters))
    counters = [column for column in counters if column not in doubtful]
    repeating = [column for column in counters if not are_distinct(found.systems, column.codes)]
    if len(repeating) < len(counters):
        if any(column.role is Role.REPLICATION and column not in repeating for column in counters):
            return []
        if found.repeat is None:
            return in_a_fixed_order(table, found.systems, found.order, _candidates(found))
    candidates = _candidates(found)
    for counter in repeating:
        if parting := that_part_repeats(counter, found.systems, [*doubtful, *candidates]):
            return parting
    return _without_counters(found, doubtful, candidates)


def _candidates(found: Arrangement) -> list[Column]:
    """The columns whose values recur, as a setting's do."""
    columns = [column for column in found.others if column.role is not Role.OUTPUT]
    files = files_column(found.table)
    if files is not None and files not in found.settings:
        columns.insert(0, files)
    return [column for column in columns if column.few and column.kinds > 1]


def _without_counters(found: Arrangement, doubtful: list[Column], candidates: list[Column]) -> list[Column]:
    if found.index is not None and found.index.role is Role.REPLICATION and found.repeat is None:
        candidates = [column for column in candidates if column.role is not Role.FILE]
    hidden = _splitting(found, found.systems, doubtful, candidates) if found.settings or doubtful else []
    if hidden or (found.settings and not _names_may_be_output(found)):
        return hidden
    # No column is known to name the systems, so one may divide the whole table.
    first = first_setting(
        found.table, [column for column in candidates if _varies_in_a_system(column, found)]
    )
    if first is None:
        return []
    return _splitting(found, np.zeros_like(found.systems), [first], candidates)


def _names_may_be_output(found: Arrangement) -> bool:
    """The first column of words is taken for the systems' names, but it may say how each run ended."""
    return not found.is_told and any(map(is_irregular, found.settings))


def _varies_in_a_system(column: Column, found: Arrangement) -> bool:
    return count_of(found.systems, column.codes) > found.systems.max() + 1


def _splitting(
    found: Arrangement, systems: Ints, certain: list[Column], candidates: list[Column]
) -> list[Column]:
    """The columns that are certain to, and those that then split the systems further."""
    systems = combined(systems, *(column.codes for column in certain))
    order = regrouped(found.order, systems)
    rest = [column for column in candidates if column not in certain]
    return certain + regular_splits(found.table, systems, order, rest, found.is_told)
