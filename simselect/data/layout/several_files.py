"""Joins the tables of several files into one, with columns for what the files' names say."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from procedures.core.wording import counted, listing
from procedures.stats.tally import Ints
from simselect.data.cells.folders import Files
from simselect.data.cells.values import refuse_too_large
from simselect.data.layout.outer_settings import are_parts, as_setting, partition_values
from simselect.data.tables.codes import count_of
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import ROWS_IN_A_FILE, DataTable
from workers.errors import InputError

FILE = "file"  # what `by` and `replication` call the files' names
_RUN = re.compile(
    r"(.*)(?<![a-z])(run|rep|replication|replicate|trial|seed)[ _=#-]?([0-9]{1,15})(?![0-9.])(.*)",
    re.IGNORECASE,
)
_LAST_NUMBER = re.compile(r"(.*?)()([0-9]{1,15})([^0-9]*)")
_JOINERS = " _-.,/"

Key = tuple[str | None, int]  # a header, and how many earlier columns have it too


def joined(
    files: Files, tables: Iterable[DataTable], by: Sequence[str], replication: str | None
) -> DataTable:
    names = files.names()
    table, sizes = _stacked(files.source, tables)
    table.notes.insert(0, counted(len(names), "file"))
    partitions = partition_values(files.paths, by)
    for key, values in reversed(partitions.items()):
        if (own := table.column_named(key)) is None:
            table.columns.insert(0, as_setting(_column(key, values, sizes, table, None)))
        else:
            table.swap(own, as_setting(own))
    if partitions and FILE not in map(str.casefold, [*by, replication or ""]):
        names = [path.stem for path in files.paths]
        if len(set(names)) == 1 or (are_parts(files.paths) and not all(map(_RUN.fullmatch, names))):
            table.notes.append("the files of a folder as parts of one table")
            table.tell(
                "parts", "The files of each folder are taken as parts of one table, whatever their names are."
            )
            return table
    has_its_own = table.column_named(FILE) is not None
    header = "file name" if has_its_own else FILE
    are_runs = replication is not None and replication.casefold() == header
    are_systems = header in (name.casefold() for name in by)
    if are_runs:
        parts = [_split_at_its_number(name, path) for name, path in zip(names, table.files)]
    else:
        parts = [found for found in map(_RUN.fullmatch, names) if found]
    rests = [_without_its_number(found) for found in parts]
    rests_differ = len(set(rests)) > 1
    if len(parts) < len(names) or (are_systems and not rests_differ and not are_runs):
        table.columns.insert(0, _column(header, names, sizes, table, Role.FILE))
        return table
    counter = "seed" if all(found[2].lower() == "seed" for found in parts) else "run"
    numbers = [found[3] for found in parts]
    role = Role.REPLICATION if are_runs else None
    table.columns.insert(0, _column(f"{counter} number", numbers, sizes, table, role))
    if rests_differ:
        table.columns.insert(0, _column(header, rests, sizes, table, Role.FILE))
    return table


def _split_at_its_number(name: str, path: str) -> re.Match[str]:
    found = _RUN.fullmatch(name) or _LAST_NUMBER.fullmatch(name)
    if found is None:
        raise InputError(
            f"replication = {FILE!r}, but the name of {path} holds no number. Name the files like today_1.csv."
        )
    return found


def _without_its_number(found: re.Match[str]) -> str:
    pieces = [found[1].strip(_JOINERS), found[4].strip(_JOINERS)]
    return "_".join(filter(None, pieces)) or "."


def _column(header: str, cells: list[str], sizes: list[int], table: DataTable, role: Role | None) -> Column:
    repeated = [cell for cell, size in zip(cells, sizes) for _ in range(size)]
    return Column(0, header, repeated, table.rows, role)


def _stacked(source: str, tables: Iterable[DataTable]) -> tuple[DataTable, list[int]]:
    """One below another, with their columns matched by header; and how many rows each has."""
    rest = iter(tables)
    first = next(rest)
    model = _by_key(first)
    cells = {key: list(column.padded()) for key, column in model.items()}
    rows = [first.rows]
    count = len(first.rows)
    whole = DataTable(source, first.separator, first.top, first.rows, [], first.notes, [first.source])
    whole.findings = first.findings
    for table in rest:
        whole.findings |= table.findings
        columns = _by_key(table)
        if columns.keys() != model.keys():
            raise InputError(
                f"{first.source} has {_described(first)}, but {table.source} has {_described(table)}. Files that "
                "are read together need the same columns. Name only the files of output."
            )
        count += len(table.rows)
        refuse_too_large(source, count, len(model))
        for key, column in columns.items():
            cells[key] += column.padded()
        rows.append(table.rows + len(rows) * ROWS_IN_A_FILE)
        whole.files.append(table.source)
        if table.separator != whole.separator:
            whole.separator = None
    whole.rows = np.concatenate(rows)
    whole.columns = [
        Column(column.number, column.header, cells[key], whole.rows, column.role)
        for key, column in model.items()
    ]
    return whole, list(map(len, rows))


def _by_key(table: DataTable) -> dict[Key, Column]:
    seen: Counter[str | None] = Counter()
    found = {}
    for column in table.columns:
        found[column.header, seen[column.header]] = column
        seen[column.header] += 1
    return found


def _described(table: DataTable) -> str:
    if table.columns[0].header is None:
        return f"{counted(len(table.columns), 'column')} without a header"
    return f"the columns {listing([str(column.header) for column in table.columns], most=10)}"


def files_column(table: DataTable) -> Column | None:
    return next((column for column in table.columns if column.role is Role.FILE), None)


def files_or_names(table: DataTable, names: Column | None) -> Column | None:
    """The files name the systems, unless a column of the table tells several apart."""
    files = files_column(table)
    if files is None or (names is not None and names.kinds > 1):
        return names
    return files


def refuse_doubtful_files(
    table: DataTable, settings: list[Column], systems: Ints, index: Column | None
) -> None:
    """Where `by` does not say what the files are."""
    files = files_column(table)
    if files is None:
        return
    if files not in settings:
        _refuse_mixed_series(table, files, systems, index)
    elif files.kinds == len(table.rows):
        raise InputError(
            f"{table.source}: each file holds one run, and nothing says which are runs of one system. If the last "
            f"number in each name counts the replications, as in today_1 and today_2, say "
            f"--replication {files.header}. If columns identify the systems, list them in --by."
        )


def _refuse_mixed_series(table: DataTable, files: Column, systems: Ints, index: Column | None) -> None:
    """Files such as low_1, low_2, high_1 and high_2 may differ in a setting that only their names hold."""
    is_counted = index is not None and (index.role is Role.REPLICATION or index.kinds < len(table.rows))
    parts = [_LAST_NUMBER.fullmatch(name) for name in files.levels]
    if is_counted or not all(parts):
        return
    labels, series = np.unique([_without_its_number(found) for found in parts if found], return_inverse=True)
    if 2 * len(labels) <= files.kinds and count_of(systems, series[files.codes]) > count_of(systems):
        raise InputError(
            f"{table.source}: one system would have runs from the files {listing(labels.tolist())}, whose names may "
            f"hold a setting. If so, add {files.header} to --by, and say --replication {files.header}. If not, name "
            "the files alike but for their numbers."
        )


def refuse_parts_as_systems(table: DataTable, settings: list[Column], index: Column | None) -> None:
    """Files whose replication numbers carry on from one to the next may be parts of one table."""
    files = files_column(table)
    if files in settings and index is not None and index.header and index.kinds == len(table.rows):
        raise InputError(
            f"{table.source}: no two files share a number in {index}, so they could be systems, or parts of one "
            f"table. If each file is a system, say --by {FILE}. Otherwise list the columns that identify a system "
            "in --by, or join the files."
        )
