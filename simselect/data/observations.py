"""Output that already exists: each system's replications, by metric."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.stats.tally import Floats
from simselect.data.layout.outputs import read_outputs
from simselect.data.layout.said import Said
from simselect.data.names import distinct
from simselect.data.sources import table_in
from workers.errors import InputError
from workers.messages import Columns, Needed
from workers.models.output.columns import LARGEST, BadOutput, needed_keys, number_columns
from workers.reducing import checked_reduce


@dataclass(frozen=True)
class Observations:
    systems: dict[str, Columns]
    keys: list[str]  # of the needed metrics. A compared one is first, and all its values are finite.
    parameters: dict[str, dict[str, Any]]  # by system, if `by` gave it any
    findings: dict[str, str]  # by their keys, what was reduced, left out or doubted


def read_observations(
    source: Any,
    needed: Needed,
    by: Any = None,
    sheet: Any = None,
    replication: Any = None,
    reduce: Any = None,
) -> Observations:
    _check_name("sheet", sheet, "the name of a sheet, such as 'Runs'")
    _check_name("replication", replication, "the header of one column, such as 'run'")
    named = dict.fromkeys([needed.metric, *needed.others, *needed.sources])
    metrics = tuple(name for name in named if name is not None)
    said = Said(_column_names(by), replication, metrics, checked_reduce(reduce))
    table = table_in(source, said, sheet)
    if table is None:
        systems = _of_mapping(source)
        return Observations(systems, _usable_keys(systems, needed), {}, {})
    read = read_outputs(table, needed, said)
    return Observations(read.systems, _usable_keys(read.systems, needed), read.parameters, read.findings)


def _check_name(setting: str, name: Any, kind: str) -> None:
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"{setting} = {name!r:.100}, but it must be {kind}.")


def _column_names(by: Any) -> tuple[str, ...]:
    if by is None:
        return ()
    names = [name.strip() for name in by.split(",")] if isinstance(by, str) else by
    is_list = isinstance(names, list | tuple) and len(names) > 0
    if not is_list or not all(isinstance(name, str) and name for name in names):
        raise InputError(
            f"by = {by!r:.100}, but it must be a list of the headers of columns, such as ['beds', 'rule']."
        )
    return tuple(dict.fromkeys(names))


def _of_mapping(source: Any) -> dict[str, Columns]:
    if not hasattr(source, "items") or not len(source):
        raise InputError(
            f"The data is {source!r:.100}, but it must be a file, a folder, a list of files, a DataFrame, or a "
            "mapping of names to values."
        )
    names = distinct([str(name) for name, _ in source.items()])
    return {name: columns_of(name, values) for name, (_, values) in zip(names, source.items())}


def _usable_keys(systems: dict[str, Columns], needed: Needed) -> list[str]:
    metrics = dict.fromkeys(key for columns in systems.values() for key in columns)
    try:
        keys = needed_keys(list(metrics), needed)
    except BadOutput as error:
        raise InputError(str(error)) from None
    for name, columns in systems.items():
        if lacking := [key for key in keys if key not in columns]:
            raise InputError(
                f"System {name!r} has no values for {lacking[0]!r}. Give every system that metric."
            )
        if len(keys) > len(needed.others):
            refuse_unusable(name, 0, columns[keys[0]])
    return keys


def columns_of(system: str, values: Any) -> Columns:
    """From a sequence of numbers, or a mapping of metrics to such sequences."""
    columns = number_columns(values)
    if len({column.shape for column in columns.values()}) != 1 or any(c.ndim != 1 for c in columns.values()):
        raise InputError(
            f"values = {values!r:.100} for system {system!r}, but it must be a sequence of numbers, or a "
            "mapping of metrics to such sequences, all of one length."
        )
    return columns


def refuse_unusable(system: str, start: int, values: Floats) -> None:
    if not (usable := np.abs(values) < LARGEST).all():
        raise InputError(
            f"Replication {start + int(usable.argmin())} of system {system!r} is not a finite number. Leaving "
            "it out would bias the result, so run it again, or make the model return a number there."
        )
