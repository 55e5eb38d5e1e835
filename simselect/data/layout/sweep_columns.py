"""The columns of a sweep that say which system a row is of: those that `by` names, and those that it should."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from procedures.core.fields import suggest
from procedures.stats.tally import Ints
from simselect.data.cells.numerals import TRUTHS, is_number
from simselect.data.layout.column import Column, are_distinct, as_name, combined
from simselect.data.layout.column_roles import SYSTEM, in_groups, unlike_the_rest
from simselect.data.layout.table import DataTable
from simselect.data.names import name_of
from workers.errors import InputError
from workers.platforms import command_line

_NETLOGO_TEXT = re.compile(r'"(.*)"', re.DOTALL)
LONG_PATTERN = 12  # rows, over which output would not fall into groups by chance


def column_named(table: DataTable, name: str) -> Column | None:
    """As it is written, or else in another letter case."""
    found = [column for column in table.columns if column.header == name]
    found = found or [
        column for column in table.columns if column.word.casefold() == name.strip("[]").casefold()
    ]
    return found[0] if len(found) == 1 else None


def named_columns(table: DataTable, by: Sequence[str]) -> dict[str, Column]:
    found = {}
    for name in by:
        if (column := column_named(table, name)) is None:
            headers = [column.header for column in table.columns if column.header]
            raise InputError(
                f"{table.source}: by names {name!r}, but no one column has that header. {suggest(name, headers)}"
            )
        found[name] = column
    return found


def netlogo_settings(table: DataTable) -> dict[str, Column]:
    """BehaviorSpace's table has its variables between the run's number and the step. These are those that vary."""
    headers = [column.header for column in table.columns]
    if "[run number]" not in headers:
        return {}
    if "[step]" not in headers:
        raise InputError(
            f"{table.source} is not BehaviorSpace's table output, which is the one to save. Turn that on."
        )
    between = table.columns[headers.index("[run number]") + 1 : headers.index("[step]")]
    settings = [column for column in between if not column.holds_seeds]
    return {
        str(column.header): column for column in [one for one in settings if one.kinds > 1] or settings[:1]
    }


def systems_by(table: DataTable, settings: dict[str, Column]) -> tuple[Ints, dict[str, dict[str, Any]]]:
    """Each row's system; and each system's name and parameters, in the order of their values."""
    table.settle_mark([column for column in table.columns if column.numeric])
    values, codes = {}, []
    for key, column in settings.items():
        firsts = first_rows(table, column)
        is_numbers = all(is_number(column.cell(place)) for place in firsts)
        each = [_typed(table, column, place, is_numbers) for place in firsts]
        ranks = {
            value: rank
            for rank, value in enumerate(sorted(dict.fromkeys(each), key=None if is_numbers else str))
        }
        values[key] = list(ranks)
        codes.append(np.array([ranks[value] for value in each])[column.codes])
    systems = combined(*codes)
    rows = np.unique(systems, return_index=True)[1].tolist()
    parameters = [{key: values[key][own[row]] for key, own in zip(settings, codes)} for row in rows]
    return systems, {name_of(given): given for given in parameters}


def first_rows(table: DataTable, column: Column) -> list[int]:
    """The place of the first of each of its different cells, none of which may be empty."""
    firsts = np.unique(column.codes, return_index=True)[1].tolist()
    for place in firsts:
        if not column.cell(place):
            raise table.error(
                table.rows[place], column, "the system's name is missing. Fill it in on every row"
            )
    return firsts


def _typed(table: DataTable, column: Column, place: int, is_numbers: bool) -> Any:
    cell = column.cell(place)
    if not is_numbers:
        text = _NETLOGO_TEXT.fullmatch(cell)
        return text[1] if text else TRUTHS.get(cell.lower(), as_name(cell))
    numeral = table.numeral(column, place)
    return int(numeral) if re.fullmatch(r"[-+]?\d+", numeral) else float(numeral)


def refuse_near_twins(table: DataTable, column: Column, index: Column | None) -> None:
    """Names that differ only in case or spacing are one system's, unless both have a replication of one number."""
    seen: dict[str, int] = {}
    for place in [] if column.numeric else first_rows(table, column):
        other = seen.setdefault("".join(column.cell(place).casefold().split()), place)
        if other == place:
            continue
        numbers = [index.codes[column.codes == column.codes[row]] for row in (place, other) if index]
        if not numbers or not len(np.intersect1d(numbers[0], numbers[1])):
            raise table.error(
                table.rows[place],
                column,
                f"{column.cell(place)!r} differs from {column.cell(other)!r} in row {table.rows[other]} only in "
                "case or spacing. If they are one system, spell them alike; if two, rename one",
            )


