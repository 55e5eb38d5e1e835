"""A DataFrame, or records or columns from Python, as a table's cells. pandas is never imported."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simselect.data.cells.numerals import Exact
from simselect.data.cells.values import Cells, cell_of
from workers.errors import InputError

NamedColumns = list[tuple[Any, Any]]  # each header, with its values
_ABSENT = object()


def is_table(data: Any, named: Sequence[str]) -> bool:
    """A mapping is of systems to their values, unless columns are `named`, or one of them holds the systems' names."""
    if isinstance(data, Mapping):
        names: Any = data.get("system")
        return bool(named) or (np.ndim(names) == 1 and any(isinstance(name, str) for name in names))
    if isinstance(data, list):
        return bool(data) and isinstance(data[0], Mapping)
    return hasattr(data, "columns")


def frame_cells(data: Any, by: Sequence[str], replication: str | None = None) -> Cells:
    if isinstance(data, list):
        columns = record_columns(data)
    elif isinstance(data, Mapping):
        columns = list(data.items())
    else:
        columns = [*_index(data, [*by, replication]), *_own_columns(data)]
    are_sequences = all(np.ndim(values) > 0 for _, values in columns)
    if not are_sequences or len({len(values) for _, values in columns}) != 1:
        raise InputError(
            "The data must be a table, whose columns are equally long. by and replication do not apply to a "
            "mapping of systems."
        )
    return column_cells("The data", "from Python", columns, by, range(1, len(columns[0][1]) + 1))


def record_columns(records: Sequence[Mapping[Any, Any]]) -> NamedColumns:
    keys = dict.fromkeys(key for record in records for key in record)
    return [(key, [record.get(key) for record in records]) for key in keys]


def column_cells(
    source: str, how: str, columns: NamedColumns, by: Sequence[str], rows: Sequence[int]
) -> Cells:
    """`rows` numbers the values. The header is row 0."""
    cells = Cells(source, how, starts_with_header=True)
    settings = {name.casefold() for name in by}
    texts = [[str(name), *_texts(values, str(name).casefold() in settings)] for name, values in columns]
    cells.add_columns(texts, [0, *rows])
    return cells


def frame_records(frame: Any) -> tuple[list[Any], list[dict[Any, Any]]]:
    """The headers, and a record for each row, without the values that are missing."""
    index = getattr(frame, "index", None)
    columns = [*_index(frame, getattr(index, "names", ())), *_own_columns(frame)]
    headers = [header for header, _ in columns]
    rows = zip(*(_plain(values) for _, values in columns))
    return headers, [{key: value for key, value in zip(headers, row) if value is not _ABSENT} for row in rows]


def _own_columns(frame: Any) -> NamedColumns:
    if hasattr(frame, "items"):
        return list(frame.items())
    if hasattr(frame, "to_pydict"):  # pyarrow
        return list(frame.to_pydict().items())
    return list(frame.to_dict().items())  # polars


def _index(frame: Any, wanted: Sequence[str | None]) -> NamedColumns:
    """The levels that have names. One that only labels the rows is left out, unless it is wanted."""
    index = getattr(frame, "index", None)
    if index is None or (index.nlevels == 1 and index.is_unique and index.name not in wanted):
        return []
    names = [name for name in index.names if name is not None and name not in frame]
    return [(name, index.get_level_values(name)) for name in names]


def _plain(values: Any) -> Iterator[Any]:
    missing = values.isna() if hasattr(values, "isna") else [False] * len(values)
    for value, is_missing in zip(values, missing):
        if is_missing or value is None:
            yield _ABSENT
        else:
            yield value.item() if isinstance(value, np.generic) else value


def _texts(values: Any, is_setting: bool) -> list[str]:
    return ["" if value is _ABSENT else _text(value, is_setting) for value in _plain(values)]


def _text(value: Any, is_setting: bool) -> str:
    """A setting keeps its type, so that it names its system as it did in `grid`."""
    if is_setting:
        return Exact(value) if type(value) is float else cell_of(value)
    return cell_of(int(value) if isinstance(value, bool) else value)
