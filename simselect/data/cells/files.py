"""Tells a file's format from its bytes, and has it read."""

from collections.abc import Sequence
from pathlib import Path

from simselect.data.cells.delimited import read_delimited
from simselect.data.cells.encodings import decode, read_bytes
from simselect.data.cells.formats import refuse_other_binary, refuse_other_text
from simselect.data.cells.json_lines import is_json, read_json_lines
from simselect.data.cells.parquet import is_parquet, read_parquet
from simselect.data.cells.values import Cells
from simselect.data.cells.workbook import is_workbook, read_workbook
from workers.errors import InputError


def read_cells(
    path: Path, by: Sequence[str] = (), sheet: str | None = None, replication: str | None = None
) -> Cells:
    """In a format that has types, the columns in `by` keep theirs."""
    data = read_bytes(path)
    source = str(path)
    refuse_other_binary(data, source)
    if is_workbook(data):
        return read_workbook(data, source, sheet)
    if sheet is not None:
        raise InputError(f"sheet = {sheet!r}, but {source} is not an xlsx workbook. Leave sheet out.")
    if is_parquet(data):
        return read_parquet(data, source, by, replication)
    text, encoding = decode(data, path)
    del data
    refuse_other_text(text, source)
    if is_json(text):
        return read_json_lines(text, source, by)
    return read_delimited(text, source, encoding)
