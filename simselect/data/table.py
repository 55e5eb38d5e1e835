"""The table among a file's cells: its columns, and the numbers in them."""

import logging
import re
from functools import cached_property
from pathlib import Path

from procedures.wording import counted
from simselect.data.cells import read_cells
from simselect.data.column import Column, as_name
from simselect.data.header import is_header, lacks_a_corner, title_rows, uncommented
from simselect.data.numerals import Exact, fits, plain
from workers.errors import InputError


class Table:
    def __init__(self, path: Path, needs_header: bool = False) -> None:
        cells = read_cells(path)
        self.path, self.separator, self.notes = path, cells.separator, [cells.how]
        margin = min(next(j for j, cell in enumerate(row) if cell) for _, row in cells.rows)
        rows = uncommented([(number, row[margin:]) for number, row in cells.rows] if margin else cells.rows)
        if skipped := title_rows(rows):
            self.notes.append(f"{counted(skipped, 'row')} of title skipped")
        (self.top, top), *body = rows[skipped:]
        has_header = needs_header or is_header(top, [row for _, row in body[:200]])
        if has_header is None:
            problem = "these numbers could be the systems' names or their first values. Give the file a header of words"
            raise self.error(self.top, None, problem)
        self.notes.append(f"header in row {self.top}" if has_header else "no header")
        body = body if has_header else [(self.top, top), *body]
        if not body:
            raise InputError(f"{path} has a header in row {self.top}, and nothing below it.")
        self.rows = [number for number, _ in body]
        if self.separator != "," and lacks_a_corner(top, [row for _, row in body]):
            top = ["", *top]
        if self.separator == " " and (odd := [number for number, row in body if len(row) != len(top)]):
            raise self.error(
                odd[0],
                None,
                "the number of cells changes, and spaces do not show which is missing. Use commas",
            )
        columns: list[list[str]] = [[] for _ in range(max(len(top), *(len(row) for _, row in body)))]
        for place, (_, row) in enumerate(body):
            for cells_so_far, cell in zip(columns, row):
                if cell:
                    cells_so_far.extend([""] * (place - len(cells_so_far)) + [cell])
        headers = (
            [as_name(cell) for cell in top] + [""] * len(columns) if has_header else [None] * len(columns)
        )
        self.columns = [
            Column(margin + j + 1, header, column)
            for j, (header, column) in enumerate(zip(headers, columns))
            if column or header
        ]
        self.notes += [f"{column} ignored" for column in self.columns if column.holds_remarks]
        self.columns = [column for column in self.columns if not column.holds_remarks]
        if not self.columns:
            raise InputError(f"{path} holds only remarks.")
        self.mark = "."

    @cached_property
    def has_fractions(self) -> bool:
        return any(column.counts is None for column in self.columns)

    def error(self, row: int, column: Column | None, problem: str) -> InputError:
        return InputError(f"{self.path}, row {row}{f', {column}' if column else ''}: {problem}.")

    def require_names(self, columns: list[Column]) -> None:
        seen = set()
        for column in columns:
            if column.header == "":
                row = self.rows[next(place for place, cell in enumerate(column.cells) if cell)]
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
            for place, cell in enumerate(column.cells):
                if (
                    type(cell) is not Exact
                    and ("," in cell or ("." in cell and "." not in only))
                    or cell.count(".") > 1
                ):
                    marks = [mark for mark in ".," if fits(cell, mark)]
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
        cell = column.cells[place] if place < len(column.cells) else ""
        if not cell:
            problem = (
                "the cell is empty. Skipping it would pair the wrong replications, or hide a failed one. "
                "Fill it in, or delete its whole row"
            )
            raise self.error(self.rows[place], column, problem)
        if not fits(cell, self.mark) or not abs(float(numeral := plain(cell, self.mark))) < 1e100:
            raise self.error(
                self.rows[place],
                column,
                f"{cell[:60]!r} is not a number. Correct it, or delete its whole row",
            )
        return numeral

    def announce(self, found: str) -> None:
        logging.getLogger("simselect").info(f"Read {self.path} ({'; '.join(self.notes)}): {found}.")
