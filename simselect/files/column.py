"""One column of a table, and what its header and cells say about it."""

import re
from dataclasses import dataclass
from functools import cached_property

from simselect.files.numerals import is_number, is_whole

_COUNTER = r"rep|reps|repl|replication|replications|replicate|run|trial|iteration|iter|obs|observation|sample|row|batch"
_SEED = r"(?:random|rng|master)?[ _]?seeds?(?:[ _]?(?:no|number|value))?|random[ _]?(?:state|number set)"
_INDEX = re.compile(
    rf"(?:(?:{_COUNTER})\W*_?)?(?:index|idx|id|no|nr|num|number|#)?\.?|i|j|unnamed: \d+|{_SEED}",
    re.IGNORECASE,
)
_NUMBERED = re.compile(rf"(?:{_COUNTER})[\s_#.]*(\d{{1,15}})", re.IGNORECASE)
MISSING = re.compile(r"n/?a|nan|null|none|[-+]?inf\w*|#.+|[-?.]+", re.IGNORECASE)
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
        filled = [cell for cell in self.cells[:1000] if cell and not MISSING.fullmatch(cell)]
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
