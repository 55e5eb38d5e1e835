"""Reads the cells of a Parquet file, through pyarrow."""

import io
from collections.abc import Sequence

from simselect.data.cells.frames import column_cells
from simselect.data.cells.values import Cells, refuse_too_large
from workers.errors import InputError

MARK = b"PAR1"  # at both ends of the file
UNNAMED_INDEX = "__index_level_"  # how pandas heads an index that has no name


def is_parquet(data: bytes) -> bool:
    """A table's first header may be PAR1 too, but text has no zero bytes."""
    return data.startswith(MARK) and (data.endswith(MARK) or b"\0" in data[:1000])


def read_parquet(data: bytes, source: str, by: Sequence[str]) -> Cells:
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
        columns = [
            (name, column.to_pylist())
            for name, column in zip(table.column_names, table.columns)
            if not name.startswith(UNNAMED_INDEX)
        ]
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{source} cannot be read as Parquet ({error}). Save it again.") from None
    for field in table.schema:
        if pyarrow.types.is_nested(field.type):
            raise InputError(
                f"{source}: the column {field.name!r} holds several values in each cell. Give each run a row."
            )
    return column_cells(source, "Parquet", columns, by, range(1, table.num_rows + 1))
