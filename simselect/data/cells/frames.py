"""A DataFrame, or records or columns from Python, as a table's cells. pandas is never imported."""

import itertools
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
    unnamed: list[Any] = []
    if isinstance(data, list):
        columns = record_columns(data)
    elif isinstance(data, Mapping):
        columns = list(data.items())
    else:
        columns = [*_index(data, [*by, replication]), *_own_columns(data)]
        unnamed = _unnamed_levels(data)
    are_sequences = all(np.ndim(values) > 0 for _, values in columns)
    if not are_sequences or len({len(values) for _, values in columns}) != 1:
        raise InputError(
            "The data must be a table, whose columns are equally long. by and replication do not apply to a "
            "mapping of systems."
        )
    return column_cells("The data", "from Python", columns, by, range(1, len(columns[0][1]) + 1), unnamed)


def record_columns(records: Sequence[Mapping[Any, Any]]) -> NamedColumns:
    keys = dict.fromkeys(key for record in records for key in record)
    return [(key, [record.get(key) for record in records]) for key in keys]


def column_cells(
    source: str,
    how: str,
    columns: NamedColumns,
    by: Sequence[str],
    rows: Sequence[int],
    unnamed: Sequence[Any] = (),
) -> Cells:
    """`rows` numbers the values. The header is row 0. `unnamed` are the levels of an index that have no name."""
    cells = Cells(source, how, starts_with_header=True)
    settings = {name.casefold() for name in by}
    texts = [[str(name), *_texts(values, str(name).casefold() in settings)] for name, values in columns]
    has_names = any(isinstance(next(iter(values), None), str) for _, values in columns)
    has_names |= any(own[0].casefold() == "system" for own in texts)
    for level in unnamed:
        labels = list(_plain(level))
        are_words = all(isinstance(label, str) for label in labels)
        recur = 2 * len(set(labels)) <= len(labels)
        if are_words and recur and not by and not has_names:
            texts.insert(0, ["system", *labels])
            has_names = True
            cells.remark = "The index has no name, and is taken to name the systems."
        elif are_words or (recur and _is_in_blocks(labels)):
            cells.remark = cells.remark or "The index is left out, as it has no name."
    cells.add_columns(texts, [0, *rows])
    return cells


def _is_in_blocks(labels: list[Any]) -> bool:
    """The row numbers of frames that were joined recur too, but they come in turn."""
    return sum(1 for _ in itertools.groupby(labels)) == len(set(labels))


def _unnamed_levels(frame: Any) -> list[Any]:
    index: Any = getattr(frame, "index", None)
    names = getattr(index, "names", ())
    levels = [index.get_level_values(level) for level, name in enumerate(names) if name is None]
    return [level for level in levels if not hasattr(level, "step")]  # A range only counts the rows.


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
        return list(zip(frame.column_names, map(arrow_values, frame.columns)))
    return list(frame.to_dict().items())  # polars


def arrow_values(column: Any) -> Any:
    """A list; or for narrow floats an array, which keeps their type."""
    kind = str(column.type.value_type if hasattr(column.type, "index_type") else column.type)
    if kind in ("float", "halffloat"):
        return np.array(column.to_pylist(), np.float32 if kind == "float" else np.float16)
    return column.to_pylist()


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
    if is_setting and (narrow := _narrow_type(values)) is not None:
        values = [value if value is _ABSENT else float(str(narrow(value))) for value in _plain(values)]
    return ["" if value is _ABSENT else _text(value, is_setting) for value in _plain(values)]


def _narrow_type(values: Any) -> type | None:
    """As a float32, 0.1 widens to 0.10000000149011612, which nobody would call a system."""
    kind = getattr(values, "dtype", "")
    kind = str(getattr(getattr(kind, "categories", None), "dtype", kind)).lower()
    return {"float32": np.float32, "float[pyarrow]": np.float32, "float16": np.float16}.get(kind)


def _text(value: Any, is_setting: bool) -> str:
    """A setting keeps its type, so that it names its system as it did in `grid`."""
    if is_setting:
        return Exact(value) if type(value) is float and value == value else cell_of(value)
    return cell_of(int(value) if isinstance(value, bool) else value)
