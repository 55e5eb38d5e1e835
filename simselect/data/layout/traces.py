"""Refuses the rows of one run that would pass for replications. It goes by their values, and not by any header."""

from collections.abc import Mapping, Sequence

from procedures.stats.serial import correlated_in_order, has_regular_steps, keeps_pace, only_rises
from procedures.stats.tally import Floats
from simselect.data.layout.arrangement import Arrangement
from simselect.data.layout.counters import is_named_as_run
from simselect.data.tables.codes import count_of
from simselect.data.tables.column import Column, Role
from workers.platforms import command_line

# Sound rows, sorted by an input whose effect has a bend, keep a correlation of about 0.33.
BEYOND_A_BEND = 0.5

Samples = Sequence[Floats]  # for each system


def refuse_trace(found: Arrangement, outputs: Mapping[Column, Samples]) -> None:
    """It takes a column that rises like a clock. Without one, or against the user's word, a result only warns."""
    indexes = found.indexes
    runs = [column for column in indexes if column.role is Role.REPLICATION or is_named_as_run(column)]
    recurring = [column for column in runs if 2 * count_of(found.systems, column.codes) <= len(found.systems)]
    if len(recurring) < len(runs):
        return
    for column in recurring:  # It may be the seed of a whole batch of runs.
        if count_of(found.systems, column.codes) > count_of(found.systems):
            found.table.findings["recurring seeds"] = (
                f"Each value of {column.header!r} has several rows, and each row was taken for a replication. If they "
                "are the customers or time steps of one run, combine them with --reduce (reduce=...)."
            )
    columns = dict(outputs)
    for index in indexes:
        if index.counts is not None and len(index.counts) == len(found.order):
            columns[index] = found.by_system(index.counts.astype(float))
    rising = [column for column, samples in columns.items() if only_rises(samples)]
    clock = next((column for column in rising if column.named_as_time or keeps_pace(columns[column])), None)
    if clock is None:
        return
    judged = [column for column in outputs if column is not clock]
    judged = [column for column in judged if found.asked.get(column)] or judged
    correlations = correlated_in_order(columns, judged)
    varied = [column for column in judged if column not in rising and not column.is_constant]
    # All of them must follow on, as a run time may drift beside sound output.
    if not correlations or set(varied) - correlations.keys():
        return
    column, correlation = next(iter(correlations.items()))
    may_be_an_input = not clock.named_as_time and not has_regular_steps(columns[clock])
    if may_be_an_input and correlation < BEYOND_A_BEND:
        return
    way_out = "number them in a column headed 'rep'"
    if clock.header:
        way_out = f"say --replication {command_line([clock.header])}"
    problem = (
        "the rows look like the time steps or customers of one run, or the values of a parameter, and those are no "
        f"replications: as this column rises, each value of {column.header or column.number!r} follows on from the "
        f"last (correlation {correlation:.2f}). Simulate several runs of each system. Give each a file, such as "
        "today_run1.csv, or number them in a column headed 'run', and combine each run's rows with --reduce. If the "
        f"rows are independent runs after all, {way_out}"
    )
    raise found.table.error(found.table.top, clock, problem)
