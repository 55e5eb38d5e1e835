"""A table's columns, and the numbers in them."""

import contextlib
import logging
import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from procedures.core.fields import suggest
from procedures.stats.tally import Floats, Ints
from simselect.data.cells.numerals import TRUTHS, fits, plain, without_unit
from simselect.data.tables.column import Column
from simselect.data.tables.words import MISSING
from workers.errors import InputError
from workers.models.output.columns import LARGEST
from workers.reducing import NOTE

ROWS_IN_A_FILE = 2**32  # In a table of several files, a row's number is this much more for each earlier file.
# As Julia, JavaScript, pandas, databases and C write it, too.
_SAYS_MISSING = re.compile(rf"{MISSING.pattern}|missing|undefined|<na>|\\N|[-+]?nan(\(ind\))?", re.IGNORECASE)


@dataclass(eq=False)
class DataTable:
    source: str
    separator: str | None
    top: int  # the number of the header's row
    rows: Ints  # the number in the file of each row below it
    columns: list[Column]
    notes: list[str]  # how it was read
    files: list[str] = field(default_factory=list)  # if it is made of several
    mark: str = "."  # the decimal mark
    left_out: list[str] = field(default_factory=list)  # the headers of the columns that play no part
    findings: dict[str, str] = field(default_factory=dict)  # for the result, by their keys

    def copy(self) -> "DataTable":
        return replace(
            self,
            columns=list(self.columns),
            notes=list(self.notes),
            left_out=list(self.left_out),
            findings=dict(self.findings),
        )

    def leave_out(self, column: Column) -> None:
        """A result names it, unless it only counts or labels the rows."""
        self.notes.append(f"{column} ignored")
        if column.header and column.number and not column.named_as_index and not column.named_as_step:
            self.left_out.append(column.header)

    def tell(self, what: str, sentence: str) -> None:
        """Add to the result's `reading`."""
        self.findings[f"{NOTE}{what}"] = sentence

    @property
    def places(self) -> Ints:
        return np.arange(len(self.rows))

    @cached_property
    def has_fractions(self) -> bool:
        """Or anything else but counts."""
        return any(column.number and column.cells and column.counts is None for column in self.columns)

    def keep_rows(self, places: Ints) -> None:
        self.rows = self.rows[places]
        self.columns = [column.at(places) for column in self.columns]

    def swap(self, column: Column, successor: Column) -> None:
        self.columns[self.columns.index(column)] = successor

    def column_named(self, name: str) -> Column | None:
        """As it is written, or else in another letter case."""
        found = [column for column in self.columns if column.header == name]
        if not found:
            word = name.strip("[]").casefold()
            found = [column for column in self.columns if column.word.casefold() == word]
        return found[0] if len(found) == 1 else None

    def required_column(self, name: str, setting: str) -> Column:
        column = self.column_named(name)
        if column is None:
            headers = [column.header for column in self.columns if column.header]
            raise InputError(
                f"{self.source}: {setting} names {name!r}, but no one column has that header. "
                f"{suggest(name, headers)}"
            )
        return column

    def row_name(self, row: int | np.integer) -> str:
        file, number = divmod(int(row), ROWS_IN_A_FILE)
        return f"row {number} of {self.files[file]}" if self.files else f"row {number}"

    def error(self, row: int | np.integer, column: Column | None, problem: str) -> InputError:
        file, number = divmod(int(row), ROWS_IN_A_FILE)
        source = self.files[file] if self.files else self.source
        if column is None:
            return InputError(f"{source}, row {number}: {problem}.")
        if column.number == 0:
            return InputError(f"{source}, {column}: {problem}.")
        return InputError(f"{source}, row {number}, {column}: {problem}.")

    def require_names(self, columns: list[Column]) -> None:
        seen = set()
        for column in columns:
            if column.header == "":
                first_filled = next(place for place, cell in enumerate(column.cells) if cell)
                problem = (
                    "this column has no name in the header. Name it, or look for a stray separator or "
                    "decimal comma"
                )
                raise self.error(column.rows[first_filled], column, problem)
            if column.header is not None and column.header in seen:
                raise self.error(self.top, column, "an earlier column has the same name. Rename one")
            seen.add(column.header)

    def numeral(self, column: Column, place: int) -> str:
        """The cell as Python writes numbers."""
        cell = column.cell(place)
        if not cell:
            problem = (
                "the cell is empty. Skipping it would pair the wrong replications, or hide a failed one. "
                "Fill it in, or delete its whole row"
            )
            raise self.error(column.rows[place], column, problem)
        numeral = plain(cell, self.mark)
        if not fits(cell, self.mark) or not abs(float(numeral)) < LARGEST:
            problem = f"{cell[:60]!r} is not a number. Correct it, or delete its whole row"
            raise self.error(column.rows[place], column, problem)
        return numeral

    def values(self, column: Column) -> Floats:
        """For each row; NaN where the cell is no number."""
        if column.reduced is not None:
            return column.reduced
        found = np.full(len(self.rows), math.nan)
        count = len(column.cells)
        text = "".join(column.cells)
        if text.isascii() and not text.encode().translate(None, f"0123456789eE+-{self.mark}".encode()):
            cells = column.cells if self.mark == "." else (cell.replace(",", ".") for cell in column.cells)
            with contextlib.suppress(ValueError):
                found[:count] = np.fromiter(map(float, cells), float, count)
                return found
        found[:count] = [self._value(column, place) for place in range(count)]
        return found

    def _value(self, column: Column, place: int) -> float:
        cell = column.cells[place]
        number, unit = without_unit(cell) if column.unit else (cell, "")
        if not fits(number, self.mark):
            return TRUTHS.get(cell.lower(), math.nan)
        value = float(plain(number, self.mark))
        if unit != column.unit and value != 0:
            problem = f"{cell[:60]!r} is not in {column.unit}, as other cells are. Give them all one unit"
            raise self.error(column.rows[place], column, problem)
        return value

    def needed_values(self, column: Column, places: Ints) -> Floats:
        """For each row. Those at `places` must be numbers."""
        found = self.values(column)
        unusable = places[~(np.abs(found[places]) < LARGEST)]
        if len(unusable):
            self.numeral(column, int(unusable[0]))
            problem = "this run's rows do not reduce to a finite number. Correct them, or delete them"
            raise self.error(column.rows[unusable[0]], column, problem)
        return found

    def first_slip(self, column: Column, values: Floats) -> int | None:
        """The place of a cell that is no number, and does not say that it is missing."""
        cells = ((place, column.cell(place)) for place in np.flatnonzero(np.isnan(values)).tolist())
        return next((place for place, cell in cells if cell and not _SAYS_MISSING.fullmatch(cell)), None)

    def refuse_slips(self, column: Column, values: Floats) -> None:
        if (place := self.first_slip(column, values)) is not None:
            problem = f"{column.cell(place)[:60]!r} is not a number. Correct it; or if the value is missing, write NA"
            raise self.error(column.rows[place], column, problem)

    def announce(self, found: str) -> None:
        how = "; ".join(dict.fromkeys(self.notes))
        logging.getLogger("simselect").info(f"Read {self.source} ({how}): {found}.")
