"""Guesses a procedure's next stages, by running a copy of its machine ahead of the output.

The copy is given the values that have arrived, and a system's mean in place of each one that has not. Which have
arrived depends on the workers' speed. So only the copy ever sees a guess, and the answer cannot depend on one.
"""

import copy
import logging
from collections.abc import Iterator

import numpy as np

from orchestrator.intake import Intake
from orchestrator.phase import Foreseen
from procedures.core.machine import Machine, Stage
from procedures.stats.tally import Floats, Ints

log = logging.getLogger("simselect")

MOST_VALUES = 5 * 10**6  # that a copy may hold: 40 MB, and about a second's work


class StandIns:
    """A row for any replication that has not been used: its own if it has arrived, and otherwise its system's mean.

    A row has the compared value, and then what the machine takes beside it.
    """

    def __init__(self, intake: Intake) -> None:
        self._k = len(intake.counts)
        self._systems, self._replications, self._rows = intake.ordering.waiting(intake.metrics.machine_width)
        counts = intake.counts + np.bincount(self._systems, minlength=self._k)
        sums = intake.sums.copy()
        np.add.at(sums, self._systems, self._rows)
        is_seen = counts > 0
        self._means = sums / np.maximum(counts, 1)[:, None]
        self._means[~is_seen] = self._means[is_seen].mean(axis=0)

    def rows(self, systems: Ints, starts: Ints, stops: Ints) -> Floats:
        """Those of each `systems[j]` from `starts[j]` up to `stops[j]`, end to end."""
        counts = stops - starts
        rows = self._means[systems].repeat(counts, axis=0)
        spans = np.zeros((3, self._k), np.int64)
        spans[:, systems] = starts, stops, counts.cumsum() - counts
        start, stop, first_place = spans[:, self._systems]
        is_wanted = (start <= self._replications) & (self._replications < stop)
        places = first_place + self._replications - start
        rows[places[is_wanted]] = self._rows[is_wanted]
        return rows


def foreseen_stages(machine: Machine, intake: Intake, sign: float) -> Iterator[Foreseen]:
    """Up to where the copy ends, passes the limit on replications, or begins a race, whose stages are too small."""
    twin = None
    stand_ins = None
    while _can_be_given(twin or machine, intake):
        try:
            with np.errstate(all="ignore"):
                twin = twin or _copy_of(machine)
                stand_ins = stand_ins or StandIns(intake)
                _complete_stage(twin, stand_ins, intake, sign)
        except Exception:
            # The values have not been held to their ranges, and some are made up. Neither may end a run.
            log.debug("A guess at the next stage failed.", exc_info=True)
            return
        stage = twin.stage
        if stage is None or _total_after(stage, twin) > (machine.problem.limit or np.inf):
            return
        yield Foreseen(stage.systems, twin.tally.n[stage.systems], stage.stops)


def _can_be_given(machine: Machine, intake: Intake) -> bool:
    stage = machine.stage
    if stage is None or stage.in_step or not intake.ordering.have.any():
        return False
    return _total_after(stage, machine) * intake.metrics.machine_width <= MOST_VALUES


def _total_after(stage: Stage, machine: Machine) -> int:
    used = machine.tally.n
    return int(used.sum() + (stage.stops - used[stage.systems]).sum())


def _copy_of(machine: Machine) -> Machine:
    """The problem is shared, as a machine never changes it, and the user's parameters are in it."""
    problem = machine.problem
    shared = {id(part): part for part in (problem, problem.names, problem.parameters)}
    return copy.deepcopy(machine, shared)


def _complete_stage(twin: Machine, stand_ins: StandIns, intake: Intake, sign: float) -> None:
    assert twin.stage is not None
    is_short = twin.stage.stops > twin.tally.n[twin.stage.systems]
    systems = twin.stage.systems[is_short]
    starts = twin.tally.n[systems]
    stops = twin.stage.stops[is_short]
    rows = stand_ins.rows(systems, starts, stops)
    twin.observe(systems, stops - starts, sign * rows[:, 0], intake.metrics.beside(rows))