def refuse_pooling(
    table: DataTable,
    known: list[Column],
    systems: Ints,
    others: list[Column],
    indexes: list[Column],
    told: bool,
) -> None:
    """Refuse a table in which `others` hold further settings. If the user has `told`, only for a plain sign of that."""
    candidates = [column for column in others if column.few and column.kinds > 1]
    counters = [c.codes for c in indexes if c.header and 1 < c.kinds < len(table.rows)]
    counters += [combined(*counters)] if len(counters) > 1 else []
    if any(are_distinct(systems, counter) for counter in counters):
        return
    found = next(filter(None, (_that_part(counter, systems, candidates) for counter in counters)), [])
    if not found and not told:
        found = _patterned(table, systems, candidates, is_wide=not known)
    if not found:
        return
    wanted = sorted([*known, *found], key=lambda column: column.number)
    headers = [column.header or "?" for column in wanted]
    fix = f"Say which columns identify a system: probably --by {command_line([','.join(headers)])} (by={headers})"
    if not known:
        problem = (
            f"this could number the systems, or be one's output. {fix}; or head it 'system'. If it is output, pass a "
            "mapping from Python"
        )
    else:
        problem = (
            f"the rows hold different metrics or settings, and each setting needs its own system name. {fix}"
        )
    raise table.error(table.top, found[0], problem)


def _that_part(counter: Ints, systems: Ints, candidates: list[Column]) -> list[Column]:
    """Columns with which each replication number comes once in each system, and none that is not needed for it."""
    if not candidates or not are_distinct(systems, counter, *(column.codes for column in candidates)):
        return []
    needed = list(candidates)
    # Output goes first: it does not have each of its values equally often, and it stands to the right.
    for column in sorted(candidates, key=lambda column: (_is_even(column.codes, 2), -column.number)):
        rest = [other for other in needed if other is not column]
        if are_distinct(systems, counter, *(other.codes for other in rest)):
            needed = rest
    return needed if np.bincount(combined(systems, *(column.codes for column in needed))).min() > 1 else []


def _patterned(table: DataTable, systems: Ints, candidates: list[Column], is_wide: bool) -> list[Column]:
    """Without replication numbers, a setting shows by dividing each system's rows evenly, or into groups."""
    output = next(
        (c for c in table.columns if c.numeric and c.counts is None and not c.few), table.columns[-1]
    )
    found: list[Column] = []
    for column in candidates:
        is_early = column.number < output.number
        if is_wide and not found:
            is_named = SYSTEM.fullmatch(column.header or "") and in_groups(column.codes, stages=1)
            is_regular = in_groups(column.codes, stages=1 if column.counts is None else 2) or (
                is_early and _is_even(column.codes, 3)
            )
            divides = bool(is_named) or (
                is_regular and (is_early and table.has_fractions or unlike_the_rest(column, table))
            )
        else:
            parts = np.split(
                column.codes[np.argsort(systems, kind="stable")], np.bincount(systems).cumsum()[:-1]
            )
            divides = _divides(column, parts, is_early)
        if divides:
            found.append(column)
            systems = combined(systems, column.codes)
    return found


def _divides(column: Column, parts: list[Ints], is_early: bool) -> bool:
    varied = [part for part in parts if part.min() < part.max()]
    if not varied:
        return False
    if is_early and not column.numeric:
        return True
    alike = len({part.tobytes() for part in parts}) == 1
    is_even = len(varied) == len(parts) and all(
        _is_even(part, 2 if is_early or alike else 3) for part in varied
    )
    is_grouped = all(in_groups(part, stages=1) for part in varied)
    has_same_values = len({np.unique(part).tobytes() for part in varied}) == 1
    if column.numeric and not is_early:  # Counts among the output fall evenly now and then.
        return is_grouped and (alike or sum(map(len, varied)) >= LONG_PATTERN)
    return (is_even and has_same_values) or (
        is_grouped and (is_even or sum(map(len, varied)) >= LONG_PATTERN)
    )


def _is_even(codes: Ints, least: int) -> bool:
    sizes = np.unique(codes, return_counts=True)[1]
    return bool(sizes.min() == sizes.max() >= least)
