"""Runs a phase's witnesses again, and compares their values."""

import math
import time
from collections.abc import Callable

import numpy as np

from orchestrator.checks.spreading import Spreading
from orchestrator.checks.witnesses import Witnesses
from orchestrator.loop import Loop
from workers.checking.probing import Replication, run_side_by_side
from workers.messages import Probe, Report
from workers.models.model import Model
from workers.repeating import SLOW_SECONDS, Row, differing, is_discrete, row_of

MOST_SYSTEMS = 4  # that are run again
LEAST_SYSTEMS = 2
MOST_OF_EACH = 3  # replications
# Seconds for a replication: the quicker it is, the more are run again.
TRIFLING = 0.005
QUICK = 0.05
SIDE_BY_SIDE_SECONDS = 0.1  # for a replication or a set-up: above this, several workers share the probes
PATIENCE_SECONDS = 2.0  # beside five times what a probe should take


def _loads(loop: Loop) -> dict[int, int]:
    """The workers for the checks, with the chunks that each still has.

    A worker that is lent to another job may take any time to come free. It serves if the job has no other, or if the
    job has only one and it will be free soon, as some faults show only in a second process.
    """
    own = loop.scheduler.loads()
    lent = sorted(loop.scheduler.lent)
    if len(own) > 1:
        return own
    soon_free = [worker for worker in lent if loop.workers.is_soon_free(worker)]
    return (own | dict.fromkeys(soon_free[:1], 1)) or dict.fromkeys(lent, 1)


