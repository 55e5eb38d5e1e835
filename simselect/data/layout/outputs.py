"""From a table of simulation output to each system's values.

1. `tables.finding` takes the table from a file's cells, and `several_files` joins such tables.
2. `arrangement` brings it to a row for each run, by `many_rows` or `time_steps`, and says which system and replication
   each row is.
3. `splits` looks for signs that a system's rows are not its replications, and `advice` words that refusal.
4. Here the values are read: from a column for each system, or from a row for each observation. `traces`
   refuses those that follow on from each other.
"""

import contextlib
from dataclasses import dataclass

from procedures.core.wording import counted, listing
from procedures.stats.tally import Floats
from simselect.data.layout import advice, refusals
from simselect.data.layout.arrangement import Arrangement, arrange
from simselect.data.layout.counters import first_gap
from simselect.data.layout.said import Said
from simselect.data.layout.several_files import refuse_doubtful_files, refuse_parts_as_systems
from simselect.data.layout.system_columns import Parameters
from simselect.data.layout.traces import refuse_trace
from simselect.data.tables.codes import count_of
from simselect.data.tables.column import Column, Role
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable
from workers.errors import InputError
from workers.messages import BARE, VALUE, Columns, Needed
from workers.models.output.columns import BadOutput, needed_keys
from workers.reducing import NOTE

PADDING = ("", "NA")  # below a column that ends early. R writes the second.


class OneSystem(InputError):
    """One metric is to be compared, but the table has several, and only one system."""


@dataclass(frozen=True)
class Outputs:
    systems: dict[str, Columns]
    parameters: Parameters
    findings: dict[str, str]  # what the result must say of how the table was read


def read_outputs(table: DataTable, needed: Needed, said: Said) -> Outputs:
    found = arrange(table, said)
    if found.hidden:
        _refuse_trace_by_its_counter(found)
        raise advice.refusal(table, said, found)
    _refuse_other_doubts(found)
    systems = _by_row(found, needed) if found.settings else _by_column(found, needed)
    _announce(found, systems)
    findings = found.table.findings
    if left_out := list(dict.fromkeys(found.table.left_out)):
        noun = "column {} is" if len(left_out) == 1 else "columns {} are"
        findings[f"{NOTE}columns"] = f"The {noun.format(listing(left_out, most=20))} left out."
    return Outputs(systems, found.parameters, findings)


def _refuse_trace_by_its_counter(found: Arrangement) -> None:
    """Otherwise the advice would be to take the counter for the replication."""
    if found.repeat is not None or not found.settings or len(found.hidden) > 1:
        return
    table = found.table.copy()
    outputs = [column for column in found.others if column.is_measured or column in found.hidden]
    outputs = [column for column in (*found.asked, *outputs) if column.numeric]
    with contextlib.suppress(InputError):  # The advice comes first.
        settle_mark(table, outputs)
    refuse_trace(found, {column: found.by_system(table.values(column)) for column in outputs})


def _refuse_other_doubts(found: Arrangement) -> None:
    table = found.table
    for column in found.settings:
        refusals.refuse_near_twins(table, column, found.index)
    refusals.refuse_named_totals(table, found.settings, found.systems)
    _refuse_repeats(found)
    files_are_told = found.is_told and any(column.role is Role.FILE for column in found.settings)
    if not files_are_told:
        refuse_doubtful_files(table, found.settings, found.systems, found.index)
        refuse_parts_as_systems(table, found.settings, found.index)


def _refuse_repeats(found: Arrangement) -> None:
    if (repeat := found.repeat) is None:
        return
    assert found.index is not None and found.index.counts is not None
    table = found.table
    one, other = repeat
    is_usual = 2 * count_of(found.systems, found.index.codes) <= len(table.rows)
    fix = (
        f", as {advice.MANY_ROWS}"
        if is_usual
        else f". Keep one; or if they are rows of one run, {advice.SAY_REDUCE}"
    )
    problem = (
        f"replication {found.index.counts[one]} is in {table.row_name(table.rows[one])} too{fix}. If the rows are of "
        "different systems, list the columns that tell them apart in --by"
    )
    raise table.error(table.rows[other], found.index, problem)


def _refuse_gaps(found: Arrangement) -> None:
    """Replication j of one system is paired with replication j of another, so none may be missing below the last."""
    if (gap := first_gap(found.index, found.systems, found.order)) is None:
        return
    place, number = gap
    name = found.names[found.systems[place]]
    problem = f"system {name!r} has no replication {number}, which others have. Add it, or delete it for all"
    raise found.table.error(found.table.rows[place], found.index, problem)


