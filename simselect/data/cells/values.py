"""A table's cells as text, column by column, whatever they came from."""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

from simselect.data.cells.numerals import Exact
from workers.errors import InputError

MOST_CELLS = 20_000_000
INVISIBLE = " \t\n\u00a0\u200b\ufeff"
Row = tuple[int, list[str]]  # its number in the file, and its cells up to the last that is filled


@dataclass
class Cells:
    source: str
    how: str
    separator: str | None = None
    starts_with_header: bool = False  # for certain, as the format names its columns
    remark: str = ""  # for the result: what became of an unnamed index, or of merged cells
    numbers: list[int] = field(default_factory=list)  # of the rows, without the empty ones
    columns: list[list[str]] = field(default_factory=list)  # all of that length

    def add_rows(self, rows: Sequence[Sequence[str]], first: int) -> None:
        self._check_size(len(rows), max(map(len, rows), default=0))
        self.add_columns(list(itertools.zip_longest(*rows, fillvalue="")), range(first, first + len(rows)))

    def add_columns(self, columns: Sequence[Sequence[str]], numbers: Iterable[int]) -> None:
        block = [_tidy(column) for column in columns]
        while block and not any(block[-1]):
            block.pop()
        if not block:
            return
        if "" in block[0]:
            filled = list(map(any, zip(*block)))
            numbers = itertools.compress(numbers, filled)
            block = [list(itertools.compress(column, filled)) for column in block]
        self._check_size(len(block[0]), len(block))
        self.columns += [[""] * len(self.numbers) for _ in block[len(self.columns) :]]
        for column, more in itertools.zip_longest(self.columns, block, fillvalue=[""] * len(block[0])):
            column += more
        self.numbers += numbers

    def _check_size(self, rows: int, width: int) -> None:
        refuse_too_large(self.source, len(self.numbers) + rows, max(width, len(self.columns)))

    def rows(self, count: int) -> list[Row]:
        """The first few."""
        found = []
        for number, *row in zip(self.numbers[:count], *(column[:count] for column in self.columns)):
            while not row[-1]:
                row.pop()
            found.append((number, row))
        return found


def refuse_too_large(source: str, rows: int, width: int) -> None:
    if rows * (width + 1) > MOST_CELLS:
        raise InputError(
            f"{source} has over {MOST_CELLS:,} cells, which is the limit. Pass a mapping from Python."
        )


def _tidy(column: Sequence[str]) -> Sequence[str]:
    text = "".join(column)
    if not text.isascii() or any(blank in text for blank in " \t\n"):
        column = [cell if type(cell) is Exact else normalize("NFC", cell.strip(INVISIBLE)) for cell in column]
    if len(column) > 100 and len(set(column[:100])) < 50:  # Names and settings recur, and are kept once.
        kept: dict[str, str] = {}
        return list(map(kept.setdefault, column, column))
    return column


def cell_of(value: Any) -> str:
    """From a workbook or a DataFrame."""
    if type(value) is float and value != value:
        return ""
    if type(value) in (int, float):
        return Exact(int(value) if abs(value) < 1e15 and value == int(value) else value)
    return "" if value is None else str(value)
