"""Holds each replication that a procedure uses to the ranges that the user has declared."""

from dataclasses import dataclass, replace

import numpy as np

from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats, Ints
from workers.errors import ModelError

ROUNDING = 1e-12  # of a range's width, as a share that is summed from parts can pass 1 by so much


@dataclass(frozen=True)
class OutOfRange:
    """A value that voids the guarantee."""

    error: ModelError  # which ends the call
    metric: str | None

    @property
    def finding(self) -> Finding:
        """For a report of the run."""
        return Finding("out_of_range", str(self.error), [self.error.system], self.metric)


class RangeCheck:
    """Knows the range of each column of an intake's rows that has one."""

    def __init__(self, procedure: Procedure, problem: Problem) -> None:
        self._problem = problem
        asked = procedure.requirements
        named = zip(
            [problem.metric, *asked.side_metrics], procedure.column_ranges(replace(problem, is_negated=False))
        )
        self._ranges = {place: (name, ends) for place, (name, ends) in enumerate(named) if ends is not None}
        first_denominator = 1 + len(asked.side_metrics)
        self._denominators = problem.denominator_columns(first_denominator)
        for place, name in enumerate(asked.only_checked, first_denominator + len(self._denominators)):
            self._ranges[place] = name, asked.ranges[name]

    def _values(self, rows: Floats, place: int, name: str | None) -> Floats:
        """A ratio's range is for each replication's own ratio, where it has one."""
        if name is None or name not in self._denominators:
            return rows[:, place]
        denominators = rows[:, self._denominators[name]]
        return rows[:, place] / np.where(denominators == 0, np.nan, denominators)

    def fault(self, systems: Ints, starts: Ints, counts: Ints, rows: Floats) -> OutOfRange | None:
        """For the next `counts[j]` rows of each `systems[j]`, end to end."""
        for place, (metric, (low, high)) in self._ranges.items():
            slack = ROUNDING * (high - low)
            values = self._values(rows, place, metric)
            outside = np.flatnonzero((values < low - slack) | (values > high + slack))
            if not len(outside):
                continue
            row = int(outside[0])
            owner = int(np.searchsorted(counts.cumsum(), row, "right"))
            replication = int(starts[owner] + row - counts[:owner].sum())
            where = "" if metric is None else f" for {metric!r}"
            message = (
                f"it gave {values.item(row)!r}{where}, which is outside the range of {low:g} to {high:g}. The "
                "guarantee rests on that range: give the true one in ranges, or leave the metric out of them."
            )
            name = self._problem.names[systems[owner]]
            error = ModelError(message, name, replication, self._problem.seed)
            error._place = int(systems[owner])
            return OutOfRange(error, metric)
        return None
