"""Refuses what would pass for replications and is not: totals, helper columns, a table on its side, slips."""

import re
from collections.abc import Sequence

import numpy as np

from procedures.stats.tally import Floats, Ints
from simselect.data.cells.numerals import is_number, number_in
from simselect.data.layout.counters import PLAINLY_COUNTS, could_be_a_parameter
from simselect.data.tables import words
from simselect.data.tables.column import Column, Role
from simselect.data.tables.table import DataTable
from workers.platforms import command_line

_TOTALS = re.compile(rf"(grand |sub)?({words.DERIVED.pattern})s?:?", re.IGNORECASE)
MOST_SUMMARIES = 4  # rows at the foot of a table, in which totals are looked for
CLEAR_TREND = 0.001  # the chance below which output is not believed to follow a counter by luck
MOST_FOR_A_TREND = 1000  # rows. No sweep of one parameter has more.
UNLIKE_SCALES = 100  # the ratio of two columns' usual sizes, above which they are likelier two quantities
ONE_RUN_EACH = (
    "Each row is then a design with one run, and an interval needs two. Run each design again with other seeds, number "
    "its runs in a column headed 'rep', and list the parameters' columns in --by"
)


def refuse_metric_as_system(table: DataTable, metrics: Sequence[str]) -> None:
    """For a table in which nothing names the systems."""
    for metric in metrics:
        if (column := table.column_named(metric)) is not None:
            problem = (
                f"this is the metric, so the columns are no systems, and none of them is known to name any. "
                f"{ONE_RUN_EACH}. Or, if the rows are replications already, name each one's system in a column headed "
                "'system'"
            )
            raise table.error(table.top, column, problem)


def doubt_unlike_columns(table: DataTable, outputs: dict[Column, Floats]) -> None:
    """Only a warning, since systems can differ that much."""
    stems = {re.sub(r"[\d.]+|\b\w$", "", column.header or "") for column in outputs}
    sizes = {column: np.median(np.abs(values)) for column, values in outputs.items() if len(values)}
    sizes = {column: size for column, size in sizes.items() if size > 0}
    if len(stems) < 2 or len(sizes) < 2:
        return
    least = min(sizes, key=sizes.__getitem__)
    most = max(sizes, key=sizes.__getitem__)
    if sizes[most] > UNLIKE_SCALES * sizes[least]:
        table.findings["unlike columns"] = (
            f"Each column was read as a system, but {most.header!r} is about {sizes[most]:.3g} and {least.header!r} "
            f"about {sizes[least]:.3g}. If the columns are parameters or metrics, this result means nothing: list the "
            "parameters in --by (by=...), or name each row's system in a column headed 'system'."
        )


def refuse_named_totals(table: DataTable, settings: list[Column], systems: Ints) -> None:
    """A system may be called Total or Mean, but then it has more than one row."""
    for place in np.flatnonzero(np.bincount(systems)[systems] == 1).tolist():
        for column in settings:
            if _TOTALS.fullmatch(column.cell(place)):
                problem = f"{column.cell(place)!r} looks like a row of totals. Delete all such rows"
                raise table.error(table.rows[place], column, problem)


def refuse_transposed(table: DataTable) -> None:
    """Systems may be called Run 1 or Batch 20, but not if the rows have names too; and never Rep 1."""
    first, *rest = [column for column in table.columns if column.number]
    numbered = [column.word.lower() for column in rest if words.NUMBERED.fullmatch(column.header or "")]
    if len(numbered) < 2:
        return
    has_names = (not first.numeric and first.counts is None) or first.named_as_system
    says_rep = any(header.startswith("rep") for header in numbered)
    if (has_names or says_rep) and len(set(first.cells)) == len(first.cells):
        problem = "the columns look like replications. Transpose the table, to give each system a column"
        raise table.error(table.top, None, problem)


def refuse_derived_columns(table: DataTable, systems: list[Column]) -> None:
    for column in systems[2:]:
        if column.is_headed(words.DERIVED):
            problem = "this looks calculated from the others. Delete it, or rename it if it is a system"
            raise table.error(table.top, column, problem)


def refuse_mixed_units(table: DataTable, systems: list[Column]) -> None:
    for column in systems:
        if column.cells and column.unit != systems[0].unit:
            problem = f"its unit is not that of {systems[0]}. Give all the systems one unit"
            raise table.error(table.top, column, problem)


def refuse_totals(table: DataTable, columns: list[Floats]) -> None:
    """One of the last rows holds each column's sum or standard deviation; or its mean, below an empty row."""
    rows = table.rows
    for end in range(max(len(rows) - MOST_SUMMARIES, 3), len(rows)):
        if len(columns) < 2 or any(len(values) <= end for values in columns):
            return
        block = np.array([values[: end + 1] for values in columns])
        is_apart = rows[end] - rows[end - 1] > 1 and rows[end - 1] - rows[end - 2] == 1
        if _sums_up(block[:, -1], block[:, :-1], is_apart):
            problem = "this looks like a row of totals, means or standard deviations. Delete all such rows"
            raise table.error(rows[end], None, problem)


