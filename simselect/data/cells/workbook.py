"""Reads the cells of an xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

from simselect.data.cells.numerals import is_amount
from simselect.data.cells.values import Cells, cell_of
from workers.errors import InputError

MOST_UNPACKED = 2 * 10**9  # bytes
ROWS_AT_ONCE = 2000
# Strict Open XML differs from the usual kind, as far as values go, only in its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def read_workbook(data: bytes, source: str) -> Cells:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            data, has_formulas = _usual(data)
            sheets = {sheet.title: _cells(sheet, source) for sheet in _sheets(data, values=True)}
            unsaved = _unsaved(data) if has_formulas else {}
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{source} cannot be read as an xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from None
    tables = [
        title
        for title, cells in sheets.items()
        if sum(any(map(is_amount, row)) for _, row in cells.rows(100)) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{source} has numbers on the sheets {', '.join(map(repr, tables))}. Save the one to read alone."
        )
    title = next(iter(tables or unsaved or [title for title, cells in sheets.items() if cells.numbers]), "")
    if title in unsaved:
        raise InputError(
            f"{source}, sheet {title!r}, {unsaved[title]}: this formula has no saved value. Open the file in a "
            "spreadsheet, and save it."
        )
    return sheets.get(title, Cells(source, "xlsx"))


def _usual(data: bytes) -> tuple[bytes, bool]:
    """The workbook with the usual namespaces, and whether it has formulas."""
    copy, has_formulas = io.BytesIO(), False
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
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in visible:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    return visible


def _cells(sheet: Any, source: str) -> Cells:
    cells, rows, first = Cells(source, f"xlsx, sheet {sheet.title!r}"), sheet.iter_rows(values_only=True), 1
    while block := [list(map(cell_of, row)) for row in itertools.islice(rows, ROWS_AT_ONCE)]:
        cells.add_rows(block, first)
        first += len(block)
    return cells


def _unsaved(data: bytes) -> dict[str, str]:
    """By sheet, the place of its first formula without a value. One that gave empty text has the type 'str'."""
    found: dict[str, str] = {}
    for sheets in zip(_sheets(data, values=False), _sheets(data, values=True)):
        for formula, saved in zip(*(itertools.chain.from_iterable(sheet.iter_rows()) for sheet in sheets)):
            if formula.data_type == "f" and saved.value is None and saved.data_type != "str":
                found.setdefault(sheets[0].title, f"row {formula.row}, column {formula.column}")
    return found
