"""Finds the table among a file's cells: its title, header, columns and decimal mark."""

import logging
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from simselect.files.cells import Row, read_cells
from simselect.files.numerals import Exact, fits, is_number, is_whole, plain
from simselect.sheet import counted
from workers.errors import InputError

_COUNTER = r"rep|reps|repl|replication|replications|replicate|run|trial|iteration|iter|obs|observation|sample|row|batch"
_SEED = r"(?:random|rng|master)?[ _]?seeds?(?:[ _]?(?:no|number|value))?|random[ _]?(?:state|number set)"
_INDEX = re.compile(
    rf"(?:(?:{_COUNTER})\W*_?)?(?:index|idx|id|no|nr|num|number|#)?\.?|i|j|unnamed: \d+|{_SEED}",
    re.IGNORECASE,
)
_NUMBERED = re.compile(rf"(?:{_COUNTER})[\s_#.]*(\d{{1,15}})", re.IGNORECASE)
_MISSING = re.compile(r"n/?a|nan|null|none|[-+]?inf\w*|#.+|[-?.]+", re.IGNORECASE)
_REMARKS = re.compile(r"remarks?|comments?|notes?|description", re.IGNORECASE)
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how text starts that a spreadsheet would take for a formula


def as_name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else str(cell)


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # in the file, from 1
    header: str | None  # None if the table has no header
    cells: list[str]  # up to the last that is filled

    @cached_property
    def numeric(self) -> bool:
        """Whether it is meant to hold numbers, although some cells may not."""
        filled = [cell for cell in self.cells[:1000] if cell and not _MISSING.fullmatch(cell)]
        return 2 * sum(map(is_number, filled)) >= len(filled)

    @cached_property
    def counts(self) -> list[int] | None:
        """Its cells, if all are whole numbers or all are such as 'Run 3'."""
        if all(map(is_whole, self.cells)):
            return [int(re.split("[.,]", cell)[0]) for cell in self.cells]
        found = (
            [_NUMBERED.fullmatch(cell) for cell in self.cells]
            if _NUMBERED.fullmatch(self.cells[0])
            else [None]
        )
        return [int(match[1]) for match in found if match] if all(found) else None

    @property
    def named_as_index(self) -> bool:
        return self.header is not None and _INDEX.fullmatch(self.header) is not None

    @property
    def holds_seeds(self) -> bool:
        return re.fullmatch(_SEED, self.header or "", re.IGNORECASE) is not None

    @property
    def holds_remarks(self) -> bool:
        return _REMARKS.fullmatch(self.header or "") is not None and not any(
            map(is_number, self.cells[:1000])
        )

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.header!r})" if self.header else "")


class Table:
    def __init__(self, path: Path, needs_header: bool = False) -> None:
        cells = read_cells(path)
        self.path, self.separator, self.notes = path, cells.separator, [cells.how]
        margin = min(next(j for j, cell in enumerate(row) if cell) for _, row in cells.rows)
        rows = [(number, row[margin:]) for number, row in cells.rows] if margin else cells.rows
        if skipped := _title_rows(rows):
            self.notes.append(f"{counted(skipped, 'row')} of title skipped")
        (self.top, top), *body = rows[skipped:]
        has_header = needs_header or self._is_header(top, [row for _, row in body[:200]])
        self.notes.append(f"header in row {self.top}" if has_header else "no header")
        body = body if has_header else [(self.top, top), *body]
        if not body:
            raise InputError(f"{path} has a header in row {self.top}, and nothing below it.")
        self.rows = [number for number, _ in body]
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
        self.mark = "."

    def error(self, row: int, column: Column | None, problem: str) -> InputError:
        return InputError(f"{self.path}, row {row}{f', {column}' if column else ''}: {problem}.")

    def _is_header(self, top: list[str], below: list[list[str]]) -> bool:
        numbers = [cell for cell in top if is_number(cell)]
        if not numbers:
            return True
        # Systems are often named by numbers, so a row of them has to be told from data by what is below.
        first = Column(1, top[0], [row[0] for row in below] or ["?"])
        if first.named_as_index and first.counts is not None:
            return True
        values = [cell for row in below for cell in row[len(top) > 2 :] if is_number(cell)]
        unlike = all(map(is_whole, numbers)) and sum(map(is_whole, values)) < len(values) / 10
        if len(numbers) < len(top):
            in_place_of_numbers = [
                cell
                for cell, under in zip(top, below[0] if below else [])
                if is_number(under) and not is_number(cell)
            ]
            return unlike and any(cell and not _MISSING.fullmatch(cell) for cell in in_place_of_numbers)
        counting = len(top) > 1 and any(top == [str(j + start) for j in range(len(top))] for start in (0, 1))
        if counting and unlike:
            return True
        odd = (unlike and len(values) >= 8) or _stands_out(top, below)
        if (counting and len(top) > 3) or (odd and len(set(top)) == len(top)):
            raise self.error(
                self.top,
                None,
                "these numbers could be the systems' names or their first values. Give the file a header of words",
            )
        return False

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


def _stands_out(top: list[str], below: list[list[str]]) -> bool:
    """Whether in every column the top cell lies far outside the range of those below it."""
    for j, cell in enumerate(top):
        column = [cell, *(row[j] for row in below if j < len(row))]
        first, *rest = [float(plain(c, "." if fits(c, ".") else ",")) for c in column if is_number(c)]
        if len(rest) < 3 or max(min(rest) - first, first - max(rest)) <= 10 * (max(rest) - min(rest)):
            return False
    return True


def _title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table: those above a wider header, or with one cell of text."""
    start = widest = 0
    for place, (number, row) in enumerate(rows[:30]):
        following = rows[place + 1][1] if place + 1 < len(rows) else []
        # A title can be as wide as a narrow table, but then an empty row sets it apart.
        apart = 0 < place <= 3 and number > rows[place - 1][0] + 1 and any(map(is_number, following))
        after_comments = place > 0 and all(above[0].startswith("# ") for _, above in rows[:place])
        if not any(map(is_number, row)) and not any(map(_MISSING.fullmatch, row[1:])):
            in_words = apart and not any(
                all(map(is_number, above[1:] or above)) and len(above) == len(row)
                for _, above in rows[:place]
            )
            start = (
                place if len(row) > widest or (in_words and len(row) == widest) or after_comments else start
            )
        elif after_comments:
            start = place
        widest = max(widest, len(row))
    while start + 1 < len(rows) and widest > 1:
        filled = [cell for cell in rows[start][1] if cell]
        if len(filled) > 1 or is_number(filled[0]) or (len(rows[start][1]), widest) == (2, 2):
            break
        start += 1
    return start
