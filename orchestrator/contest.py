"""One selection under way: takes observations in any order, and feeds its procedure in the right one."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.kept_observations import MOST_VALUES_KEPT, KeptObservations
from orchestrator.metrics import Metrics, needed_by
from orchestrator.ordering import Ordering
from orchestrator.range_check import RangeCheck
from procedures import registry
from procedures.classic.standard import STANDARD
from procedures.core.float_noise import without_noise
from procedures.core.machine import Problem, Refusal, Stage
from procedures.core.procedure import Procedure
from procedures.core.stored_verdict import Concluded
from procedures.core.verdict import Verdict
from procedures.stats.tally import Floats, Ints
from workers.errors import InputError, ModelError
from workers.messages import Columns, Segment
from workers.models.output.columns import checked_keys, metrics_of, needed_keys


@contextlib.contextmanager
def refusals() -> Iterator[None]:
    """`procedures` cannot import the public errors, so its refusals become one here."""
    try:
        yield
    except Refusal as refusal:
        raise InputError(str(refusal)) from None


@dataclass(frozen=True)
class Plan:
    """What to simulate: `systems[j]` up to `need[j]`, probably `likely[j]` more, at most `most[j]` more."""

    systems: Ints
    need: Ints
    likely: Floats
    most: Floats
    barrier: bool  # whether the procedure learns nothing until all that it needs is in
    first: int  # a system that every run needs, whatever its look-ahead


class Contest:
    kept, first = KeptObservations(most=0), 0  # as in the pickles of release 0.1.0
    fault: ModelError | None = None  # a value outside its range, after which it asks for no more
    _range_check: RangeCheck | None = None

    def __init__(
        self,
        procedure: Procedure,
        problem: Problem,
        goal: str | None,
        metric: str | None,
        concluded: Verdict | None = None,
    ) -> None:
        problem = replace(problem, metric=metric, is_negated=goal == "min")
        with refusals():
            self.machine = (
                registry.start(procedure, problem, goal)
                if concluded is None
                else Concluded(problem, concluded)
            )
        self.procedure, self.problem, self.goal, self.limit = procedure, problem, goal, problem.limit
        self.sign = -1.0 if goal == "min" else 1.0
        self.needed = needed_by(procedure, metric, problem.parameters or [{}])
        self._range_check = RangeCheck(procedure, problem, self.needed)
        self.metrics = Metrics(problem.k, self.needed, procedure.needs_areas, len(procedure.side_metrics))
        self.kept = KeptObservations(math.inf if procedure.reads_all_metrics else MOST_VALUES_KEPT)
        self.ordering = Ordering(problem.k)
        self.used = 0
        self.target = np.zeros(problem.k, np.int64)  # the count that each system is certain to need
        self._stage: Stage | None = None  # the open stage, unless it would pass the limit
        self._waiting: set[int] = set()  # in step: systems that hold it up; otherwise: those with news
        self._eliminated: set[int] = set()
        self._open()
        self.check_stage()
        self.first = 0 if self._stage is None else int(self._stage.systems[0])

    @property
    def done(self) -> bool:
        return self._stage is None

    def name(self, system: int) -> str:
        return self.problem.names[system] if system < self.problem.k else STANDARD

    def tell(self, segments: list[Segment], columns: Columns) -> None:
        """Take finite values of the segments, end to end. `advance` passes them on."""
        if self._stage is None or not segments:
            return
        rows = self.metrics.rows(columns, self._parameters_for(segments, columns))
        at = 0
        have, n = self.ordering.have, self.machine.tally.n
        for system, start, count in segments:
            if system not in self._eliminated:
                self.ordering.put(system, start, rows[at : at + count])
                if not self._stage.in_step:
                    self._waiting.add(system)
                elif have.item(system) > n.item(system):
                    self._waiting.discard(system)
            at += count

    def _parameters_for(self, segments: list[Segment], columns: Columns) -> Columns:
        """A column for each name in the settings that is a parameter, as the output has no metric so named."""
        names = self.metrics.parameters_in_place_of(columns)
        parameters = self.problem.parameters
        if not names or parameters is None:
            return {}
        if not self.problem.parameters_as_metrics:
            self.problem = replace(self.problem, parameters_as_metrics=frozenset(names))
            in_order = [self.needed.metric, *self.needed.others]
            self.machine.take_as_parameters({place for place, name in enumerate(in_order) if name in names})
        counts = [count for _, _, count in segments]
        given = [parameters[system] for system, _, _ in segments]
        values = {name: [without_noise(float(one.get(name, math.nan))) for one in given] for name in names}
        return {name: np.repeat(values[name], counts) for name in names}

    def pieces(self, segments: list[Segment], columns: Columns) -> list[tuple[int, int, Floats]]:
        """(system, start, rows) for each segment, with the needed metrics; or if none is, with all that are known."""
        if not segments:
            return []
        keys = self.keys_of_pieces(columns)
        absent = np.full(sum(count for _, _, count in segments), np.nan)
        rows = np.column_stack([columns.get(key, absent) for key in keys])
        parts = np.split(rows, np.cumsum([count for _, _, count in segments])[:-1])
        return [(system, start, part) for (system, start, _), part in zip(segments, parts)]

    def keys_of_pieces(self, columns: Columns) -> list[str]:
        needed = needed_keys(metrics_of(columns), self.needed)
        return needed or checked_keys(list(self.metrics.places), self.needed)

    @property
    def named_metrics(self) -> set[str | None]:
        """Those that the answer rests on. There are none if it rests on all, as a comparison's does."""
        return {*([self.metrics.compared] if self.metrics.compares else []), *self.metrics.sides}

    def advance(self) -> bool:
        """Give the procedure all that it can use. Return whether it has moved to another stage."""
        moved = False
        while (stage := self._stage) is not None:
            self.check_stage()
            if stage.in_step and not self._waiting:
                self._step(stage)
            elif not stage.in_step and self._waiting:
                self._observe()
            if self.machine.stage is stage:
                break
            self._open()
            moved = True
        return moved

    def check_stage(self) -> None:
        if self._stage is not None:
            with refusals():
                self._stage.check_size()

    def check_refusal(self) -> None:
        if self.fault is not None:
            raise self.fault
        if self.machine.refusal is not None:
            raise InputError(self.machine.refusal)

    def _observe(self) -> None:
        systems = np.fromiter(self._waiting, np.int64)
        self._waiting.clear()
        counts = np.minimum(self.ordering.have[systems], self.target[systems]) - self.machine.tally.n[systems]
        systems, counts = systems[counts > 0], counts[counts > 0]
        if len(systems):
            rows = self.ordering.take(systems, counts, self.metrics.width)
            if self._range_check is not None:
                self.fault = self._range_check.fault(systems, self.machine.tally.n[systems], counts, rows)
            if self.fault is not None:
                self._stage = None
                return
            self.machine.observe(systems, counts, self.sign * rows[:, 0], self.metrics.beside(rows))
            self._count(systems, counts, rows)

    def _step(self, stage: Stage) -> None:
        systems = stage.systems
        depth = min(
            self.machine.depth, int((self.ordering.have[systems] - self.machine.tally.n[systems]).min())
        )
        if self.limit is not None:
            depth = min(depth, (self.limit - self.used) // len(systems))
        rows = self.ordering.take(systems, np.full(len(systems), depth), self.metrics.width)
        block = rows.reshape(len(systems), depth, -1)
        counts = self.machine.step(self.sign * block[:, :, 0])
        for j in np.flatnonzero(counts < depth):
            self.ordering.put_back(int(systems[j]), block[j, counts[j] :])
        self._count(systems, counts, block[np.arange(depth) < counts[:, None]])

    def _count(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        self.used += len(rows)
        self.metrics.add(systems, counts, rows)
        self.kept.add(systems, counts, rows, self.metrics.places)

    def _open(self) -> None:
        for elimination in self.machine.eliminations[len(self._eliminated) :]:
            self._eliminated.add(elimination.system)
            self.ordering.discard(elimination.system)
        stage = self._stage = self.machine.stage
        if stage is None or (self.limit is not None and self.used + stage.size > self.limit):
            self._stage = None
            return
        self.target[stage.systems] = stage.stops
        has_more = self.ordering.have[stage.systems] > self.machine.tally.n[stage.systems]
        self._waiting = set(stage.systems[~has_more if stage.in_step else has_more].tolist())

    def missing(self) -> Iterator[tuple[int, int, int]]:
        """(system, start, stop) of what the open stage needs and has not been told."""
        self.check_stage()
        if self._stage is not None:
            for system, stop in zip(self._stage.systems.tolist(), self._stage.stops.tolist()):
                for start, end in self.ordering.missing(system, stop):
                    yield system, start, end

    def first_systems(self) -> list[int]:
        """Those whose first replication the open stage needs, and has not been told."""
        if self._stage is None:
            return []
        systems = self._stage.systems
        return systems[self.ordering.have[systems] == 0].tolist()

    def do_without(self, system: int) -> bool:
        """For a system that it is blocked by. Return whether the procedure can go on."""
        if not self.machine.do_without(system):
            return False
        self.target[system] = self.machine.tally.n[system]
        self._open()
        self.advance()
        return True

    def is_blocked_by(self, system: int, replication: int) -> bool:
        """Whether this is the system's next replication, and certain to be needed."""
        return not self.done and self.ordering.have[system] == replication < self.target[system]

    def needs(self) -> Ints:
        """How many further replications each system is asked for."""
        needs, stage = np.zeros(self.problem.k, np.int64), self.machine.stage
        if stage is not None:
            # Past the limit, what happens to be in hand depends on timing and must not show.
            got = self.machine.tally.n if self.done else self.ordering.have
            needs[stage.systems] = np.maximum(stage.stops - got[stage.systems], 0)
        return needs

    def verdict(self, at_limit: bool = False) -> Verdict:
        """`at_limit` says that the time or the recorded output has run out."""
        verdict = self.machine.verdict(at_limit or self.done)
        if verdict.counts:  # a stored one
            return verdict
        if self.machine.refusal is not None:
            verdict = replace(verdict, notes=[self.machine.refusal, *verdict.notes])
        if self.fault is not None:
            # Every margin and bound so far rested on the range.
            verdict = Verdict("stopped", list(range(self.problem.k)), notes=[str(self.fault)])
        if verdict.status != "stopped":
            return replace(verdict, counts=self.machine.tally.n.tolist(), needs=[0] * self.problem.k)
        counts, needs = self.machine.tally.n.tolist(), self.needs().tolist()
        return replace(verdict, counts=counts, needs=needs, likely_left=self.machine.likely_left())

    def _glimpse(self, system: int) -> Floats | None:
        return None if (rows := self.ordering.held(system)) is None else self.metrics.beside(rows)

    def plan(self) -> Plan:
        assert self._stage is not None
        outlook = self.machine.outlook_from(self._glimpse)
        n = self.machine.tally.n[outlook.systems]
        need = np.maximum(self.target[outlook.systems], n)
        likely, most = outlook.likely, outlook.most
        if self.limit is not None:
            spare = self.limit - self.used - int((need - n).sum())
            likely, most = np.minimum(likely, spare / len(n)), np.minimum(most, spare)
        if self.problem.supply is not None:
            supply = np.asarray(self.problem.supply)[outlook.systems]
            need = np.minimum(need, supply)
            most = np.minimum(most, supply - need)
        return Plan(outlook.systems, need, likely, most, not self._stage.in_step, self.first)
