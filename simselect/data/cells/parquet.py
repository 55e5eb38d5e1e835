"""Reads the cells of a Parquet file, through pyarrow."""

import io
from collections.abc import Sequence
from typing import Any

from simselect.data.cells.frames import NamedColumns, arrow_values, column_cells
from simselect.data.cells.values import Cells, refuse_too_large
from workers.errors import InputError

MARK = b"PAR1"  # at both ends of the file
UNNAMED_INDEX = "__index_level_"  # how pandas heads an index that has no name


def is_parquet(data: bytes) -> bool:
    """A table's first header may be PAR1 too, but text has no zero bytes."""
    return data.startswith(MARK) and (data.endswith(MARK) or b"\0" in data[:1000])


def read_parquet(data: bytes, source: str, by: Sequence[str], replication: str | None) -> Cells:
    try:
        import pyarrow.parquet
    except ImportError:
        raise InputError(
            f"{source} is a Parquet file, and reading that needs pyarrow. Run: pip install pyarrow"
        ) from None
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        refuse_too_large(source, file.metadata.num_rows, file.metadata.num_columns)
        table = file.read(use_threads=False).flatten()
        columns = list(zip(table.column_names, map(arrow_values, table.columns)))
        columns = [*_counted_index(table, [*by, replication]), *columns]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read as Parquet ({error}). Save it again.") from None
    for field in table.schema:
        if pyarrow.types.is_nested(field.type):
            raise InputError(
                f"{source}: the column {field.name!r} holds several values in each cell. Give each run a row."
            )
    unnamed = [values for name, values in columns if name.startswith(UNNAMED_INDEX)]
    columns = [(name, values) for name, values in columns if not name.startswith(UNNAMED_INDEX)]
    return column_cells(source, "Parquet", columns, by, range(1, table.num_rows + 1), unnamed)


def _counted_index(table: Any, named: Sequence[str | None]) -> NamedColumns:
    """pandas stores an index such as 0, 1, 2 as its ends alone. It counts if the user has named it."""
    levels = (table.schema.pandas_metadata or {}).get("index_columns", [])
    ranges = [level for level in levels if isinstance(level, dict) and level["name"] in filter(None, named)]
    found = [(level["name"], range(level["start"], level["stop"], level["step"])) for level in ranges]
    return [(name, values) for name, values in found if len(values) == table.num_rows]
