"""A table of simulation output, with a column for each system or a row for each observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from procedures.core.wording import counted
from procedures.stats.tally import Ints
from simselect.data.layout.column import Column, as_name
from simselect.data.layout.column_roles import in_order, is_index, names_column, replication_numbers, restarts
from simselect.data.layout.refusals import (
    refuse_derived_columns,
    refuse_doubtful_index,
    refuse_totals,
    refuse_transposed,
)
from simselect.data.layout.reshaping import last_steps, one_for_all_agents, unmelt
from simselect.data.layout.sweep_columns import (
    column_named,
    first_rows,
    named_columns,
    netlogo_settings,
    refuse_near_twins,
    refuse_pooling,
    systems_by,
)
from simselect.data.layout.table import DataTable
from workers.errors import InputError
from workers.messages import BARE, Columns, Needed
from workers.models.output.columns import BadOutput, needed_keys

Parameters = dict[str, dict[str, Any]]  # by system


def read_outputs(
    table: DataTable, needed: Needed, by: Sequence[str] | None = None
) -> tuple[dict[str, Columns], Parameters]:
    by = by or list(netlogo_settings(table))
    if not by:
        refuse_transposed(table)
    unmelt(table, list(named_columns(table, by).values()))
    last_steps(table, _identifying(table, by))
    one_for_all_agents(table)
    settings, parameters = _identifying(table, by), Parameters()
    if by:
        rows_systems, parameters = systems_by(table, named_columns(table, by))
        systems = _by_row(table, settings, rows_systems, list(parameters), needed, told=True)
    elif settings:
        rows_systems, names = _named_in(table, settings[0])
        systems = _by_row(table, settings, rows_systems, names, needed, told=False)
    else:
        systems = _by_column(table)
    counts = sorted({len(next(iter(columns.values()))) for columns in systems.values()})
    if not counts:
        raise InputError(f"{table.source} has no column of values, only one that counts the rows.")
    each = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    naming = f"a row for each observation, named in {', '.join(map(str, settings))}"
    layout = naming if settings else "a column for each system"
    table.announce(f"{counted(len(systems), 'system')} with {each} replications, {layout}")
    return systems, parameters


def _identifying(table: DataTable, by: Sequence[str]) -> list[Column]:
    return list(named_columns(table, by).values()) if by else list(filter(None, [names_column(table)]))


def _named_in(table: DataTable, column: Column) -> tuple[Ints, list[str]]:
    """Each row's system, and their names in the order in which they come."""
    firsts = first_rows(table, column)
    return np.argsort(np.argsort(firsts))[column.codes], [
        as_name(column.cell(place)) for place in sorted(firsts)
    ]


def _by_column(table: DataTable) -> dict[str, Columns]:
    indexes = [column for column in table.columns if is_index(column, table)]
    systems, one = (
        [column for column in table.columns if column not in indexes],
        np.zeros(len(table.rows), np.int64),
    )
    refuse_pooling(
        table, [], one, [column for column in systems if not column.named_as_step], indexes, told=False
    )
    refuse_doubtful_index(table, indexes)
    systems = [column for column in systems if not column.named_as_step]
    table.notes += [f"{column} counts the rows" for column in indexes]
    table.require_names(systems)
    table.settle_mark(systems)
    refuse_derived_columns(table, systems)
    for column in (column for column in systems if column.cells and column.unit != systems[0].unit):
        raise table.error(
            table.top, column, f"its unit is not that of {systems[0]}. Give all the systems one unit"
        )
    table.notes += [f"in {systems[0].unit}"] if systems and systems[0].unit else []
    order = in_order(table, replication_numbers(indexes, one), one)
    found = {}
    for number, column in enumerate(systems, 1):
        count = len(order)
        while count and column.cell(order[count - 1]) in ("", "NA"):  # R pads so.
            count -= 1
        found[column.header or str(number)] = {
            BARE: table.needed_values(column, order[:count])[order[:count]]
        }
    if all(column.counts is None for column in indexes):
        refuse_totals(table, [columns[BARE] for columns in found.values()])
    return found


def _by_row(
    table: DataTable, settings: list[Column], systems: Ints, names: list[str], needed: Needed, told: bool
) -> dict[str, Columns]:
    asked = {column_named(table, name): name for name in (needed.metric, *needed.others) if name is not None}
    rest = [column for column in table.columns if column not in settings and column.cells]
    free = [column for column in rest if column not in asked and len(rest) > 1]
    indexes = [
        c for c in free if (is_index(c, table) and (c.named_as_index or not told)) or restarts(c, systems)
    ]
    others = [column for column in free if column not in indexes and not column.named_as_step]
    refuse_pooling(table, settings, systems, others, indexes, told)
    index = replication_numbers(indexes, systems)
    for column in settings:
        refuse_near_twins(table, column, index)
    values = [column for column in others if column.numeric]
    if told:  # Settings that were the same throughout need not be named.
        values = [column for column in values if not (column.few and column.kinds == 1)] or values
    values = [column for column in rest if column in values or column not in free]
    table.notes += [
        f"{column} {'numbers the replications' if index and column.number == index.number else 'ignored'}"
        for column in rest
        if column not in values
    ]
    table.notes += [f"{column} in {column.unit}" for column in values if column.unit]
    table.require_names(values)
    table.settle_mark(values)
    metrics = {asked.get(c) or c.header or (BARE if len(values) == 1 else str(c.number)): c for c in values}
    compared = _compared(table, list(metrics), rest, needed)
    order = in_order(table, index, systems)
    ends = np.bincount(systems).cumsum()[:-1]
    _refuse_gaps(table, index, dict(zip(names, np.split(order, ends))))
    parts = {
        metric: np.split(table.needed_values(column, order if metric == compared else order[:0])[order], ends)
        for metric, column in metrics.items()
    }
    return {name: {metric: parts[metric][system] for metric in metrics} for system, name in enumerate(names)}


def _compared(table: DataTable, metrics: list[str], rest: list[Column], needed: Needed) -> str | None:
    try:
        keys = needed_keys(metrics, needed)
    except BadOutput as error:
        if not metrics and rest:
            problem = f"{rest[-1].cells[0][:60]!r} is not a number. Take off any unit"
            raise table.error(table.rows[0], rest[-1], problem) from None
        raise InputError(f"{table.source}: {error if metrics else 'no column holds numbers.'}") from None
    return keys[0] if len(keys) > len(needed.others) else None


def _refuse_gaps(table: DataTable, index: Column | None, ordered: dict[str, Ints]) -> None:
    """Replication j of one system is paired with replication j of another, so none may be missing below the last."""
    if index is None or index.counts is None or index.kinds == len(table.rows):  # It then pairs nothing.
        return
    for name, places in ordered.items():
        for rank in np.flatnonzero(index.codes[places] != np.arange(len(places)))[:1].tolist():
            expected = index.counts[index.codes == rank][0]
            problem = f"system {name!r} has no replication {expected}, which others have. Add it, or delete it for all"
            raise table.error(table.rows[places[rank]], index, problem)
