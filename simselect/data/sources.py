"""The table of output in a file, in several files or folders, or in a DataFrame."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from procedures.core.wording import listing
from simselect.data.cells.files import read_cells
from simselect.data.cells.folders import find_files
from simselect.data.cells.frames import frame_cells, is_table
from simselect.data.layout.foreign_layouts import refuse_omnetpp_records
from simselect.data.layout.outer_settings import join_parameter_map, parameter_map_of
from simselect.data.layout.said import Said
from simselect.data.layout.several_files import joined
from simselect.data.layout.simulators import drop_jaamsim_means
from simselect.data.tables.finding import find_table
from simselect.data.tables.table import DataTable
from workers.errors import InputError


def table_in(source: Any, said: Said, sheet: str | None) -> DataTable | None:
    """None if the source is no table."""
    if paths := _paths(source):
        return _of_files(paths, said, sheet)
    if sheet is not None:
        raise InputError(f"sheet = {sheet!r}, but the data is not an xlsx workbook. Leave sheet out.")
    named = [*said.by] if said.replication is None else [*said.by, said.replication]
    if is_table(source, named):
        table = find_table(frame_cells(source, said.by, said.replication))
        refuse_omnetpp_records(table)
        return table
    if said.reduce is not None:
        raise InputError(
            "reduce is set, but the data is no table, so no rows are known to be of one run. Leave it out."
        )
    return None


def _paths(source: Any) -> list[Path]:
    given = source if isinstance(source, list | tuple) else [source]
    if not all(isinstance(path, str | os.PathLike) for path in given):
        return []
    if "" in given:
        raise InputError("The data's path is empty. Name a file or a folder.")
    return list(map(Path, given))


def _of_files(paths: list[Path], said: Said, sheet: str | None) -> DataTable:
    files = find_files(paths)
    maps = set(map(parameter_map_of, files.paths))
    files = replace(files, paths=[path for path in files.paths if path not in maps])
    tables = (_of_file(path, said, sheet) for path in files.paths)
    table = next(tables) if len(files.paths) == 1 else joined(files, tables, said.by, said.replication)
    if files.skipped:
        table.notes.append(f"{listing(files.skipped)} skipped")
        table.tell("files", f"These files are left out, as they are no tables: {listing(files.skipped)}.")
    return table


def _of_file(path: Path, said: Said, sheet: str | None) -> DataTable:
    table = find_table(read_cells(path, said.by, sheet, said.replication))
    refuse_omnetpp_records(table)
    drop_jaamsim_means(table)
    if parameter_map_of(path).is_file():
        join_parameter_map(table, find_table(read_cells(parameter_map_of(path))))
    return table
