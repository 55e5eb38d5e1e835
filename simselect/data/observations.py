"""Output that already exists: each system's replications, by metric."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from procedures.stats.tally import Floats
from simselect.data.cells.frames import frame_cells, is_table
from simselect.data.layout.output_layouts import read_outputs
from simselect.data.layout.table import DataTable, read_cells
from simselect.data.names import distinct
from workers.errors import InputError
from workers.messages import Columns, Needed
from workers.models.output.columns import LARGEST, BadOutput, needed_keys, number_columns


@dataclass(frozen=True)
class Observations:
    systems: dict[str, Columns]
    keys: list[str]  # of the needed metrics. A compared one is first, and all its values are finite.
    parameters: dict[str, dict[str, Any]]  # by system, if `by` gave it any


def read_observations(source: Any, needed: Needed, by: Any = None) -> Observations:
    by, parameters = _column_names(by), dict[str, dict[str, Any]]()
    if isinstance(source, str | os.PathLike):
        systems, parameters = read_outputs(DataTable(read_cells(Path(source))), needed, by)
    elif is_table(source, by or ()):
        systems, parameters = read_outputs(
            DataTable(frame_cells(source, by or ()), needs_header=True, has_title=False), needed, by
        )
    elif hasattr(source, "items") and len(source):
        names = distinct([str(name) for name, _ in source.items()])
        systems = {name: columns_of(name, values) for name, (_, values) in zip(names, source.items())}
    else:
        raise InputError(
            f"The data is {source!r:.100}, but it must be a file, a DataFrame, or a mapping of names to values."
        )
    try:
        keys = needed_keys(
            list(dict.fromkeys(key for columns in systems.values() for key in columns)), needed
        )
    except BadOutput as error:
        raise InputError(str(error)) from None
    for name, columns in systems.items():
        if lacking := [key for key in keys if key not in columns]:
            raise InputError(
                f"System {name!r} has no values for {lacking[0]!r}. Give every system that metric."
            )
        if len(keys) > len(needed.others):
            refuse_unusable(name, 0, columns[keys[0]])
    return Observations(systems, keys, parameters)


def _column_names(by: Any) -> list[str] | None:
    names = [name.strip() for name in by.split(",")] if isinstance(by, str) else by
    if names is None:
        return None
    if (
        not isinstance(names, list | tuple)
        or not names
        or not all(isinstance(name, str) and name for name in names)
    ):
        raise InputError(
            f"by = {by!r:.100}, but it must be a list of the headers of columns, such as ['beds', 'rule']."
        )
    return list(dict.fromkeys(names))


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