def _sums_up(row: Floats, above: Floats, is_apart: bool) -> bool:
    """Each summary has a tolerance that output is unlikely to meet by chance."""

    def is_near(summary: Floats, tolerance: float) -> bool:
        return np.allclose(row, summary, rtol=tolerance, atol=0)

    if not row.all():
        return False
    is_outside = ((row < above.min(axis=1)) | (row > above.max(axis=1))).all()
    if (is_outside or np.abs(row).min() > 1) and is_near(above.sum(axis=1), 1e-3):
        return True
    if is_apart and is_near(above.mean(axis=1), 5e-3):
        return True
    tolerance = 1e-2 if is_outside else 1e-7
    # A row of means may come before that of standard deviations.
    return any(is_near(data.std(axis=1, ddof=1), tolerance) for data in (above, above[:, :-1]))


def refuse_doubtful_index(table: DataTable, indexes: list[Column]) -> None:
    """A system's output may happen to count up, and its header then looks like the other systems'."""
    headers = [re.sub(r"\d+|\b\w$", "#", column.header or "") for column in table.columns]
    for column in indexes:
        if column.named_as_index or not column.numeric or column.named_either_way or column.header is None:
            continue
        is_sibling = headers.count(headers[table.columns.index(column)]) > 1
        if is_sibling or (len(table.rows) < PLAINLY_COUNTS and could_be_a_parameter(column)):
            problem = (
                f"this could count the rows, or be a parameter or a system's output. {_if_it_counts(column)}. If it "
                "is output, pass a mapping from Python"
            )
            raise table.error(table.top, column, problem)


def _if_it_counts(column: Column) -> str:
    return f"If it numbers the replications, say --replication {command_line([column.header])}"


def refuse_one_parameter(table: DataTable, indexes: list[Column], outputs: dict[Column, Floats]) -> None:
    """A sweep of one parameter, with one run of each value, looks like a column for each system."""
    if len(table.rows) > MOST_FOR_A_TREND:
        return
    doubtful = []
    if all(could_be_a_parameter(column) or not column.header for column in indexes):
        doubtful = [column for column in indexes if column.header and _is_followed(column, outputs)]
    if not any(column.role is Role.REPLICATION for column in indexes):
        first, *rest = outputs
        if (
            first.header
            and _is_swept(first)
            and any(other.is_measured and not _is_swept(other) for other in rest)
        ):
            doubtful.append(first)
    if doubtful:
        problem = (
            f"this could be a parameter. The table then has {len(table.rows):,} designs with one run each, and an "
            f"interval needs two. Run each design again with other seeds. {_if_it_counts(doubtful[0])}"
        )
        raise table.error(table.top, doubtful[0], problem)


def _is_followed(counter: Column, outputs: dict[Column, Floats]) -> bool:
    """Whether it looks like a parameter, or some output rises or falls with it, as replications do not."""
    from scipy import stats

    assert counter.counts is not None
    steps = np.diff(np.sort(counter.counts))
    if counter.named_as_system or len(outputs) == 1 or steps.min(initial=2) > 1:
        return True
    whole = [values for values in outputs.values() if len(values) == len(counter.rows) and np.ptp(values)]
    chances = (stats.kendalltau(np.arange(len(values)), values).pvalue for values in whole)
    return any(chance < CLEAR_TREND / len(whole) for chance in chances)


def _is_swept(column: Column) -> bool:
    """Whether its numbers are such as 4, 8, 12, or 1, 2, 5, 10, 20."""
    if len(column.cells) < 3 or not all(map(is_number, column.cells)):
        return False
    steps = np.diff([number_in(cell) for cell in column.cells])
    if column.counts is None:
        return len(steps) >= 3 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0)
    gaps = np.diff(np.sort(column.counts))
    if gaps.min() == gaps.max() > 0:
        return bool(gaps[0] > 1) or len(steps) >= 3
    is_monotone = (steps > 0).all() or (steps < 0).all()
    return bool(is_monotone) and len(column.cells) >= PLAINLY_COUNTS


def refuse_near_twins(table: DataTable, column: Column, index: Column | None) -> None:
    """Names that differ only in case or spacing are one system's, unless both have a replication of one number."""
    if column.numeric:
        return
    seen: dict[str, int] = {}
    for place in column.firsts:
        other = seen.setdefault("".join(column.cell(place).casefold().split()), place)
        if other != place and not _share_a_number(column, place, other, index):
            problem = (
                f"{column.cell(place)!r} differs from {column.cell(other)!r} in {table.row_name(table.rows[other])} "
                "only in case or spacing. If they are one system, spell them alike; if two, rename one"
            )
            raise table.error(table.rows[place], column, problem)


def _share_a_number(column: Column, place: int, other: int, index: Column | None) -> bool:
    if index is None:
        return False
    own = index.codes[column.codes == column.codes[place]]
    others = index.codes[column.codes == column.codes[other]]
    return bool(np.isin(own, others).any())
