"""One column of a table, and what its header and cells say about it."""

import contextlib
import itertools
import re
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from procedures.stats.tally import Floats, Ints
from simselect.data.cells.numerals import TRUTHS, is_amount, is_number, whole, without_unit
from simselect.data.tables import words
from simselect.data.tables.codes import are_distinct, first_places, renumbered

SAMPLE = 1000  # cells, by which a column's kind is judged
MOST_LEVELS = 10_000  # A column with more different fractions is taken for output.
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how text starts that a spreadsheet would take for a formula
NUMBERS_IN_NAMES = ("run number", "seed number")  # the headers of the column that files' names give


class Role(Enum):
    """What is known of a column, whatever its header and cells look like."""

    REPLICATION = auto()  # The user has said that it numbers the replications.
    FILE = auto()  # It has the name of the file that each row came from.
    OUTPUT = auto()  # The simulator's format says so, or it was reduced from a run's rows.
    SETTING = auto()  # The format keeps it outside the table, as a parameter.


def as_name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else str(cell)


def _numbered(cell: str) -> int | None:
    found = words.NUMBERED.fullmatch(cell)
    return int(found[1]) if found else None


def counts_in(cells: list[str]) -> Ints | None:
    """If all are whole numbers, or all are such as 'Run 3'."""
    if cells and whole(cells[0]) is not None and (text := "".join(cells)).isascii() and text.isdigit():
        with contextlib.suppress(ValueError, OverflowError):
            return np.fromiter(map(int, cells), np.int64, len(cells))
    for read in (whole, _numbered):
        found = list(itertools.takewhile(lambda count: count is not None, map(read, cells)))
        if len(found) == len(cells) > 0:
            return np.array(found, np.int64)
    return None


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # in the file, from 1; 0 if it comes from outside, as from the files' names
    header: str | None  # None if the table has no header
    cells: list[str]  # up to the last that is filled
    rows: Ints  # the number in the file of each of the table's rows
    role: Role | None = None
    reduced: Floats | None = None  # each run's value, if the cells are only one of its rows

    def __post_init__(self) -> None:
        while self.cells and not self.cells[-1]:
            self.cells.pop()

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def padded(self) -> list[str]:
        """A cell for each row."""
        missing = len(self.rows) - len(self.cells)
        return self.cells + [""] * missing if missing else self.cells

    def at(self, places: Ints) -> "Column":
        cells = self.padded()
        reduced = None if self.reduced is None else self.reduced[places]
        return replace(
            self, cells=[cells[place] for place in places.tolist()], rows=self.rows[places], reduced=reduced
        )

    @cached_property
    def numeric(self) -> bool:
        """Whether it is meant to hold numbers, although some cells may not."""
        filled = [cell for cell in self.cells[:SAMPLE] if cell and not words.MISSING.fullmatch(cell)]
        return self.reduced is not None or 2 * sum(map(is_amount, filled)) >= len(filled)

    @property
    def holds_truths(self) -> bool:
        return all(cell.lower() in TRUTHS for cell in self.cells[:SAMPLE] if cell)

    @property
    def is_constant(self) -> bool:
        return self.few and self.kinds == 1 and (self.reduced is None or not np.ptp(self.reduced))

    @cached_property
    def unit(self) -> str:
        return next(filter(None, (without_unit(cell)[1] for cell in self.cells[:SAMPLE])), "")

    @cached_property
    def counts(self) -> Ints | None:
        is_counter = self.role is Role.REPLICATION or words.INDEX.fullmatch(self.word or "?")
        if is_counter and self.cell(0).startswith("#"):
            return counts_in([cell.removeprefix("#") for cell in self.cells])
        return counts_in(self.cells)

    @cached_property
    def codes(self) -> Ints:
        """For each of the table's rows, a number from 0 that is the same where the cells are."""
        if self.counts is not None and len(self.counts) == len(self.rows):
            return renumbered(self.counts - self.counts.min())
        cells = self.padded()
        known = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))

    @cached_property
    def firsts(self) -> list[int]:
        """The place of the first cell with each code."""
        return first_places(self.codes).tolist()

    @property
    def levels(self) -> list[str]:
        """The cell that each code stands for."""
        return [self.cell(place) for place in self.firsts]

    @cached_property
    def kinds(self) -> int:
        """How many different cells it has."""
        return int(self.codes.max()) + 1

    @cached_property
    def few(self) -> bool:
        """Whether its values recur, as a setting's do. Most output shows at once that they do not."""
        if self.numeric and self.counts is None and len(set(self.cells[: 2 * MOST_LEVELS])) > MOST_LEVELS:
            return False
        return 2 * self.kinds <= len(self.rows)

    @property
    def is_measured(self) -> bool:
        """Whether it holds fractions that seldom recur, which is plainly output."""
        return self.numeric and self.counts is None and not self.few

    @property
    def consecutive(self) -> bool:
        """Whether it holds a range of whole numbers, in any order."""
        counts = self.counts
        if counts is None or len(counts) != np.ptp(counts) + 1:
            return False
        return are_distinct(counts - counts.min())

    @property
    def word(self) -> str:
        """Its header, without NetLogo's brackets."""
        return (self.header or "").strip("[]")

    def is_headed(self, pattern: re.Pattern[str]) -> bool:
        return pattern.fullmatch(self.word) is not None

    @property
    def named_as_step(self) -> bool:
        return self.is_headed(words.STEP) and self.numeric and self.role is None

    @property
    def named_as_time(self) -> bool:
        is_headed = any(map(self.is_headed, (words.STEP, words.CLOCK, words.PERIOD)))
        return is_headed and self.numeric and self.role is None

    @property
    def named_as_index(self) -> bool:
        if self.role is not None:
            return self.role is Role.REPLICATION
        if self.named_either_way:
            return self.consecutive and self.counts is not None and self.counts.min() in (0, 1)
        return self.header is not None and (self.holds_seeds or self.is_headed(words.INDEX))

    @property
    def named_either_way(self) -> bool:
        return words.INDEX_OR_OTHER.fullmatch(self.header or "") is not None

    @property
    def named_as_system(self) -> bool:
        return words.SYSTEM.fullmatch(self.header or "") is not None

    @property
    def holds_seeds(self) -> bool:
        return words.SEED.fullmatch(self.word.replace("-", " ")) is not None

    @property
    def holds_remarks(self) -> bool:
        return self.is_headed(words.REMARKS) and not any(map(is_number, self.cells[:SAMPLE]))

    def __str__(self) -> str:
        if self.role is Role.FILE:
            return "the file's name"
        if self.number == 0:
            return "the number in the file's name" if self.header in NUMBERS_IN_NAMES else repr(self.header)
        return f"column {self.number} ({self.header!r})" if self.header else f"column {self.number}"
