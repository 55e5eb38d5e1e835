"""Tells the title and the comments above a table from the table."""

from simselect.data.cells.numerals import is_number, without_unit
from simselect.data.cells.values import Row
from simselect.data.tables.header import without_units
from simselect.data.tables.words import MISSING, NETLOGO_RUN, NETLOGO_STEP
from workers.errors import InputError

LONGEST_TITLE = 30  # rows
LONGEST_WIDE_TITLE = 3  # rows, of one that is as wide as its table
ROWS_OF_A_TABLE = 3  # of numbers. A wider header below that many starts a second table.


def netlogo_title_rows(rows: list[Row], source: str) -> int:
    """How many rows stand above BehaviorSpace's table; 0 in any other file."""
    if not rows[0][1][0].startswith("BehaviorSpace results"):
        return 0
    for place, (_, row) in enumerate(rows):
        if row[0] == NETLOGO_RUN and NETLOGO_STEP in row:
            return place
    raise not_the_table_output(source)


def not_the_table_output(source: str) -> InputError:
    return InputError(
        f"{source} is not BehaviorSpace's table output, which is the one to save. Turn that on."
    )


def title_rows(rows: list[Row]) -> int:
    """How many rows stand above the table: those above a wider header, or with one cell of text."""
    # Amounts count as numbers if the data has them; a header may have names such as 10% and 20%.
    if any(without_unit(cell)[1] for cell in rows[-1][1]):
        rows = [(number, without_units(row)) for number, row in rows]
    start = 0
    widest = 0
    of_numbers = 0
    for place, (_, row) in enumerate(rows[:LONGEST_TITLE]):
        of_numbers += sum(map(is_number, row)) > 1
        if of_numbers >= ROWS_OF_A_TABLE:
            break
        if _follows_comments(rows, place) or _starts_a_table(rows, place, widest):
            start = place
        widest = max(widest, len(row))
    while start + 1 < len(rows) and _is_a_caption(rows[start][1], widest):
        start += 1
    return start


def _follows_comments(rows: list[Row], place: int) -> bool:
    return place > 0 and all(above[0].startswith("# ") for _, above in rows[:place])


def _starts_a_table(rows: list[Row], place: int, widest_above: int) -> bool:
    row = rows[place][1]
    if any(map(is_number, row)) or any(map(MISSING.fullmatch, row[1:])):
        return False
    return len(row) > widest_above or (len(row) == widest_above and _is_set_apart(rows, place))


def _is_set_apart(rows: list[Row], place: int) -> bool:
    """A title can be as wide as a narrow table, but then an empty row stands between them."""
    if not 0 < place <= LONGEST_WIDE_TITLE or place + 1 == len(rows):
        return False
    number, row = rows[place]
    follows_an_empty_row = number > rows[place - 1][0] + 1
    as_wide = [above for _, above in rows[:place] if len(above) == len(row)]
    follows_data = any(all(map(is_number, above[1:] or above)) for above in as_wide)
    return follows_an_empty_row and not follows_data and any(map(is_number, rows[place + 1][1]))


def _is_a_caption(row: list[str], widest: int) -> bool:
    filled = [cell for cell in row if cell]
    heads_the_second_of_two = len(row) == widest == 2
    return widest > 1 and len(filled) == 1 and not is_number(filled[0]) and not heads_the_second_of_two


def uncommented(rows: list[Row]) -> list[Row]:
    """NumPy writes its header as a comment. It is the last one, and as wide as the numbers below it."""
    place = next((place for place, (_, row) in enumerate(rows) if not row[0].startswith("#")), 0)
    if place == 0:
        return rows
    number, (first, *rest) = rows[place - 1]
    header = [*filter(None, [first.lstrip("# ")]), *rest]
    below = rows[place][1]
    if len(header) == len(below) > 1 and all(map(is_number, below)) and not any(map(is_number, header)):
        return [(number, header), *rows[place:]]
    return rows
