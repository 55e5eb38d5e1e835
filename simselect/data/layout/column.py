"""One column of a table, and what its header and cells say about it."""

import contextlib
import itertools
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.cells.numerals import is_amount, is_number, whole, without_unit

_COUNTER = r"rep|reps|repl|replication|replications|replicate|run|trial|iteration|iter|obs|observation|sample|row|batch"
_COUNTER += (
    r"|lauf|durchlauf|wiederholung|replikation|essai|r[ée]plica(?:tion|ción|ção)?|corrida|simulation|sim"
)
_SEED = r"(?:[a-z]+[ _]|random|rng)?seeds?(?:[ _]?(?:no|number|value|used))?|random[ _]?(?:state|(?:number|no)[ _]set)"
_INDEX = re.compile(
    rf"(?:(?:{_COUNTER})\W*_?)?(?:index|idx|id|no|nr|num|number|#)?\.?|unnamed: \d+|{_SEED}", re.IGNORECASE
)
_EITHER = re.compile(
    r"i|j|batch|sample|(rng[ _])?stream", re.IGNORECASE
)  # an index, or a system or parameter
NUMBERED = re.compile(rf"(?:{_COUNTER})[\s_#.]*(\d{{1,15}})", re.IGNORECASE)
MISSING = re.compile(r"n/?a|nan|null|none|[-+]?inf\w*|#.+|[-?.]+", re.IGNORECASE)
_REMARKS = re.compile(r"remarks?|comments?|notes?|description", re.IGNORECASE)
_STEP = re.compile(r"(?:time[ _]?)?step|ticks?", re.IGNORECASE)
_TIME = re.compile(
    r"(?:sim(?:ulation)?[ _]?)?(?:time|t|clock|second|minute|hour|day|week|month|year|generation)",
    re.IGNORECASE,
)
SAMPLE = 1000  # cells, by which a column's kind is judged
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how text starts that a spreadsheet would take for a formula


def as_name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else str(cell)


def _numbered(cell: str) -> int | None:
    found = NUMBERED.fullmatch(cell)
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


def combined(*codes: Ints) -> Ints:
    """A number from 0 for each combination that occurs."""
    key = np.zeros(len(codes[0]), np.int64)
    for part in codes:
        key = key * (part.max() + 1) + part
        if key.max() < 4 * len(key):
            key = (np.cumsum(np.bincount(key) > 0) - 1)[key]
        else:
            key = np.unique(key, return_inverse=True)[1]
    return key


def are_distinct(*codes: Ints) -> bool:
    return bool(combined(*codes).max() + 1 == len(codes[0]))


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # in the file, from 1
    header: str | None  # None if the table has no header
    cells: list[str]  # up to the last that is filled
    rows: Ints  # the number in the file of each of the table's rows

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""

    def at(self, places: Ints) -> "Column":
        padded = self.cells + [""] * (len(self.rows) - len(self.cells))
        return Column.of(
            self.number, self.header, [padded[place] for place in places.tolist()], self.rows[places]
        )

    @staticmethod
    def of(number: int, header: str | None, cells: list[str], rows: Ints) -> "Column":
        while cells and not cells[-1]:
            cells.pop()
        return Column(number, header, cells, rows)

    @cached_property
    def numeric(self) -> bool:
        """Whether it is meant to hold numbers, although some cells may not."""
        filled = [cell for cell in self.cells[:SAMPLE] if cell and not MISSING.fullmatch(cell)]
        return 2 * sum(map(is_amount, filled)) >= len(filled)

    @cached_property
    def unit(self) -> str:
        return next(filter(None, (without_unit(cell)[1] for cell in self.cells[:SAMPLE])), "")

    @cached_property
    def counts(self) -> Ints | None:
        return counts_in(self.cells)

    @cached_property
    def codes(self) -> Ints:
        """For each of the table's rows, a number from 0 that is the same where the cells are."""
        if self.counts is not None and len(self.counts) == len(self.rows):
            span = self.counts - self.counts.min()
            return combined(span) if span.max() < 4 * len(span) else np.unique(span, return_inverse=True)[1]
        cells = self.cells + [""] * (len(self.rows) - len(self.cells))
        known = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        return np.fromiter(map(known.__getitem__, cells), np.int64, len(cells))

    @cached_property
    def few(self) -> bool:
        """Whether its values recur, as a setting's do. Most output shows at once that they do not."""
        if self.numeric and self.counts is None and len(set(self.cells[: 20 * SAMPLE])) > 19 * SAMPLE:
            return False
        return 2 * self.kinds <= len(self.rows)

    @property
    def kinds(self) -> int:
        """How many different cells it has."""
        return int(self.codes.max()) + 1

    @property
    def consecutive(self) -> bool:
        """Whether it holds a range of whole numbers, in any order."""
        counts = self.counts
        return (
            counts is not None and len(counts) == np.ptp(counts) + 1 and are_distinct(counts - counts.min())
        )

    @property
    def word(self) -> str:
        """Its header, without NetLogo's brackets."""
        return (self.header or "").strip("[]")

    @property
    def named_as_step(self) -> bool:
        return self.numeric and _STEP.fullmatch(self.word) is not None

    @property
    def named_as_time(self) -> bool:
        return self.named_as_step or (self.numeric and _TIME.fullmatch(self.word) is not None)

    @property
    def named_as_index(self) -> bool:
        if _EITHER.fullmatch(self.header or ""):
            return self.consecutive and self.counts is not None and self.counts.min() in (0, 1)
        return self.header is not None and (self.holds_seeds or _INDEX.fullmatch(self.word) is not None)

    @property
    def named_either_way(self) -> bool:
        return _EITHER.fullmatch(self.header or "") is not None

    @property
    def holds_seeds(self) -> bool:
        return re.fullmatch(_SEED, self.word.replace("-", " "), re.IGNORECASE) is not None

    @property
    def holds_remarks(self) -> bool:
        return _REMARKS.fullmatch(self.header or "") is not None and not any(
            map(is_number, self.cells[:SAMPLE])
        )

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.header!r})" if self.header else "")
