"""The one way in for observations, whether they are live, stored or told, and whatever phase they are for."""

import math
from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.kept_curves import KeptCurves, OtherAxis
from orchestrator.kept_observations import KeptObservations
from orchestrator.metrics import Metrics
from orchestrator.ordering import Ordering
from orchestrator.range_check import OutOfRange, RangeCheck
from procedures.core.float_noise import without_noise
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats, Ints
from workers.errors import ModelError
from workers.messages import Columns, Needed, Segment
from workers.models.output.columns import checked_keys, metrics_of, needed_keys


class Intake:
    """Turns columns of output into rows, holds them until their turn, checks them, and counts those that are used.

    A phase calls `put` with whatever arrives, in any order and even twice. It calls `take` for a system's next rows,
    and `use` for those of them that it has acted on. Only rows that are taken are held to their ranges, as look-ahead
    that is never needed must not decide a run.
    """

    def __init__(self, procedure: Procedure, problem: Problem, needed: Needed, most_kept: float) -> None:
        """It keeps the values that are used, for the result, unless there are over `most_kept`."""
        asked = procedure.requirements
        self.problem = problem
        self.needed = needed
        for_machine = len(asked.side_metrics) + len(problem.named_ratios)
        self.metrics = Metrics(problem.k, needed, asked.needs_areas, for_machine)
        self.ordering = Ordering(problem.k)
        self.kept = KeptObservations(most_kept)
        self.curves = KeptCurves()  # Whoever brings the output puts them here, as no phase reads them.
        self.used = 0  # replications in all
        self.counts = np.zeros(problem.k, np.int64)  # used of each system
        self.sums = np.zeros((problem.k, self.metrics.machine_width))  # of what the machine took, for guesses
        self.fault: OutOfRange | None = None  # the first value that was outside its range
        self._range_check: RangeCheck | None = RangeCheck(procedure, problem)

    @staticmethod
    def of_first_release(contest: dict[str, Any]) -> "Intake":
        """From the state of a `Contest` that release 0.1.0 pickled, which kept no observations and had no ranges."""
        intake = Intake.__new__(Intake)
        intake.problem = contest.pop("problem")
        intake.metrics = contest.pop("metrics")
        intake.needed = Needed(intake.metrics.compared)
        intake.ordering = contest.pop("ordering")
        intake.kept = KeptObservations(most=0)
        intake.curves = KeptCurves()
        intake.used = contest.pop("used")
        intake.counts = contest["machine"].tally.n.copy()
        intake.sums = np.zeros((intake.problem.k, intake.metrics.machine_width))
        intake.sums[:, 0] = contest["sign"] * np.nan_to_num(contest["machine"].tally.mean()) * intake.counts
        intake.fault = None
        intake._range_check = None
        return intake

    def put(self, segments: list[Segment], columns: Columns, unwanted: Container[int] = ()) -> None:
        """Take finite values of the segments, end to end."""
        rows = self.metrics.rows(columns, self._parameters_for(segments, columns))
        at = 0
        for system, start, count in segments:
            if system not in unwanted:
                self.ordering.put(system, start, rows[at : at + count])
            at += count

    def _parameters_for(self, segments: list[Segment], columns: Columns) -> Columns:
        """A column for each name in the settings that is a parameter, as the output has no metric so named."""
        names = self.metrics.parameters_in_place_of(columns)
        parameters = self.problem.parameters
        if not names or parameters is None:
            return {}
        if not self.problem.parameters_as_metrics:
            self.problem = replace(self.problem, parameters_as_metrics=frozenset(names))
        counts = [count for _, _, count in segments]
        given = [parameters[system] for system, _, _ in segments]
        values = {name: [without_noise(float(one.get(name, math.nan))) for one in given] for name in names}
        return {name: np.repeat(values[name], counts) for name in names}

    def take(self, systems: Ints, counts: Ints) -> Floats:
        """The next `counts[j]` rows of each `systems[j]`, end to end. A value outside its range sets `fault`."""
        rows = self.ordering.take(systems, counts, self.metrics.width)
        if self._range_check is not None and self.fault is None:
            self.fault = self._range_check.fault(systems, self.counts[systems], counts, rows)
        return rows

    def use(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        self.used += len(rows)
        self.counts[systems] += counts
        self.sums[systems] += np.add.reduceat(rows[:, : self.sums.shape[1]], counts.cumsum() - counts)
        self.metrics.add(systems, counts, rows)
        self.kept.add(systems, counts, rows, self.metrics.places)

    def check_curves(self) -> None:
        """Raise if a replication that has been used gave a curve another `at`."""
        self.refuse(self.curves.fault(self.counts))

    def refuse(self, other: OtherAxis | None) -> None:
        if other is not None:
            name = self.problem.names[other.system]
            raise ModelError(other.message(), name, other.replication, self.problem.seed)

    @property
    def named_metrics(self) -> set[str | None]:
        """Those that the answer rests on. There are none if it rests on all, as a comparison's does."""
        return {*([self.metrics.compared] if self.metrics.compares else []), *self.metrics.sides}

    def checked_metrics(self, columns: Columns) -> list[str]:
        """Those that must repeat when a replication is run again: the needed ones, or else all that are known."""
        needed = needed_keys(metrics_of(columns), self.needed)
        return needed or checked_keys([*self.metrics.places, *self.metrics.checksums], self.needed)

    def pieces(self, segments: list[Segment], columns: Columns) -> list[tuple[int, int, Floats]]:
        """(system, start, rows) for each segment, with a column for each of the checked metrics."""
        if not segments:
            return []
        counts = [count for _, _, count in segments]
        absent = np.full(sum(counts), np.nan)
        rows = np.column_stack([columns.get(key, absent) for key in self.checked_metrics(columns)])
        parts = np.split(rows, np.cumsum(counts)[:-1])
        return [(system, start, part) for (system, start, _), part in zip(segments, parts)]
