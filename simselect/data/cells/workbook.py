"""Reads the cells of an xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Container
from typing import Any

from procedures.core.fields import suggest
from simselect.data.cells.numerals import is_amount
from simselect.data.cells.values import Cells, cell_of
from workers.errors import InputError

MOST_UNPACKED = 2 * 10**9  # bytes
ROWS_AT_ONCE = 2000
# Strict Open XML differs from the usual kind, as far as values go, only in its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, source: str, sheet: str | None) -> Cells:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            data, has_formulas = _usual(data)
            chosen = _chosen(_sheets(data, values=True), sheet, source)
            sheets = {own.title: _cells(own, source) for own in chosen}
            unsaved = _unsaved(data, sheets) if has_formulas else {}
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    tables = [title for title, cells in sheets.items() if _has_numbers(cells)]
    if len(tables) > 1:
        raise InputError(
            f"{source} has numbers on the sheets {', '.join(map(repr, tables))}. Name the one with the output, with "
            "--sheet (sheet=...). A table of designs must be saved alone."
        )
    filled = [title for title, cells in sheets.items() if cells.numbers]
    title = next(iter(tables or unsaved or filled), "")
    if title in unsaved:
        raise InputError(
            f"{source}, sheet {title!r}, {unsaved[title]}: this formula has no saved value. Open the file in a "
            "spreadsheet, and save it."
        )
    return sheets.get(title, Cells(source, "xlsx"))


def _chosen(sheets: list[Any], name: str | None, source: str) -> list[Any]:
    """The one of that name, or else all that are visible."""
    if name is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    named = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    if not named:
        titles = [sheet.title for sheet in sheets]
        raise InputError(f"sheet = {name!r}, but {source} has no such sheet. {suggest(name, titles)}")
    return named


def _has_numbers(cells: Cells) -> bool:
    return sum(any(map(is_amount, row)) for _, row in cells.rows(100)) > 1


def _usual(data: bytes) -> tuple[bytes, bool]:
    """The workbook with the usual namespaces, and whether it has formulas."""
    copy = io.BytesIO()
    has_formulas = False
    with zipfile.ZipFile(io.BytesIO(data)) as given, zipfile.ZipFile(copy, "w") as changed:
        if sum(part.file_size for part in given.infolist()) > MOST_UNPACKED:
            raise ValueError("it is too large")
        for name in given.namelist():
            content = _STRICT.sub(_USUAL, given.read(name))
            has_formulas = has_formulas or re.search(rb"<(\w+:)?f[ >]", content) is not None
            changed.writestr(name, content)
    return copy.getvalue(), has_formulas


def _sheets(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    return book.worksheets


def _cells(sheet: Any, source: str) -> Cells:
    cells = Cells(source, f"xlsx, sheet {sheet.title!r}")
    rows = sheet.iter_rows(values_only=True)
    first = 1
    while block := [list(map(cell_of, row)) for row in itertools.islice(rows, ROWS_AT_ONCE)]:
        cells.add_rows(block, first)
        first += len(block)
    return cells


def _unsaved(data: bytes, titles: Container[str]) -> dict[str, str]:
    """By sheet, the place of its first formula without a value. One that gave empty text has the type 'str'."""
    found: dict[str, str] = {}
    for sheets in zip(_sheets(data, values=False), _sheets(data, values=True)):
        if sheets[0].title not in titles:
            continue
        for formula, saved in zip(*(itertools.chain.from_iterable(sheet.iter_rows()) for sheet in sheets)):
            if formula.data_type == "f" and saved.value is None and saved.data_type != "str":
                found.setdefault(sheets[0].title, f"row {formula.row}, column {formula.column}")
    return found
