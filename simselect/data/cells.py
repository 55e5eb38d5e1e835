"""A CSV, TSV or xlsx file as rows of cells."""

import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unicodedata import normalize

from simselect.data.encodings import decode, read_bytes
from simselect.data.numerals import Exact, is_number
from workers.errors import InputError

MOST_CELLS = 20_000_000
SEPARATORS = {
    "\t": "tabs",
    ";": "semicolons",
    "|": "bars",
    ",": "commas",
    " ": "spaces",
}  # A tie goes to the first.
Row = tuple[int, list[str]]  # its number in the file, and its cells up to the last that is filled
_INVISIBLE = " \t\n\u00a0\u200b\ufeff"


@dataclass(frozen=True)
class Cells:
    rows: list[Row]  # without the empty ones
    separator: str | None  # None in a workbook
    how: str


def read_cells(path: Path) -> Cells:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV, without a password."
        )
    cells = _workbook(data, path) if data.startswith(b"PK\x03\x04") else _delimited(data, path)
    if not cells.rows:
        raise InputError(f"{path} is empty.")
    return cells


def _tidy(rows: Iterable[Row], path: Path) -> list[Row]:
    kept, count = [], 0
    for number, row in rows:
        if (count := count + len(row) + 1) > MOST_CELLS:
            raise InputError(
                f"{path} has over {MOST_CELLS:,} cells, which is the limit. Pass a mapping from Python."
            )
        cells = [cell if type(cell) is Exact else normalize("NFC", cell.strip(_INVISIBLE)) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((number, cells))
    return kept


def _split(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    return enumerate(reader, 1)


def _delimited(data: bytes, path: Path) -> Cells:
    text, encoding = decode(data, path)
    try:
        if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
            separator, text = declared[1], text[declared.end() - 1 :]
        else:
            separator = _separator(text)
        rows = _tidy(_split(text, separator), path)
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path} cannot be read as a table: {error}. Look for a quotation mark left open."
        ) from None
    return Cells(rows, separator, f"{encoding}, {SEPARATORS.get(separator, repr(separator))}")


def _separator(text: str) -> str:
    """The one that leaves the most of the text in numbers; among equals, that splits the most lines."""
    sample = text[: text.find("\n", 50_000) + 1 or None]

    def merit(separator: str) -> tuple[float, float]:
        rows = [row for _, row in itertools.islice(_split(sample, separator), 200) if any(row)]
        cells = [cell.strip(_INVISIBLE) for row in rows for cell in row[:500] if cell.strip(_INVISIBLE)]
        split = sum(len(row) > 1 for row in rows) / max(len(rows), 1)
        if not cells or not split:
            return -1, 0
        return sum(map(len, filter(is_number, cells))) / sum(map(len, cells)), split

    merits = {separator: merit(separator) for separator in SEPARATORS}
    # Names hold spaces and titles hold commas, so a separator should split more than the odd line.
    usual = [s for s in SEPARATORS if s != " " and merits[s][1] > 0.5] or [
        s for s in SEPARATORS if merits[s][0] > 0.25
    ]
    return max(usual, key=merits.__getitem__, default=",")


def _workbook(data: bytes, path: Path) -> Cells:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # Some programs state them wrongly.
                rows = (list(map(_cell, row)) for row in sheet.iter_rows(values_only=True))
                sheets[sheet.title] = _tidy(enumerate(rows, 1), path)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    tables = [
        title for title, rows in sheets.items() if sum(any(map(is_number, row)) for _, row in rows[:100]) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{path} has numbers on the sheets {', '.join(map(repr, tables))}. Save the one to read alone."
        )
    title = next(iter(tables or [title for title, rows in sheets.items() if rows]), "")
    return Cells(sheets.get(title, []), None, f"xlsx, sheet {title!r}")


def _cell(value: Any) -> str:
    if type(value) in (int, float):
        return Exact(int(value) if value == int(value) and abs(value) < 1e15 else value)
    return "" if value is None else str(value)
