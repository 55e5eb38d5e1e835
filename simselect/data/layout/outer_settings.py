"""Settings that a format keeps outside the table: in the names of Parquet's folders, or in Repast's parameter map."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable
from workers.errors import InputError

PARAMETER_MAP = ".batch_param_map"  # Repast puts this before the ending of the output file's name.
NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
# How Arrow, Spark, Dask, DuckDB and Polars name the parts of a partition.
_PART = re.compile(r"part[-_.].*|data_\d+|[0-9a-f]{8}[0-9a-f_-]*")
_PLACE_IN_A_WRITE = re.compile(r"-\d+$")  # Arrow puts this after a name of the user's, and counts from 0.


def partition_values(paths: Sequence[Path], by: Sequence[str]) -> dict[str, list[str]]:
    """For each key of folders such as `beds=4`, each file's value. Other formats' folders count if `by` names them."""
    found = [_keys_above(path) for path in paths]
    if any(own.keys() != found[0].keys() for own in found):
        return {}
    is_asked = not {name.casefold() for name in by}.isdisjoint(key.casefold() for key in found[0])
    if not is_asked and not are_parts(paths):
        return {}
    return {key: [own[key] for own in found] for key in found[0]}


def are_parts(paths: Sequence[Path]) -> bool:
    """Whether the files' own names, within their folders, say nothing."""
    is_parquet = all(path.suffix.lower() == ".parquet" for path in paths)
    firsts = {path.with_suffix("") for path in paths if path.stem.endswith("-0")}
    return is_parquet and all(
        _PART.fullmatch(path.stem) or path.with_name(_PLACE_IN_A_WRITE.sub("-0", path.stem)) in firsts
        for path in paths
    )


def _keys_above(path: Path) -> dict[str, str]:
    found: dict[str, str] = {}
    for folder in Path(os.path.abspath(path)).parents:
        key, equals, value = folder.name.partition("=")
        if not key or not equals:
            break
        found = {unquote(key): "" if value == NO_VALUE else unquote(value)} | found
    return found


def as_setting(column: Column) -> Column:
    """One that is headed as a counter or a seed stays that."""
    return replace(column, role=None if column.named_as_index else Role.SETTING)


def parameter_map_of(path: Path) -> Path:
    return path.with_name(f"{path.stem}{PARAMETER_MAP}{path.suffix}")


def join_parameter_map(table: DataTable, parameters: DataTable) -> None:
    """Give each row the parameters of its run."""
    run = table.column_named("run")
    mapped = parameters.column_named("run")
    if run is None or mapped is None:
        raise InputError(
            f"{parameters.source} has the parameters of {table.source}, but they cannot be joined, as that takes a "
            "column headed 'run' in both. Add the parameters' columns to the output, under another file name."
        )
    places = {cell: place for place, cell in enumerate(mapped.padded())}
    for place, cell in enumerate(run.padded()):
        if cell not in places:
            raise table.error(
                table.rows[place], run, f"run {cell!r:.60} is not in {parameters.source}. Add it there"
            )
    for column in parameters.columns:
        if column.header and table.column_named(column.header) is None:
            cells = [column.cell(places[cell]) for cell in run.padded()]
            table.columns.append(as_setting(Column(0, column.header, cells, table.rows)))
    table.notes.append(f"parameters from {Path(parameters.source).name}")
