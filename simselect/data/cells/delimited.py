"""Reads the cells of a CSV or TSV file."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from simselect.data.cells.numerals import is_amount
from simselect.data.cells.values import INVISIBLE, Cells
from workers.errors import InputError

# A tie goes to the first.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
PIECE = 2**18  # characters
ROWS_AT_ONCE = 2000
_END = "\0"  # a last line, which a quotation mark that is left open swallows


def read_delimited(text: str, source: str, encoding: str) -> Cells:
    limit = csv.field_size_limit(max(len(text) + 2, csv.field_size_limit()))  # A cell may hold a whole trace.
    try:
        if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
            separator = declared[1]
            text = text[declared.end() - 1 :]
        else:
            separator = _separator(text)
        cells = Cells(source, f"{encoding}, {SEPARATORS.get(separator, repr(separator))}", separator)
        if '"' in text or separator == " ":
            _read_quoted(text, separator, cells)
        else:
            _read_plain(text, separator, cells)
    except csv.Error as error:
        raise InputError(
            f"{source} cannot be read as a table: {error}. Look for a quotation mark left open."
        ) from None
    finally:
        csv.field_size_limit(limit)
    return cells


def _pieces(text: str) -> Iterator[str]:
    """Of whole lines."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + PIECE) + 1 or len(text)
        yield text[start:end].removesuffix("\n") + "\n"
        start = end


def _read_plain(text: str, separator: str, cells: Cells) -> None:
    """Where a piece's lines are equally wide, one split gives all its cells, three times as fast as `csv`."""
    first = 1
    for piece in _pieces(text):
        count = piece.count("\n")
        step = piece.count(separator, 0, piece.index("\n")) + 2  # a line's cells, and its end
        flat = piece.replace("\n", f"{separator}\n{separator}").split(separator)[:-1]
        if len(flat) == count * step and flat[step - 1 :: step].count("\n") == count:
            cells.add_columns([flat[j::step] for j in range(step - 1)], range(first, first + count))
        else:
            cells.add_rows([line.split(separator) for line in piece.split("\n")[:-1]], first)
        first += count


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = itertools.chain.from_iterable(map(io.StringIO, _pieces(text)))
    return csv.reader(itertools.chain(lines, [_END]), delimiter=separator, skipinitialspace=True)


def _read_quoted(text: str, separator: str, cells: Cells) -> None:
    rows = _rows(text, separator)
    first = 1
    while block := list(itertools.islice(rows, ROWS_AT_ONCE)):
        if block[-1] == [_END]:
            block.pop()
        if "\n" in "".join(itertools.chain.from_iterable(block)):
            for number, row in enumerate(block, first):
                row[:] = [_closed(cell, number, len(row), cells) for cell in row]
        cells.add_rows(block, first)
        first += len(block)


def _closed(cell: str, number: int, width: int, cells: Cells) -> str:
    """A cell may have several lines, but not lines that are rows of the table."""
    separator = cells.separator or ","
    is_open = cell.endswith(_END)
    later = [line.split(separator) for line in cell.removesuffix(_END).split("\n")[1:] if line.strip()]
    if any(
        is_open or (len(line) >= max(width, 2) and any(is_amount(part.strip()) for part in line))
        for line in later
    ):
        raise InputError(
            f"{cells.source}, row {number}: a quotation mark is left open before {cell.partition(chr(10))[0][:40]!r}, "
            "and swallows the rows below it. Close it, or delete it."
        )
    return cell.removesuffix(_END)


def _separator(text: str) -> str:
    """The one that leaves the most of the text in numbers; among equals, that splits the most lines."""
    sample = text[: text.find("\n", 50_000) + 1 or None]

    def merit(separator: str) -> tuple[float, float]:
        rows = [row for row in itertools.islice(_rows(sample, separator), 200) if any(row) and row != [_END]]
        cells = [cell.strip(INVISIBLE) for row in rows for cell in row[:500] if cell.strip(INVISIBLE)]
        split = sum(len(row) > 1 for row in rows) / max(len(rows), 1)
        if not cells or not split:
            return -1, 0
        return sum(map(len, filter(is_amount, cells))) / sum(map(len, cells)), split

    merits = {separator: merit(separator) for separator in SEPARATORS}
    # Names hold spaces and titles hold commas, so a separator should split more than the odd line.
    usual = [s for s in SEPARATORS if s != " " and merits[s][1] > 0.5] or [
        s for s in SEPARATORS if merits[s][0] > 0.25
    ]
    return max(usual, key=merits.__getitem__, default=",")
