"""Words the refusal of a table with hidden settings. It advises only what it has tried on the table."""

from dataclasses import replace

import numpy as np

from procedures.core.wording import listing
from simselect.data.layout.arrangement import Arrangement, arrange
from simselect.data.layout.counters import first_gap, restarts
from simselect.data.layout.melted import values_column
from simselect.data.layout.said import Said
from simselect.data.layout.splits import is_irregular
from simselect.data.tables.codes import combined, count_of
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable
from workers.errors import InputError
from workers.platforms import command_line

MOST_TRIALS = 5  # each with the columns that the one before found
MOST_VALUES = 9  # of a parameter. More, each in one row of every run, are likelier customers or time steps.
SAY_REDUCE = "say how to combine them with --reduce (reduce=...): mean, sum, last, max or min"
MANY_ROWS = f"each run has many rows. If they are its customers or time steps, {SAY_REDUCE}"


def refusal(given: DataTable, said: Said, found: Arrangement) -> InputError:
    table = found.table
    if of_metrics := _as_metrics(given, said, found):
        return of_metrics
    if found.repeat is not None and _has_a_value_for_each_of_many_rows(found):
        problem = f"{MANY_ROWS}. Or, if this column is a parameter, list it in --by with any others"
        return table.error(table.top, found.hidden[0], problem)
    settled = _settled(given, said, found)
    if settled is not None and _has_one_run_each(settled):
        return table.error(table.top, found.hidden[0], _one_run_each(found, settled))
    if settled is not None and _has_replications(settled):
        fix = f"Say which columns identify a system: probably {_flags(settled)}"
    else:
        fix = "Give every parameter a filled column with a header, and list them all in --by"
    if not found.settings:
        problem = (
            f"this could number the systems, or be one's output. {fix}; or head it 'system'. If it is output, pass a "
            "mapping from Python"
        )
    else:
        problem = (
            f"the rows hold different metrics or settings, and each setting needs its own system name. {fix}"
            f"{_otherwise(found)}"
        )
    return table.error(table.top, found.hidden[0], problem)


def _has_a_value_for_each_of_many_rows(found: Arrangement) -> bool:
    return len(found.hidden) == 1 and found.hidden[0].kinds > MOST_VALUES


def _wanted(found: Arrangement) -> list[Column]:
    """The settings that vary, known or hidden. Words in no pattern are too doubtful to advise."""
    told = found.settings if found.is_told else []
    varied = [column for column in (*found.settings, *found.hidden) if column.kinds > 1]
    is_proven = found.repeat is not None and not any(map(is_irregular, found.settings))
    columns = [column for column in varied if is_proven or column in told or not is_irregular(column)]
    return sorted(columns, key=lambda column: column.number)


def _settled(given: DataTable, said: Said, found: Arrangement) -> Arrangement | None:
    """The arrangement under a `by` that leaves no doubt, if there is one."""
    for _ in range(MOST_TRIALS):
        if not found.hidden:
            return found if found.repeat is None and not _has_gaps(found) else None
        headers = [column.header or "" for column in _wanted(found)]
        if not headers or not all(headers):
            return None
        try:
            found = arrange(given, replace(said, by=tuple(headers)))
        except InputError:
            return None
    return None


def _has_gaps(found: Arrangement) -> bool:
    return first_gap(found.index, found.systems, found.order) is not None


def _has_one_run_each(found: Arrangement) -> bool:
    """But for a few, such as a design's centre points."""
    return bool(found.settings) and np.median(np.bincount(found.systems)) == 1


def _has_replications(found: Arrangement) -> bool:
    has_output = bool(found.asked) or any(column.numeric for column in found.others)
    return has_output and bool(np.bincount(found.systems).min() > 1)


def _flags(settled: Arrangement) -> str:
    headers = [str(column.header) for column in settled.settings]
    if any("," in header for header in headers):
        return f"by={headers}, from Python or in a study"
    return f"--by {command_line([','.join(headers)])} (by={headers})"


def _one_run_each(found: Arrangement, settled: Arrangement) -> str:
    headers = listing([str(column.header) for column in settled.settings], most=10)
    most = "" if len(settled.names) == len(settled.systems) else ", or nearly"
    return (
        f"by {headers}, the table has {len(settled.names):,} designs with one run each{most}, and an interval needs "
        f"two. Run each design again with other seeds. {_if_it_counts(found, settled)}"
    )


def _if_it_counts(found: Arrangement, settled: Arrangement) -> str:
    """A column is named only if it is the one that the user left out, and it counts as a counter would."""
    if (
        len(found.hidden) == 1
        and restarts(found.hidden[0], found.systems)
        and not found.hidden[0].named_as_system
    ):
        header = str(found.hidden[0].header)
        return (
            f"Or, if {header!r} is no parameter but numbers the replications, say so: "
            f"--replication {command_line([header])} (replication={header!r}). Do not, if it counts the customers or "
            "time steps of one run"
        )
    return (
        "Or, if the rows are replications after all, name the column that numbers each system's with --replication, "
        "or add one headed 'rep'"
    )


def _otherwise(found: Arrangement) -> str:
    """How to say that the rows are replications after all."""
    index = found.index
    if found.repeat is not None:
        return f". Or, if the rows with one number are the customers or time steps of one run, {SAY_REDUCE}"
    if index is None or not index.header:
        return (
            ". If the rows are replications after all, number each system's from 1 in a column headed 'rep'"
        )
    is_of_files = all(column.role is Role.FILE for column in found.hidden)
    if index.role is None and (index.kinds < len(index.rows) or is_of_files):
        return f". If the rows are replications after all, say --replication {command_line([index.header])}"
    return ". If the rows are replications after all, number each system's from 1"


def _as_metrics(given: DataTable, said: Said, found: Arrangement) -> InputError | None:
    """The words beside a column that is headed 'value' may name metrics, whatever their own header is."""
    table = found.table
    values = values_column(table.columns)
    if values is None or not values.word.lower().startswith("val"):
        return None
    labels = [column for column in table.columns if 0 < column.number < values.number and not column.numeric]
    naming = next((column for column in reversed(labels) if column.few and column.kinds > 1), None)
    if (
        naming is None
        or naming in map(table.column_named, said.by)
        or not _is_among_the_wanted(naming, found)
    ):
        return None
    metric = naming.levels[0]
    trial = replace(said, metrics=(metric,))
    try:
        settled = _settled(given, trial, arrange(given, trial))
    except InputError:
        return None
    if settled is None or not settled.asked or not _has_replications(settled):
        return None
    by = f", with {_flags(settled)}" if settled.is_told else ""
    problem = (
        f"the rows hold different metrics or settings: {listing(naming.levels, most=10)}. If these are metrics, "
        f"choose one, as in --metric {command_line([metric])}{by}. If they are settings, list this column in by too"
    )
    return table.error(table.top, naming, problem)


def _is_among_the_wanted(column: Column, found: Arrangement) -> bool:
    """Itself, or through another column that goes with it."""
    designs = combined(*(own.codes for own in (*found.settings, *found.hidden)))
    return count_of(designs, column.codes) == count_of(designs)
