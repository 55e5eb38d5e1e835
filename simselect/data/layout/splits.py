"""Finds settings that nobody named: columns that split a system's rows, so that they are not its replications.

Each rule is a pattern that the parameter of a sweep has, and that output seldom has by chance. What it finds is only
ever a reason to refuse.
"""

import numpy as np

from procedures.stats.tally import Ints
from simselect.data.layout.spread import Spread
from simselect.data.layout.system_columns import unlike_the_rest
from simselect.data.tables.codes import are_distinct, combined, in_blocks, in_groups, is_even, regrouped
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable

UNLIKELY = 0.01  # the chance below which output is not believed to have made a pattern
LONG_CYCLE = 6  # rows of one system, over which counts would not keep to a cycle by chance


def that_part_repeats(counter: Column, systems: Ints, candidates: list[Column]) -> list[Column]:
    """Columns with which each replication number comes once in each system, and none that is not needed for it."""

    def are_enough(columns: list[Column]) -> bool:
        return are_distinct(systems, counter.codes, *(column.codes for column in columns))

    if not candidates or not are_enough(candidates):
        return []
    needed = list(candidates)
    # Output goes first: it does not have each of its values equally often, and it stands to the right.
    for column in sorted(candidates, key=lambda column: (is_even(column.codes, 2), -column.number)):
        rest = [other for other in needed if other is not column]
        if are_enough(rest):
            needed = rest
    sizes = np.bincount(combined(systems, *(column.codes for column in needed)))
    return needed if sizes.min() > 1 else []


def in_a_fixed_order(table: DataTable, systems: Ints, order: Ints, candidates: list[Column]) -> list[Column]:
    """Where a column numbers each system's replications, only the plainest pattern speaks against it."""
    output = _first_output(table)
    leading = [column for column in candidates if 0 < column.number < output.number]
    return [column for column in leading if _is_a_loop(Spread(column, systems, order))]


def _is_a_loop(spread: Spread) -> bool:
    if not spread.is_cycle:
        return False
    if spread.least > 1:
        return spread.sizes[0] >= LONG_CYCLE or spread.is_spaced
    return spread.column.kinds > 2 and spread.is_spaced and spread.is_sorted and spread.looks_chosen


def regular_splits(
    table: DataTable, systems: Ints, order: Ints, candidates: list[Column], is_told: bool
) -> list[Column]:
    """Where nothing numbers the replications. `is_told` if the user has said which columns identify a system."""
    output = _first_output(table)
    found = []
    for column in sorted(candidates, key=is_irregular):
        spread = Spread(column, systems, order)
        if spread.varies and _is_a_setting(spread, column.number < output.number, is_told):
            found.append(column)
            systems = combined(systems, column.codes)
            order = regrouped(order, systems)
    return found


def _is_a_setting(spread: Spread, leads: bool, is_told: bool) -> bool:
    """A column `leads` if it stands left of the output, as parameters mostly do."""
    if spread.column.role in (Role.FILE, Role.SETTING) or spread.is_in_blocks:
        return True
    if leads and spread.is_merged:
        return True
    if not spread.column.numeric or (spread.is_even and not spread.numbers):
        return _words_are_a_setting(spread, leads, is_told)
    if not spread.is_even:  # Some runs or designs may be missing.
        return leads and spread.is_spaced and (spread.is_sorted or spread.is_nearly_even)
    if spread.least == 1:
        return _is_an_unreplicated_setting(spread, leads)
    return leads or spread.is_cycle or spread.lacks_zero or spread.chance_of_even < UNLIKELY


def _words_are_a_setting(spread: Spread, leads: bool, is_told: bool) -> bool:
    if leads:
        return spread.is_even or not is_told
    if not spread.is_even:
        return False
    is_telling = spread.is_alike or spread.least != 2
    return spread.is_cycle or spread.chance_of_even < UNLIKELY or (is_telling and not is_told)


def _is_an_unreplicated_setting(spread: Spread, leads: bool) -> bool:
    """Every system has each value once. So has a count of arrivals, when the systems share their random numbers."""
    if spread.is_sorted:
        return True
    if spread.is_alike and not leads:
        return False
    is_beyond_chance = spread.is_spaced or spread.chance_of_even < UNLIKELY
    return spread.looks_chosen and (leads or is_beyond_chance)


def first_setting(table: DataTable, candidates: list[Column]) -> Column | None:
    """In a table that otherwise has a column for each system, one that numbers the systems instead."""
    output = _first_output(table)
    for column in candidates:
        leads = column.number < output.number
        if column.named_as_system and in_groups(column.codes):
            return column
        stages = 1 if column.counts is None else 2  # More replications may have been added below.
        is_regular = in_groups(column.codes, stages) or (leads and is_even(column.codes, 3))
        if is_regular and ((leads and table.has_fractions) or unlike_the_rest(column, table)):
            return column
        if column.header and output.is_measured and _recurs_as_a_setting(Spread.of_all(column), leads):
            return column
    return None


def _recurs_as_a_setting(spread: Spread, leads: bool) -> bool:
    if spread.least < 2:
        return False
    if spread.is_even:
        return leads or spread.lacks_zero
    return leads and spread.is_spaced


def is_irregular(column: Column) -> bool:
    """Whether it holds words in no pattern, as a run's outcome does."""
    if column.numeric or column.named_as_system or column.role is not None:
        return False
    spread = Spread.of_all(column)
    return not (in_blocks(column.codes) or np.ptp(spread.tally) <= 1)


def _first_output(table: DataTable) -> Column:
    own = [column for column in table.columns if column.number]
    return next((column for column in own if column.is_measured), own[-1])
