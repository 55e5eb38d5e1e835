"""The table among a file's cells: its columns, and the numbers in them."""

import contextlib
import logging
import math
import re
from functools import cached_property
from pathlib import Path

import numpy as np

from procedures.core.wording import counted
from procedures.stats.tally import Floats, Ints
from simselect.data.cells.delimited import read_delimited
from simselect.data.cells.encodings import decode, read_bytes
from simselect.data.cells.numerals import TRUTHS, Exact, fits, plain, without_unit
from simselect.data.cells.values import Cells
from simselect.data.cells.workbook import read_workbook
from simselect.data.layout.column import Column, as_name
from simselect.data.layout.header import is_header, lacks_a_corner, title_rows, uncommented
from workers.errors import InputError
from workers.models.output.columns import LARGEST

HEAD = 300  # rows, in which the title and the header are looked for


def read_cells(path: Path) -> Cells:
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or encrypted Excel file. Save it as xlsx or CSV, without a password."
        )
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, str(path))
    text, encoding = decode(data, path)
    del data
    return read_delimited(text, str(path), encoding)


class DataTable:
    def __init__(self, cells: Cells, needs_header: bool = False, has_title: bool = True) -> None:
        self.source, self.separator, self.notes, self.mark = cells.source, cells.separator, [cells.how], "."
        if not cells.numbers:
            raise InputError(f"{self.source} is empty.")
        margin = next(j for j, column in enumerate(cells.columns) if any(column))
        head = [(number, row[margin:]) for number, row in cells.rows(HEAD)]
        head = uncommented(head) if has_title else head
        if skipped := has_title and title_rows(head):
            self.notes.append(f"{counted(skipped, 'row')} of title skipped")
        (self.top, top), *body = head[skipped:]
        has_header = needs_header or is_header(top, [row for _, row in body[:200]])
        if has_header is None:
            problem = "these numbers could be the systems' names or their first values. Give the file a header of words"
            raise self.error(self.top, None, problem)
        self.notes += [f"header in row {self.top}" if has_header else "no header"] * has_title
        start = cells.numbers.index(self.top) + has_header
        self.rows: Ints = np.array(cells.numbers[start:], np.int64)
        if not len(self.rows):
            raise InputError(f"{self.source} has a header in row {self.top}, and nothing below it.")
        if (
            has_title
            and self.separator != ","
            and has_header
            and lacks_a_corner(top, [row for _, row in body])
        ):
            top = ["", *top]
        width = len(cells.columns) - margin
        headers = [as_name(cell) for cell in top] + [""] * width if has_header else [None] * width
        for column in cells.columns:
            del column[:start]
        columns = [
            Column.of(margin + j + 1, header, column, self.rows)
            for j, (header, column) in enumerate(zip(headers, cells.columns[margin:]))
        ]
        if self.separator == " ":
            self._require_width(columns, len(top))
        self.notes += [f"{column} ignored" for column in columns if column.holds_remarks]
        self.columns = [
            column for column in columns if (column.cells or column.header) and not column.holds_remarks
        ]
        if not self.columns:
            raise InputError(f"{self.source} holds only remarks.")

    def _require_width(self, columns: list[Column], width: int) -> None:
        odd = [[*columns[width - 1].cells, ""].index("")]
        odd += [
            next(at for at, cell in enumerate(column.cells) if cell)
            for column in columns[width:]
            if column.cells
        ]
        if min(odd) < len(self.rows):
            problem = "the number of cells changes, and spaces do not show which is missing. Use commas"
            raise self.error(self.rows[min(odd)], None, problem)

    @property
    def places(self) -> Ints:
        return np.arange(len(self.rows))

    @cached_property
    def has_fractions(self) -> bool:
        return any(column.cells and column.counts is None for column in self.columns)

    def keep_rows(self, places: Ints) -> None:
        self.rows, self.columns = self.rows[places], [column.at(places) for column in self.columns]

    def error(self, row: int | np.integer, column: Column | None, problem: str) -> InputError:
        return InputError(f"{self.source}, row {row}{f', {column}' if column else ''}: {problem}.")

    def require_names(self, columns: list[Column]) -> None:
        seen = set()
        for column in columns:
            if column.header == "":
                row = column.rows[next(place for place, cell in enumerate(column.cells) if cell)]
                raise self.error(
                    row,
                    column,
                    "this column has no name in the header. Name it, or look for a stray separator or decimal comma",
                )
            if column.header in seen:
                raise self.error(self.top, column, "an earlier column has the same name. Rename one")
            seen |= {column.header} - {None}

    def settle_mark(self, columns: list[Column]) -> None:
        """Find the one decimal mark of these columns, from the cells that fit only one."""
        only: dict[str, tuple[int, Column]] = {}
        either: dict[str, tuple[int, Column]] = {}  # such as 1,234
        for column in columns:
            text = "\n".join(column.cells)
            present = [mark for mark in ".," if mark in text]
            # One cell decides for all, unless some have both marks or one of them twice.
            is_simple = len(present) == 1 and 2 * present[0].encode() not in text.encode().translate(
                None, b"0123456789"
            )
            for place, cell in enumerate(column.cells if present else ()):
                if is_simple and present[0] in only:
                    break
                if type(cell) is not Exact and ("," in cell or "." in cell):
                    number = without_unit(cell)[0] if column.unit else cell
                    marks = [mark for mark in ".," if fits(number, mark)]
                    if len(marks) == 1:
                        only.setdefault(marks[0], (place, column))
                    elif marks:
                        either.setdefault("," if "," in cell else ".", (place, column))
        if len(only) == 2:
            (place, column), (other_place, other) = only[","], only["."]
            problem = (
                f"{column.cells[place]!r} has a decimal comma, but {other.cells[other_place]!r} in row "
                f"{self.rows[other_place]} a point. Use one"
            )
            raise self.error(self.rows[place], column, problem)
        usual = "," if self.separator == ";" else "."
        for mark, (place, column) in either.items() if not only else ():
            # 987 beside 1.234 looks like thousands, whatever is usual.
            hundreds = self.separator != "," and any(
                re.fullmatch(r"[1-9]\d\d", cell) for cell in column.cells
            )
            if mark != usual or hundreds or len(either) == 2:
                problem = (
                    f"{column.cells[place]!r} could have decimals or thousands, and no other cell shows "
                    "which. Save the file without thousands separators, as xlsx or as CSV with commas and "
                    "decimal points"
                )
                raise self.error(self.rows[place], column, problem)
        self.mark = next(iter(only or either), ".")
        if only or either:
            self.notes.append("decimal commas" if self.mark == "," else "decimal points")

    def numeral(self, column: Column, place: int) -> str:
        """The cell as Python writes numbers."""
        if not (cell := column.cell(place)):
            problem = (
                "the cell is empty. Skipping it would pair the wrong replications, or hide a failed one. "
                "Fill it in, or delete its whole row"
            )
            raise self.error(column.rows[place], column, problem)
        if not fits(cell, self.mark) or not abs(float(numeral := plain(cell, self.mark))) < LARGEST:
            raise self.error(
                column.rows[place],
                column,
                f"{cell[:60]!r} is not a number. Correct it, or delete its whole row",
            )
        return numeral

    def values(self, column: Column) -> Floats:
        """For each row; NaN where the cell is no number."""
        found, text = np.full(len(self.rows), math.nan), "".join(column.cells)
        if text.isascii() and not text.encode().translate(None, f"0123456789eE+-{self.mark}".encode()):
            cells = column.cells if self.mark == "." else (cell.replace(",", ".") for cell in column.cells)
            with contextlib.suppress(ValueError):
                found[: len(column.cells)] = np.fromiter(map(float, cells), float, len(column.cells))
                return found
        found[: len(column.cells)] = [self._value(column, place) for place in range(len(column.cells))]
        return found

    def _value(self, column: Column, place: int) -> float:
        number = cell = column.cells[place]
        if column.unit:
            number, unit = without_unit(cell)
            if unit != column.unit and fits(number, self.mark) and float(plain(number, self.mark)):
                problem = f"{cell[:60]!r} is not in {column.unit}, as other cells are. Give them all one unit"
                raise self.error(column.rows[place], column, problem)
        return (
            float(plain(number, self.mark)) if fits(number, self.mark) else TRUTHS.get(cell.lower(), math.nan)
        )

    def needed_values(self, column: Column, places: Ints) -> Floats:
        """For each row. Those at `places` must be numbers."""
        found = self.values(column)
        for place in places[~(np.abs(found[places]) < LARGEST)][:1].tolist():
            self.numeral(column, place)
        return found

    def announce(self, found: str) -> None:
        logging.getLogger("simselect").info(
            f"Read {self.source} ({'; '.join(dict.fromkeys(self.notes))}): {found}."
        )
