"""A DataFrame, or records or columns from Python, as a table's cells. pandas is never imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simselect.data.cells.numerals import Exact
from simselect.data.cells.values import Cells, cell_of
from workers.errors import InputError


def is_table(data: Any, by: Sequence[str] | None) -> bool:
    """A mapping is of systems to their values, unless `by` or a column of names shows it to be of columns."""
    if isinstance(data, Mapping):
        names: Any = data.get("system")
        return bool(by) or (np.ndim(names) == 1 and any(isinstance(name, str) for name in names))
    return hasattr(data, "columns") or (
        isinstance(data, list) and bool(data) and isinstance(data[0], Mapping)
    )


def frame_cells(data: Any, by: Sequence[str] | None) -> Cells:
    """Its header is row 0, so that the others count from 1."""
    if isinstance(data, list):
        columns = [
            (key, [row.get(key) for row in data]) for key in dict.fromkeys(key for row in data for key in row)
        ]
    elif isinstance(data, Mapping):
        columns = list(data.items())
    else:
        columns = [*_index(data, by), *(data.items() if hasattr(data, "items") else data.to_dict().items())]
    if (
        not columns
        or any(np.ndim(values) == 0 for _, values in columns)
        or len({len(v) for _, v in columns}) > 1
    ):
        raise InputError(
            "The data must be a table, whose columns are equally long. by does not apply to a mapping of systems."
        )
    cells, settings = Cells("The data", "from Python"), {name.casefold() for name in by or ()}
    cells.add_columns(
        [[str(name), *_texts(values, str(name).casefold() in settings)] for name, values in columns],
        range(len(columns[0][1]) + 1),
    )
    return cells


def _index(frame: Any, by: Sequence[str] | None) -> list[tuple[Any, Any]]:
    """The levels that have names. One that only labels the rows is left out."""
    index = getattr(frame, "index", None)
    if index is None or (index.nlevels == 1 and index.is_unique and index.name not in (by or ())):
        return []
    return [
        (name, index.get_level_values(name)) for name in index.names if name is not None and name not in frame
    ]


def _texts(values: Any, is_setting: bool) -> list[str]:
    """A setting keeps its type, so that it names its system as it did in `grid`."""
    missing = values.isna() if hasattr(values, "isna") else [False] * len(values)
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return ["" if absent else _text(value, is_setting) for value, absent in zip(plain, missing)]


def _text(value: Any, is_setting: bool) -> str:
    if is_setting:
        return Exact(value) if type(value) is float else cell_of(value)
    return cell_of(int(value) if isinstance(value, bool) else value)
