"""Reads the table that a program's output ends with: CSV, JSON Lines or a JSON list. Logs may stand above it."""

import contextlib
import csv
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from workers.messages import BARE
from workers.models.programs.answers import LOCALE_ADVICE, Unreadable, has_decimal_comma, number_in

SEPARATORS = ("\t", ";", ",", " ")  # The first that the last row holds is the table's.
MISSING = ("", "na", "n/a", "null", "none", "missing")
TRUTHS = {"true": 1.0, "false": 0.0}
_DECODER = json.JSONDecoder()
_JSON_START = re.compile(r"^[ \t]*(?=[\[{])", re.MULTILINE)
_NEARLY_A_ROW = re.compile(r"[-+.]?\d\S*(?<![%:])")  # such as 9.2x or 3,5, and not 50%
_ONE_NAME = re.compile(r'"?([^\W\d]\w*(?:\.\w+)*)"?')
_REST_OF_LINE = re.compile(r"[ \t\r]*(\n|\Z)")

Cell = float | str | None  # a number, a label, or a missing value


@dataclass(frozen=True)
class Table:
    columns: dict[str, list[Cell]]  # A column lacks the JSON objects that lack its key.
    logs: list[str]
    mixed: frozenset[str] = frozenset()  # the columns that JSON objects of different kinds have
    has_logs_among_rows: bool = False

    @property
    def size(self) -> int:
        return max(map(len, self.columns.values()), default=0)


def table_in(text: str, verb: str) -> Table:
    text = text.rstrip("\n ")
    found = list(json_values(text))
    if found and found[-1][1].stop == len(text.rstrip()):
        return _of_json(text, found)
    return _of_lines([line for line in re.split("[\r\n]", text) if line.strip(" \t,;")], verb)


def is_table(text: str) -> bool:
    try:
        return table_in(text, "").size > 1
    except Unreadable:
        return False


def looks_like_a_row(line: str, names: Iterable[str]) -> bool:
    """For a line that was taken for a log."""
    if line.rstrip().endswith("}"):
        return any(f'"{name}"' in line for name in names)
    separator = next((one for one in SEPARATORS if one in line.strip()), " ")
    are_numbers = [isinstance(_cell(field), float) for field in _fields(line, separator)]
    return bool(are_numbers) and (
        all(are_numbers) or (separator != " " and ", " not in line and any(are_numbers))
    )


def json_values(text: str) -> Iterator[tuple[Any, slice]]:
    """The objects and lists that have their lines to themselves, and where they stand."""
    position = 0
    while start := _JSON_START.search(text, position):
        position = start.end() + 1
        with contextlib.suppress(ValueError, RecursionError):
            value, end = _decoded(text, start.end())
            if _REST_OF_LINE.match(text, end):
                position = end
                yield value, slice(start.start(), end)


def _decoded(text: str, start: int) -> tuple[Any, int]:
    """The line alone is tried first. An error counts the lines above it, which is slow for a long log of [INFO]s."""
    line = text[start : text.find("\n", start) + 1 or None].rstrip()
    try:
        value, length = _DECODER.raw_decode(line)
    except json.JSONDecodeError as error:
        if error.pos < len(line):
            raise
        return _DECODER.raw_decode(text, start)
    return value, start + length


def _of_json(text: str, found: list[tuple[Any, slice]]) -> Table:
    """All the objects are rows. A list is the whole table, unless there are several, which is unclear."""
    last = found[-1][0]
    taken = [(value, span) for value, span in found if type(value) is type(last)]
    if isinstance(last, list) and len(taken) > 1:
        raise Unreadable("gave several JSON lists. Print one list, or an object on a line for each row.")
    columns: dict[str, list[Cell]] = {}
    for value, _ in taken:
        _gather(value, BARE, columns)
    starts = [0, *(span.stop for _, span in taken[:-1])]
    between = [text[start : span.start] for start, (_, span) in zip(starts, taken)]
    logs = [line for piece in between for line in piece.splitlines() if line.strip()]
    if broken := next((line for line in logs if line.lstrip().startswith('{"')), None):
        raise Unreadable(f"gave {broken.strip()[:200]!r}, which is no whole JSON object. Make every row one.")
    rows = last if isinstance(last, list) else [value for value, _ in taken]
    kinds = {frozenset(row) for row in rows if isinstance(row, dict)}
    uses = Counter(key for kind in kinds for key in kind)
    return Table(columns, logs, frozenset(key for key, count in uses.items() if count > 1))


def _gather(value: Any, name: str, columns: dict[str, list[Cell]]) -> None:
    """An inner object's keys are joined with a dot, and each item of a list is a row."""
    if isinstance(value, dict):
        for key, inner in value.items():
            _gather(inner, f"{name}.{key}" if name else key, columns)
    elif isinstance(value, list):
        for item in value:
            if isinstance(item, list):
                raise Unreadable(
                    "gave a JSON list of lists, whose columns have no names. Make each row an object."
                )
            _gather(item, name, columns)
    else:
        columns.setdefault(name, []).append(_cell(str(value)))


def _cell(text: str) -> Cell:
    word = text.strip().lower()
    if word in MISSING:
        return None
    number = TRUTHS.get(word, None if "_" in word else number_in(word))  # Python reads "2_1" as 21.
    if number is None:
        return text.strip()
    return None if number != number else number


