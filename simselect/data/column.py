"""One column of a table, and what its header and cells say about it."""

import itertools
import re
from dataclasses import dataclass
from functools import cached_property
from typing import cast

from simselect.data.numerals import is_number, whole

_COUNTER = r"rep|reps|repl|replication|replications|replicate|run|trial|iteration|iter|obs|observation|sample|row|batch"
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
FORMULA = re.compile(r"'*[=+\-@\t\r]")  # how text starts that a spreadsheet would take for a formula


def as_name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and FORMULA.match(cell) else str(cell)


def _numbered(cell: str) -> int | None:
    found = NUMBERED.fullmatch(cell)
    return int(found[1]) if found else None


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # in the file, from 1
    header: str | None  # None if the table has no header
    cells: list[str]  # up to the last that is filled

    @cached_property
    def numeric(self) -> bool:
        """Whether it is meant to hold numbers, although some cells may not."""
        filled = [cell for cell in self.cells[:1000] if cell and not MISSING.fullmatch(cell)]
        return 2 * sum(map(is_number, filled)) >= len(filled)

    @cached_property
    def counts(self) -> list[int] | None:
        """Its cells, if all are whole numbers or all are such as 'Run 3'."""
        for read in (whole, _numbered):
            found = list(itertools.takewhile(lambda count: count is not None, map(read, self.cells)))
            if len(found) == len(self.cells):
                return cast(list[int], found)
        return None

    @property
    def consecutive(self) -> bool:
        """Whether it holds a range of whole numbers, in any order."""
        counts = self.counts or []
        return 0 < len(set(counts)) == len(counts) == max(counts) - min(counts) + 1

    @property
    def named_as_index(self) -> bool:
        if _EITHER.fullmatch(self.header or ""):
            return self.consecutive and min(self.counts or ()) in (0, 1)
        return self.header is not None and _INDEX.fullmatch(self.header) is not None

    @property
    def named_either_way(self) -> bool:
        return _EITHER.fullmatch(self.header or "") is not None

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
