"""Reads the cells of an xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from typing import Any

from procedures.core.fields import suggest
from simselect.data.cells.numerals import Exact, is_amount
from simselect.data.cells.values import Cells, cell_of
from workers.errors import InputError

MOST_UNPACKED = 2 * 10**9  # bytes
ROWS_AT_ONCE = 2000
# Strict Open XML differs from the usual kind, as far as values go, only in its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_ASKS_TO_CALCULATE = re.compile(rb"""<(\w+:)?calcPr[^>]* fullCalcOnLoad=["'](1|true)""")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")


@dataclass
class _Contents:
    """What openpyxl's quick reader does not tell."""

    has_formulas: bool = False
    asks_to_calculate: bool = False  # It was written by a program that cannot work formulas out.
    merged: dict[str, list[str]] = field(default_factory=dict)  # by part, ranges such as A2:A4


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read_workbook(data: bytes, source: str, sheet: str | None) -> Cells:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            data, contents = _usual(data)
            chosen = _chosen(_sheets(data, values=True), sheet, source)
            sheets = {
                own.title: _cells(own, source, contents.merged.get(own._worksheet_path, [])) for own in chosen
            }
            unsaved = _unsaved(data, sheets, contents.asks_to_calculate) if contents.has_formulas else {}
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
            f"{source}, sheet {title!r}, {unsaved[title]}: this formula has no saved value, or only a 0 in its "
            "place. Open the file in a spreadsheet, recalculate it, and save it."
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


def _usual(data: bytes) -> tuple[bytes, _Contents]:
    """The workbook with the usual namespaces."""
    copy = io.BytesIO()
    contents = _Contents()
    with zipfile.ZipFile(io.BytesIO(data)) as given, zipfile.ZipFile(copy, "w") as changed:
        if sum(part.file_size for part in given.infolist()) > MOST_UNPACKED:
            raise ValueError("it is too large")
        for name in given.namelist():
            content = _STRICT.sub(_USUAL, given.read(name))
            contents.has_formulas |= _FORMULA.search(content) is not None
            if b"calcPr" in content:
                contents.asks_to_calculate |= _ASKS_TO_CALCULATE.search(content) is not None
            if b"mergeCell" in content:
                contents.merged[name] = [found.decode() for found in _MERGED.findall(content)]
            changed.writestr(name, content)
    return copy.getvalue(), contents


def _sheets(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    return book.worksheets


def _cells(sheet: Any, source: str, merged: list[str]) -> Cells:
    cells = Cells(source, f"xlsx, sheet {sheet.title!r}")
    rows = _filled_down((list(map(cell_of, row)) for row in sheet.iter_rows(values_only=True)), merged, cells)
    first = 1
    while block := list(itertools.islice(rows, ROWS_AT_ONCE)):
        cells.add_rows(block, first)
        first += len(block)
    return cells


def _filled_down(rows: Iterator[list[str]], merged: list[str], cells: Cells) -> Iterator[list[str]]:
    """A merged cell labels each of its rows that has something to its right.

    A number below others that are not merged is output, though, and repeating it would invent replications.
    """
    from openpyxl.utils import range_boundaries

    starting: dict[int, list[tuple[int, int]]] = {}  # by its first row, each one's place and last row
    for left, top, _, bottom in map(range_boundaries, merged):
        starting.setdefault(top, []).append((left - 1, bottom))
    labels: dict[int, tuple[str, int]] = {}  # by place, the cell and its last row
    outputs: set[int] = set()  # the places that have had a number of one row alone
    for number, row in enumerate(rows, 1):
        for place, (label, bottom) in sorted(labels.items()):
            if number <= bottom and any(row[place + 1 :]):
                row[place] = label
                cells.remark = "A merged cell was taken to label each of its rows."
        for place, bottom in starting.get(number, ()):
            label = row[place] if place < len(row) else ""
            if type(label) is not Exact or place not in outputs:
                labels[place] = label, bottom
        if starting:
            numbers = (place for place, cell in enumerate(row) if type(cell) is Exact)
            outputs.update(place for place in numbers if place not in labels or labels[place][1] < number)
        yield row


def _unsaved(data: bytes, titles: Container[str], asks_to_calculate: bool) -> dict[str, str]:
    """By sheet, the place of its first formula without a value."""
    found: dict[str, str] = {}
    for sheets in zip(_sheets(data, values=False), _sheets(data, values=True)):
        if sheets[0].title in titles and (cell := _first_unsaved(sheets, asks_to_calculate)) is not None:
            found[sheets[0].title] = f"row {cell.row}, column {cell.column}"
    return found


def _first_unsaved(sheets: tuple[Any, Any], asks_to_calculate: bool) -> Any:
    """One that gave empty text has the type 'str'. XlsxWriter saves 0, unless it is told the value."""
    zeros: dict[int, Any] = {}  # by column, its first formula, while all have given 0
    for formula, saved in zip(*(itertools.chain.from_iterable(sheet.iter_rows()) for sheet in sheets)):
        if formula.data_type != "f":
            continue
        if saved.value is None and saved.data_type != "str":
            return formula
        is_link = str(formula.value).upper().startswith("=HYPERLINK")
        is_zero = saved.value == 0 and not is_link
        zeros[formula.column] = zeros.get(formula.column, formula) if is_zero else None
    return next(filter(None, zeros.values()), None) if asks_to_calculate else None