def _announce(found: Arrangement, systems: dict[str, Columns]) -> None:
    counts = sorted({len(next(iter(columns.values()))) for columns in systems.values()})
    each = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    layout = "a column for each system"
    if found.settings:
        layout = f"a row for each observation, named in {', '.join(map(str, found.settings))}"
    found.table.announce(f"{counted(len(systems), 'system')} with {each} replications, {layout}")


def _by_column(found: Arrangement, needed: Needed) -> dict[str, Columns]:
    table = found.table
    systems = found.others
    metrics = [needed.metric, *(name for name in needed.others if name != VALUE)]
    refusals.refuse_metric_as_system(
        table, [name for name in metrics if name and name not in needed.parameters]
    )
    refusals.refuse_doubtful_index(table, found.indexes)
    if not systems:
        raise InputError(f"{table.source} has no column of values, only one that counts the rows.")
    table.notes += [f"{column} counts the rows" for column in found.indexes]
    table.require_names(systems)
    settle_mark(table, systems)
    refusals.refuse_derived_columns(table, systems)
    refusals.refuse_mixed_units(table, systems)
    if systems[0].unit:
        table.notes.append(f"in {systems[0].unit}")
    values = {column: _down_to_its_end(found, column) for column in systems}
    if all(column.counts is None for column in found.indexes):
        refusals.refuse_totals(table, list(values.values()))
    refuse_trace(found, {column: [own] for column, own in values.items()})
    refusals.refuse_one_parameter(table, found.indexes, values)
    refusals.doubt_unlike_columns(table, values)
    return {column.header or str(number): {BARE: values[column]} for number, column in enumerate(systems, 1)}


def _down_to_its_end(found: Arrangement, column: Column) -> Floats:
    count = len(found.order)
    while count and column.cell(found.order[count - 1]) in PADDING:
        count -= 1
    places = found.order[:count]
    return found.table.needed_values(column, places)[places]


def _by_row(found: Arrangement, needed: Needed) -> dict[str, Columns]:
    table = found.table
    metrics = _metrics(found)
    compared = _compared(found, list(metrics), needed)
    _refuse_gaps(found)
    samples = {}
    for metric, column in metrics.items():
        values = table.needed_values(column, found.order) if metric == compared else table.values(column)
        is_asked_for = metric in (*needed.others, *needed.sources) or not any(found.asked.values())
        _check_cells(table, column, values, is_asked_for)
        samples[column] = found.by_system(values)
    refuse_trace(found, samples)
    return {
        name: {metric: samples[column][system] for metric, column in metrics.items()}
        for system, name in enumerate(found.names)
    }


def _check_cells(table: DataTable, column: Column, values: Floats, is_asked_for: bool) -> None:
    """Where no metric is named, every one is asked for. Otherwise a column of codes must not stop the reading."""
    if is_asked_for:
        table.refuse_slips(column, values)
    elif (place := table.first_slip(column, values)) is not None:
        cell = f"{column.cell(place)[:60]!r} in {table.row_name(column.rows[place])}"
        table.tell(
            f"words {column.header}",
            f"Cells of {column.header!r} that are no numbers, such as {cell}, are left out.",
        )


def _metrics(found: Arrangement) -> dict[str, Column]:
    table = found.table
    numeric = [column for column in found.others if column.numeric and column.role is not Role.SETTING]
    if found.is_told or table.files:  # Settings that were the same throughout need not be named.
        numeric = [column for column in numeric if not column.is_constant] or numeric
    columns = [column for column in table.columns if column in numeric or column in found.asked]
    for column in table.columns:
        if found.index is not None and (column.number, column.header) == (
            found.index.number,
            found.index.header,
        ):
            table.notes.append(f"{column} numbers the replications")
        elif column.cells and column not in (*columns, *found.settings):
            table.leave_out(column)
    table.notes += [f"{column} in {column.unit}" for column in columns if column.unit]
    table.require_names(columns)
    settle_mark(table, columns)
    if len(columns) == 1 and columns[0].header is None:
        return {BARE: columns[0]}
    return {found.asked.get(column) or column.header or str(column.number): column for column in columns}


def _compared(found: Arrangement, metrics: list[str], needed: Needed) -> str | None:
    table = found.table
    if not metrics:
        _refuse_without_numbers(found)
    try:
        keys = needed_keys(metrics, needed)
    except BadOutput as error:
        is_one_system = len(found.names) == 1 and needed.metric is None and not needed.others
        raise (OneSystem if is_one_system else InputError)(f"{table.source}: {error}") from None
    return keys[0] if len(keys) > len(needed.others) else None


def _refuse_without_numbers(found: Arrangement) -> None:
    table = found.table
    if not found.others:
        raise InputError(f"{table.source}: no column holds numbers.")
    last = found.others[-1]
    raise table.error(table.rows[0], last, f"{last.cells[0][:60]!r} is not a number. Take off any unit")
