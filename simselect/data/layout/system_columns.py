"""Says which system each row is of: by a column of names, or by the columns that `by` names."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.cells.numerals import TRUTHS, is_number, number_in
from simselect.data.layout.refusals import refuse_metric_as_system
from simselect.data.names import name_of
from simselect.data.tables.codes import combined, first_places, in_groups
from simselect.data.tables.column import Column, as_name
from simselect.data.tables.decimal_mark import settle_mark
from simselect.data.tables.table import DataTable

Parameters = dict[str, dict[str, Any]]  # by system
_NETLOGO_TEXT = re.compile(r'"(.*)"', re.DOTALL)


def names_column(table: DataTable) -> Column | None:
    """Of the table's own columns."""
    names = _first_with_words(table)
    if names is not None and _differs_in_every_row(names, table):
        problem = (
            f"{names.cells[0][:60]!r} is not a number. Format values as plain numbers. If this column names the "
            "systems, give each system a column instead, or each observation a row"
        )
        raise table.error(table.rows[0], names, problem)
    return names


def refuse_a_label_for_each_row(table: DataTable, metrics: Sequence[str]) -> None:
    """Beside the metric's own column, such words are no slip among the systems' values."""
    names = _first_with_words(table)
    if (
        names is not None
        and _differs_in_every_row(names, table)
        and names not in map(table.column_named, metrics)
    ):
        refuse_metric_as_system(table, metrics)


def _first_with_words(table: DataTable) -> Column | None:
    own = [column for column in table.columns if column.number and column.role is None]
    for column in own:
        if column.named_as_system and _holds_names(column, table):
            return column
    return next((column for column in own if _holds_words(column, table) and not _labels_rows(column)), None)


def _differs_in_every_row(column: Column, table: DataTable) -> bool:
    return len(set(column.cells)) == len(column.cells) and not table.files


def _holds_words(column: Column, table: DataTable) -> bool:
    """Names may be amounts, such as 10% and 20%, where the output is in another unit."""
    if column.unit and column.few and column is table.columns[0]:
        return all(other.unit != column.unit for other in table.columns[1:])
    return not column.numeric and column.counts is None


def _holds_names(column: Column, table: DataTable) -> bool:
    """A system may be called Treatment or Option too, so numbers have to look like labels."""
    distinct = len(set(column.cells))
    header = column.word.lower()
    if distinct == len(column.cells) or not column.numeric:
        return distinct < len(column.cells)
    if 2 * distinct > len(column.cells) + 2:
        return False
    if header == "system" or (header == "scenario" and distinct == 1):
        return True
    if column.counts is None:
        return in_groups(column.codes)
    if header.startswith(("scenario", "config")) or header.endswith("id"):
        return in_groups(column.codes) or unlike_the_rest(column, table)
    return distinct > 1 and table.has_fractions


def _labels_rows(column: Column) -> bool:
    """Dates and the like. Bare words, under no header, would be the names of systems."""
    is_telling = bool(column.header) or any(map(str.isdigit, column.cells[0]))
    return column.named_as_index and is_telling and len(set(column.cells)) == len(column.cells)


def unlike_the_rest(column: Column, table: DataTable) -> bool:
    """Whether most other columns hold fractions, or counts that are all far above this one's."""
    filled = [other for other in table.columns if other.number and other.cells]
    others = [other for other in filled if other is not column and not other.named_as_index]
    if not others:
        return False
    counts = [other.counts for other in others if other.counts is not None]
    if 2 * len(counts) <= len(others):
        return True
    if column.counts is None or len(counts) < len(others):
        return False
    return bool(min(own.min() for own in counts) > 2 * column.counts.max() + 2)


def systems_named_in(table: DataTable, column: Column) -> tuple[Ints, list[str]]:
    """Each row's system, and their names in the order in which they come."""
    _require_filled(table, column)
    _warn_of_two_spellings(table, column)
    ranks = np.argsort(np.argsort(column.firsts))
    return ranks[column.codes], [as_name(column.cell(place)) for place in sorted(column.firsts)]


def systems_by(table: DataTable, settings: dict[str, Column]) -> tuple[Ints, Parameters]:
    """Each row's system; and each system's name and parameters, in the order of their values."""
    if any(map(_has_marks, settings.values())):
        settle_mark(table, [column for column in table.columns if column.numeric and column.number])
    values = {}
    codes = {}
    for key, column in settings.items():
        values[key], codes[key] = _sorted_values(table, column)
    systems = combined(*codes.values())
    parameters = [{key: values[key][codes[key][row]] for key in settings} for row in first_places(systems)]
    return systems, {name_of(given): given for given in parameters}


def _sorted_values(table: DataTable, column: Column) -> tuple[list[Any], Ints]:
    """Its different values, and each row's place among them."""
    _require_filled(table, column)
    if all(map(is_number, column.levels)):
        typed = [_number(table.numeral(column, place)) for place in column.firsts]
        values = sorted(dict.fromkeys(typed))
        _warn_of_two_spellings(table, column)
    else:
        typed = list(map(_word, column.levels))
        values = sorted(dict.fromkeys(typed), key=str)
    ranks = {value: rank for rank, value in enumerate(values)}
    return values, np.array([ranks[value] for value in typed])[column.codes]


def _warn_of_two_spellings(table: DataTable, column: Column) -> None:
    """Codes such as 0110 and 110, or versions such as 1.1 and 1.10, are one number."""
    if not column.numeric:
        return
    seen: dict[float, str] = {}
    for cell in filter(is_number, dict.fromkeys(column.cells)):
        other = seen.setdefault(number_in(cell), cell)
        if re.sub(r"[.,]0+$", "", other) != re.sub(r"[.,]0+$", "", cell):
            table.findings[f"spellings {column.header}"] = (
                f"In the column {column.header!r}, {other!r} and {cell!r} are the same number. If they stand for two "
                "systems, put a letter before each value."
            )


def _has_marks(column: Column) -> bool:
    return any(not level.isdigit() and is_number(level) for level in column.levels)


def _number(numeral: str) -> Any:
    return int(numeral) if re.fullmatch(r"[-+]?\d+", numeral) else float(numeral)


def _word(cell: str) -> Any:
    quoted = _NETLOGO_TEXT.fullmatch(cell)
    return quoted[1] if quoted else TRUTHS.get(cell.lower(), as_name(cell))


def _require_filled(table: DataTable, column: Column) -> None:
    for place in column.firsts:
        if not column.cell(place):
            raise table.error(
                table.rows[place], column, "the system's name is missing. Fill it in on every row"
            )
