"""Tells a table's title and header from its data."""

import numpy as np

from simselect.data.cells.numerals import fits, is_number, is_whole, plain, without_unit
from simselect.data.cells.values import Row
from simselect.data.layout.column import MISSING, Column


def is_header(top: list[str], below: list[list[str]]) -> bool | None:
    """None if the row could as well be data."""
    units = [{without_unit(cell)[1] for cell in row} - {""} for row in (top, *below[:1])]
    if len(units) > 1 and units[0] <= units[1]:  # Otherwise they are names, such as 10% and 20%.
        top = _bare(top)
    below = list(map(_bare, below))
    numbers = [cell for cell in top if is_number(cell)]
    if not numbers:
        return True
    # Systems are often named by numbers, so a row of them has to be told from data by what is below.
    first = Column(1, top[0], [row[0] for row in below] or ["?"], np.arange(len(below)))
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
        return unlike and any(cell and not MISSING.fullmatch(cell) for cell in in_place_of_numbers)
    counting = len(top) > 1 and any(top == [str(j + start) for j in range(len(top))] for start in (0, 1))
    if counting and unlike:
        return True
    odd = (unlike and len(values) >= 8) or _stands_out(top, below, ranges=10)
    if (counting and (len(top) > 3 or _stands_out(top, below, ranges=0))) or (
        odd and len(set(top)) == len(top)
    ):
        return None
    return False


def _bare(row: list[str]) -> list[str]:
    return [without_unit(cell)[0] for cell in row]


def _stands_out(top: list[str], below: list[list[str]], ranges: int) -> bool:
    """Whether in every column the top cell lies more than so many ranges outside that of those below it."""
    for j, cell in enumerate(top):
        column = [cell, *(row[j] for row in below if j < len(row))]
        first, *rest = [float(plain(c, "." if fits(c, ".") else ",")) for c in column if is_number(c)]
        if len(rest) < 3 or max(min(rest) - first, first - max(rest)) <= ranges * (max(rest) - min(rest)):
            return False
    return True


def title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table: those above a wider header, or with one cell of text."""
    if rows[0][1][0].startswith("BehaviorSpace results"):
        return next((place for place, (_, row) in enumerate(rows) if row[0] == "[run number]"), 0)
    # Amounts count as numbers if the data has them; a header may have names such as 10% and 20%.
    is_amounts = any(without_unit(cell)[1] for cell in rows[-1][1])
    rows = [(number, _bare(row)) for number, row in rows] if is_amounts else rows
    start = widest = of_data = 0
    for place, (number, row) in enumerate(rows[:30]):
        of_data += sum(map(is_number, row)) > 1
        if of_data > 2:  # A wider header further down starts a second table.
            break
        following = rows[place + 1][1] if place + 1 < len(rows) else []
        # A title can be as wide as a narrow table, but then an empty row sets it apart.
        apart = 0 < place <= 3 and number > rows[place - 1][0] + 1 and any(map(is_number, following))
        after_comments = place > 0 and all(above[0].startswith("# ") for _, above in rows[:place])
        if not any(map(is_number, row)) and not any(map(MISSING.fullmatch, row[1:])):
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


def uncommented(rows: list[Row]) -> list[Row]:
    """NumPy writes its header as a comment. It is the last one, and as wide as the numbers below it."""
    place = next((place for place, (_, row) in enumerate(rows) if not row[0].startswith("#")), 0)
    number, (first, *rest) = rows[place - 1]
    header = [*filter(None, [first.lstrip("# ")]), *rest]
    below = rows[place][1]
    if (
        place
        and len(header) == len(below) > 1
        and all(map(is_number, below))
        and not any(map(is_number, header))
    ):
        return [(number, header), *rows[place:]]
    return rows


def lacks_a_corner(top: list[str], below: list[list[str]]) -> bool:
    """R gives no header cell to its column of row numbers."""
    return all(len(row) == len(top) + 1 and row[0] == str(j) for j, row in enumerate(below, 1))
