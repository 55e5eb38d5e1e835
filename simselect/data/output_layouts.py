"""A table of simulation output, with a column for each system or a row for each observation."""

import itertools
import math
from pathlib import Path

import numpy as np

from procedures.wording import counted
from simselect.data.column import Column, as_name
from simselect.data.column_roles import is_index, is_spoiled, names_column, replication_numbers, restarts
from simselect.data.not_output import (
    refuse_derived_columns,
    refuse_stacked,
    refuse_totals,
    refuse_transposed,
)
from simselect.data.numerals import fits, plain
from simselect.data.table import Table
from workers.errors import InputError
from workers.messages import BARE, Columns, Needed
from workers.models.output import BadOutput, needed_keys


def read_outputs(path: Path, needed: Needed) -> dict[str, Columns]:
    table = Table(path)
    refuse_transposed(table)
    names = names_column(table)
    systems = _by_column(table) if names is None else _by_row(table, names, needed)
    counts = sorted({len(next(iter(columns.values()))) for columns in systems.values()})
    if not counts:
        raise InputError(f"{path} has no column of values, only one that counts the rows.")
    each = f"{counts[0]:,}" if len(counts) == 1 else f"{counts[0]:,} to {counts[-1]:,}"
    layout = "a column for each system" if names is None else f"a row for each observation, named in {names}"
    table.announce(f"{counted(len(systems), 'system')} with {each} replications, {layout}")
    return systems


def _order(table: Table, index: Column | None, places: list[int]) -> tuple[list[int], list[int]]:
    """These rows in the order of their replication numbers, and those numbers."""
    if index is None or not (index.numeric or is_spoiled(index)):
        return places, list(range(len(places)))
    if index.counts is None or len(index.counts) < len(table.rows):
        place = next(
            (j for j, cell in enumerate(index.cells) if not Column(0, None, [cell]).counts), len(index.cells)
        )
        raise table.error(
            table.rows[place], index, "this row has no replication number. If it is a total, delete it"
        )
    counts = index.counts
    places = sorted(places, key=counts.__getitem__)
    for one, other in itertools.pairwise(places):
        if counts[one] == counts[other]:
            raise table.error(
                table.rows[other],
                index,
                f"replication {counts[one]} is in row {table.rows[one]} too. Keep one",
            )
    return places, [counts[place] for place in places]


def _by_column(table: Table) -> dict[str, Columns]:
    indexes = [column for column in table.columns if is_index(column, table)]
    systems = [column for column in table.columns if column not in indexes]
    table.notes += [f"{column} counts the rows" for column in indexes]
    table.require_names(systems)
    table.settle_mark(systems)
    refuse_derived_columns(table, systems)
    everything = list(range(len(table.rows)))
    order, _ = _order(table, replication_numbers(indexes, {"": everything}), everything)
    rank = np.argsort(order)
    found = {}
    for number, column in enumerate(systems, 1):
        filled = [place for place, cell in enumerate(column.cells) if cell not in ("", "NA")]  # R pads so.
        places = order[: rank[filled].max() + 1] if filled else []
        found[column.header or str(number)] = {
            BARE: np.array([float(table.numeral(column, place)) for place in places])
        }
    if not any(column.counts for column in indexes):
        refuse_totals(table, [columns[BARE] for columns in found.values()])
    return found


def _by_row(table: Table, names: Column, needed: Needed) -> dict[str, Columns]:
    asked = {needed.metric, *needed.others} - {None}
    groups: dict[str, list[int]] = {}
    for place, cell in enumerate(names.cells + [""] * (len(table.rows) - len(names.cells))):
        if not cell:
            raise table.error(
                table.rows[place], names, "the system's name is missing. Fill it in on every row"
            )
        groups.setdefault(as_name(cell), []).append(place)
    rest = [column for column in table.columns if column is not names and column.cells]
    indexes = [column for column in rest if column.header not in asked]
    indexes = [
        column
        for column in indexes
        if len(rest) > 1 and (is_index(column, table) or restarts(column, groups))
    ]
    index = replication_numbers(indexes, groups)
    values = [
        column
        for column in rest
        if column not in indexes and (column.numeric or column.header in asked or len(rest) == 1)
    ]
    table.notes += [
        f"{column} {'numbers the replications' if index and column.number == index.number else 'ignored'}"
        for column in rest
        if column not in values
    ]
    table.require_names(values)
    table.settle_mark(values)
    metrics = {
        column.header or (BARE if len(values) == 1 else str(column.number)): column for column in values
    }
    try:
        keys = needed_keys(list(metrics), needed)
    except BadOutput as error:
        if not metrics and rest:
            raise table.error(
                table.rows[0], rest[-1], f"{rest[-1].cells[0][:60]!r} is not a number. Take off any unit"
            ) from None
        raise InputError(f"{table.path}: {error if metrics else 'no column holds numbers.'}") from None
    numbered = index is not None and len(set(index.cells)) < len(table.rows)
    refuse_stacked(
        table,
        [column for column in rest if not any(column is metrics[key] for key in keys or metrics)],
        groups,
        numbered,
    )
    ordered = {name: _order(table, index, places) for name, places in groups.items()}
    _refuse_gaps(table, index, ordered)

    def value(name: str, place: int) -> float:
        column = metrics[name]
        if name in keys[: len(keys) - len(needed.others)]:
            return float(table.numeral(column, place))
        cell = column.cells[place] if place < len(column.cells) else ""
        return float(plain(cell, table.mark)) if fits(cell, table.mark) else math.nan

    return {
        system: {name: np.array([value(name, place) for place in places]) for name in metrics}
        for system, (places, _) in ordered.items()
    }


def _refuse_gaps(table: Table, index: Column | None, ordered: dict[str, tuple[list[int], list[int]]]) -> None:
    """Replication j of one system is paired with replication j of another, so none may be missing below the last."""
    numbers = sorted({number for _, own in ordered.values() for number in own})
    if len(numbers) == len(table.rows):  # They number the rows, and pair nothing.
        return
    for name, (places, own) in ordered.items():
        for place, has, expected in zip(places, own, numbers):
            if has != expected:
                problem = (
                    f"system {name!r} has no replication {expected}, which others have. Add it, or delete "
                    "it for all"
                )
                raise table.error(table.rows[place], index, problem)