class Rerun:
    """What the closing checks share: a worker, the time that is left, and the metrics that are not compared.

    A probe is a replication that is run again. It is no observation, and reaches neither the phase nor the run folder.
    """

    def __init__(self, loop: Loop, model: Model, witnesses: Witnesses, seconds: float) -> None:
        self.phase = loop.phase
        self.problem = loop.phase.intake.problem
        self.model = model
        self.witnesses = witnesses
        self.loads = _loads(loop)
        self.had_several_workers = len(witnesses.run_on) > 1 or len(self.loads) > 1
        self.worker = self._best_worker()  # for the probes that one worker runs
        self.ignored: set[str] = set()  # metrics that are known not to repeat
        self.has_unused_generators = True  # as the worker last said
        self.is_whole = True  # False once there was no time for a probe
        self.setups = 0  # that the probes have taken
        self._workers = loop.workers
        self._scheduler = loop.scheduler
        self._pace = loop.scheduler.pace
        self._end = time.perf_counter() + seconds

    def _best_worker(self) -> int:
        """The worker that set a system up has it still. Otherwise another worker shows more."""
        origin = next(iter(self.witnesses.values())).worker
        origins = {witness.worker for witness in self.witnesses.values()}

        def rank(worker: int) -> tuple[bool, int, bool]:
            is_poor = worker != origin if self.model.sets_up else origins == {worker}
            return is_poor, self.loads[worker], worker == origin

        return min(self.loads, key=rank)

    def systems(self, at_once: int = 1) -> list[int]:
        """The first, the leader, the last, and the one that sets fewest parameters, as it inherits most."""
        seen = list(self.witnesses)
        leader = self.phase.leader()
        wanted = dict.fromkeys([seen[0], seen[0] if leader is None else leader, self._sparest(), *seen[::-1]])
        is_slow = self.model.one_run or self.witnesses.longest_seconds > SLOW_SECONDS
        most = min(max(at_once, LEAST_SYSTEMS), MOST_SYSTEMS) if is_slow else MOST_SYSTEMS
        return [system for system in wanted if system in self.witnesses][:most]

    @property
    def _can_go_side_by_side(self) -> bool:
        seconds = max(self.witnesses.longest_seconds, self._pace.setup.value)
        return len(self.loads) > 1 and seconds > SIDE_BY_SIDE_SECONDS

    def systems_by_worker(self, shared_files: Callable[[], list[str]]) -> dict[int, list[int]]:
        """On one worker the systems go in reverse order, so each follows a different system than it did in the run."""
        # Workers that overwrite each other's files could do so again, and give the same wrong values.
        if not self._can_go_side_by_side or shared_files():
            return {self.worker: self.systems()[::-1]}
        systems = self.systems(at_once=len(self.loads))
        spreading = Spreading(self.loads, self.witnesses)
        if not self.model.sets_up or self.model.one_run:
            spreading.anywhere(systems)
            return spreading.given
        sparest = self._sparest()
        is_sparser = self._parameter_count(sparest) < max(map(self._parameter_count, self.witnesses))
        sparser = sparest if is_sparser else None
        systems[1:] = sorted(systems[1:], key=lambda system: system != sparser)
        if self._workers.resident > 1:
            spreading.among_many_held(systems, self._scheduler.holds)
        else:
            spreading.with_one_held(systems, sparser, self._scheduler.holds)
        return spreading.given

    def _sparest(self) -> int:
        return min(reversed(self.witnesses), key=self._parameter_count)

    def _parameter_count(self, system: int) -> int:
        parameters = self.problem.parameters
        return len(parameters[system]) if parameters else 0

    def replications(self, system: int, shared_files: Callable[[], list[str]] = list) -> list[Replication]:
        """Those of a system that are worth running again."""
        witness = self.witnesses[system]
        kept = list(witness.kept)
        is_quick = witness.seconds < QUICK
        if self.model.is_batched:  # A later batch shows what happened to the run while it was paused.
            return [(system, kept[-1] if is_quick else kept[0])]
        # One can agree by chance: if it is a count, or if only workers that run at once disturb each other.
        may_clash = self._workers.remote and witness.seconds < TRIFLING
        by_chance = may_clash or all(map(is_discrete, self.first_row((system, kept[0])).values()))
        count = MOST_OF_EACH if is_quick and (by_chance or shared_files()) else 1
        places = np.linspace(0, len(kept) - 1, count).astype(int).tolist()
        return [(system, j) for j in sorted({kept[place] for place in places})]

    def first_row(self, at: Replication) -> Row:
        """What the replication gave in the run."""
        system, replication = at
        row = self.witnesses[system].row(replication)
        return {metric: value for metric, value in row.items() if metric not in self.ignored}

    def differing(self, one: Row | None, other: Row | None) -> list[str]:
        """A row that was kept early lacks the metrics that were first seen later."""
        if one is None or other is None:
            return []
        return differing(one, other, [metric for metric in one if metric in other])

    def is_same(self, at: Replication, row: Row | None) -> bool:
        return row is not None and not self.differing(self.first_row(at), row)

    def probe(self, wanted: list[Replication], probe: Probe = Probe.SAME_SEED) -> list[Row | None]:
        """The rows, up to a None for one that failed. It is empty if there is no time, or the worker is lost."""
        return self.probe_side_by_side({self.worker: wanted}, probe).get(self.worker, [])

    def probe_side_by_side(
        self, wanted: dict[int, list[Replication]], probe: Probe = Probe.SAME_SEED
    ) -> dict[int, list[Row | None]]:
        """The same, for each worker's replications."""
        running = max(map(self._seconds_to_run, wanted.values()))
        left = self._end - time.perf_counter()
        if running > left:
            self.is_whole = False
            return {}
        setting_up = max(map(len, wanted.values())) * self._pace.setup.value
        expected = running + setting_up + self._pace.replication.value * self.model.grain
        deadline = time.perf_counter() + PATIENCE_SECONDS + 5 * expected

        def is_too_late() -> bool:
            nonlocal deadline
            if not self._scheduler.lent.isdisjoint(wanted):  # Another job's replication may take any time.
                deadline = math.inf
            return time.perf_counter() >= min(deadline, self._end)

        reports = run_side_by_side(
            self._workers, wanted, self.model, probe, self._scheduler.hear, is_too_late
        )
        if len(reports) < len(wanted):
            self.is_whole &= time.perf_counter() < self._end
        return {worker: self._rows(report) for worker, report in reports.items()}

    def _seconds_to_run(self, wanted: list[Replication]) -> float:
        return sum(self.witnesses[i].seconds * (1 + j * self.model.one_run) for i, j in wanted)

    def _rows(self, report: Report) -> list[Row | None]:
        self.setups += report.other_setups
        self.has_unused_generators = report.has_unused_generators
        rows: list[Row | None] = []
        if count := len(next(iter(report.columns.values()), ())):
            checked = self.phase.intake.checked_metrics(report.columns)
            absent = np.full(count, np.nan)
            columns = {key: report.columns.get(key, absent) for key in checked if key not in self.ignored}
            rows += [row_of(columns, place) for place in range(count)]
        return rows + [None] * len(report.failures)
