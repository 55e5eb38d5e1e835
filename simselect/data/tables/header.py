"""Tells a table's header from its data."""

import numpy as np

from simselect.data.cells.numerals import is_number, is_whole, number_in, without_unit
from simselect.data.tables.column import Column
from simselect.data.tables.words import MISSING

FAR_OUTSIDE = 10  # ranges of the values below, at which a cell is unlikely to be one of them
MANY_FRACTIONS = 8  # values, above which a whole row of whole numbers is unlikely to be data


def is_header(top: list[str], below: list[list[str]]) -> bool | None:
    """None if the row could as well be data."""
    if below and _units(top) <= _units(below[0]):  # Otherwise they are names, such as 10% and 20%.
        top = without_units(top)
    below = list(map(without_units, below))
    numbers = [cell for cell in top if is_number(cell)]
    if not numbers:
        return True
    # Systems are often named by numbers, so a row of them has to be told from data by what is below.
    first = Column(1, top[0], [row[0] for row in below] or ["?"], np.arange(len(below)))
    if first.named_as_index and first.counts is not None:
        return True
    start = 1 if len(top) > 2 else 0  # The first of several columns may be an index.
    values = [cell for row in below for cell in row[start:] if is_number(cell)]
    is_unlike = all(map(is_whole, numbers)) and sum(map(is_whole, values)) < len(values) / 10
    if len(numbers) < len(top):
        return is_unlike and _has_a_word_over_a_number(top, below[0])
    counts_up = _counts_up(top)
    if counts_up and is_unlike:
        return True
    if counts_up and (len(top) > 3 or _stands_out(top, below, ranges=0)):
        return None
    is_odd = (is_unlike and len(values) >= MANY_FRACTIONS) or _stands_out(top, below, FAR_OUTSIDE)
    if is_odd and len(set(top)) == len(top):
        return None
    return False


def without_units(row: list[str]) -> list[str]:
    return [without_unit(cell)[0] for cell in row]


def _units(row: list[str]) -> set[str]:
    return {without_unit(cell)[1] for cell in row} - {""}


def _has_a_word_over_a_number(top: list[str], under: list[str]) -> bool:
    over_numbers = [cell for cell, other in zip(top, under) if is_number(other)]
    return any(cell and not is_number(cell) and not MISSING.fullmatch(cell) for cell in over_numbers)


def _counts_up(row: list[str]) -> bool:
    from_0 = [str(number) for number in range(len(row) + 1)]
    return len(row) > 1 and row in (from_0[:-1], from_0[1:])


def _stands_out(top: list[str], below: list[list[str]], ranges: int) -> bool:
    """Whether in every column the top cell lies more than so many ranges outside that of those below it."""
    for place, cell in enumerate(top):
        rest = [number_in(row[place]) for row in below if place < len(row) and is_number(row[place])]
        if len(rest) < 3:
            return False
        distance = max(min(rest) - number_in(cell), number_in(cell) - max(rest))
        if distance <= ranges * (max(rest) - min(rest)):
            return False
    return True


def lacks_a_corner(top: list[str], below: list[list[str]]) -> bool:
    """R gives no header cell to its column of row numbers."""
    return all(len(row) == len(top) + 1 and row[0] == str(number) for number, row in enumerate(below, 1))