def _of_lines(lines: list[str], verb: str) -> Table:
    if not lines:
        raise Unreadable(f"{verb} nothing.")
    if not isinstance(_cell(lines[-1]), str) and "\t" not in lines[-1]:
        return _of_one_column(lines, verb)
    separator = next((one for one in SEPARATORS if one in lines[-1]), ",")
    rows = [_fields(line.removeprefix("# "), separator) for line in lines]  # A header may be a comment.
    ends_with_separators = all(not row[-1].strip() for row in rows if len(row) == len(rows[-1]))
    if ends_with_separators:
        rows = [row[:-1] or row for row in rows]
    top = _first_row(rows)
    if top is None:
        return _without_rows(lines, rows, verb)
    header = _header(rows, top)
    if header is None:
        raise _no_header(lines, top, verb)
    _refuse_rows_above(lines[: top - 1], rows[: top - 1], header, verb)
    if comment := next((line for line in lines[top:] if line.startswith("# ")), None):
        raise Unreadable(
            f"{verb} the comment {comment[:200]!r} among its rows. Print comments above the header."
        )
    columns = {
        name: [_cell(row[place]) for row in rows[top:]]
        for place, name in enumerate(header)
        if name  # pandas and R do not name the column that numbers the rows.
    }
    return Table(columns, lines[: top - 1])


def _of_one_column(lines: list[str], verb: str) -> Table:
    """Every line that is a number is a row. A word above them is their header, if no other line stands among them."""
    cells = [_cell(line.strip().strip('"')) for line in lines]
    top = next(place for place, cell in enumerate(cells) if not isinstance(cell, str))
    logs = [line for line, cell in zip(lines, cells) if isinstance(cell, str)]
    if slip := next((line for line in logs if _NEARLY_A_ROW.fullmatch(line.strip())), None):
        is_locales = all(has_decimal_comma(line) for line in logs if "," in line) and "," in slip
        advice = LOCALE_ADVICE if is_locales else "Print one table, with numbers in every row."
        raise Unreadable(f"{verb} {slip.strip()[:200]!r} among lines that each hold one number. {advice}")
    values: list[Cell] = [cell for cell in cells if not isinstance(cell, str)]
    if 0 < top == len(logs) and (header := _ONE_NAME.fullmatch(lines[top - 1].strip())):
        return Table({header[1]: values}, logs[:-1])
    return Table({BARE: values}, logs, has_logs_among_rows=len(logs) > top)


def _fields(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    if '"' in line:
        with contextlib.suppress(csv.Error):
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split() if separator == " " else line.split(separator)


def _is_row(fields: list[str]) -> bool:
    """A header's first cell may be empty too."""
    cells = list(map(_cell, fields))
    return isinstance(cells[0], float) or any(not isinstance(cell, str) for cell in cells[1:] or cells)


def _first_row(rows: list[list[str]]) -> int | None:
    """Among the equally wide lines at the end. None if the last line is no row."""
    if not _is_row(rows[-1]):
        return None
    top = len(rows) - 1
    while top and len(rows[top - 1]) == len(rows[-1]) and _is_row(rows[top - 1]):
        top -= 1
    return top


def _header(rows: list[list[str]], top: int) -> list[str] | None:
    if top == 0 or len(rows[top - 1]) != len(rows[top]):
        return None
    names = [name.strip() for name in rows[top - 1]]
    if len(set(names)) < len(names):
        raise Unreadable(
            f"gave a table whose header, {names!r:.200}, has a name twice. Name each column once."
        )
    return names


def _without_rows(lines: list[str], rows: list[list[str]], verb: str) -> Table:
    """A header alone is a table too, as on a day without customers."""
    if len(lines) == 1 and len(rows[0]) > 1 and " " not in lines[0]:
        return Table({name.strip(): [] for name in rows[0] if name.strip()}, [])
    advice = (
        LOCALE_ADVICE
        if has_decimal_comma(rows[-1][-1])
        else "The table must come last. Logs can go to stderr."
    )
    raise Unreadable(f"{verb} {lines[-1].strip()[-200:]!r} last, which is no row of a table. {advice}")


def _no_header(lines: list[str], top: int, verb: str) -> Unreadable:
    above = f", below {lines[top - 1].strip()[-200:]!r}" if top else ""
    advice = f" {LOCALE_ADVICE}" if has_decimal_comma(lines[top]) else ""
    return Unreadable(
        f"{verb} the row {lines[top].strip()[:200]!r}{above}, without a header. A table needs a line that names its "
        f"columns, and then only rows with as many cells.{advice}"
    )


def _refuse_rows_above(lines: list[str], rows: list[list[str]], header: list[str], verb: str) -> None:
    """A line among the rows would pass for the header, and all above it for logs."""
    for place, (line, row) in enumerate(zip(lines, rows)):
        is_just_above = place == len(lines) - 1 and len(row) == len(header) and _is_row(row)
        if is_just_above or [name.strip() for name in row] == header:
            raise Unreadable(
                f"{verb} {line.strip()[:200]!r} above its last rows, with other lines between, so it is unclear which "
                "rows count. Print one table, with numbers in every row. Logs can go to stderr."
            )
