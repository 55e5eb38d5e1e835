"""One selection under way: takes observations in any order, and feeds its procedure in the right one."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from orchestrator.foresight import foreseen_stages
from orchestrator.intake import Intake
from orchestrator.kept_observations import MOST_VALUES_KEPT
from orchestrator.metrics import ReportedNames, named_ratios, needed_by
from orchestrator.phase import Foreseen, Headway, Plan
from procedures import registry
from procedures.classic.standard import STANDARD
from procedures.core.finding import Finding
from procedures.core.machine import Problem, Refusal, Stage
from procedures.core.procedure import Procedure
from procedures.core.stored_verdict import Concluded
from procedures.core.verdict import Verdict
from procedures.stats.tally import Bools, Ints
from workers.errors import InputError
from workers.messages import Columns, Segment


@contextlib.contextmanager
def refusals() -> Iterator[None]:
    """`procedures` cannot import the public errors, so its refusals become one here."""
    try:
        yield
    except Refusal as refusal:
        raise InputError(str(refusal)) from None


class Contest:
    """The phase in which a procedure decides among listed systems. `Selection` drives one too, without workers.

    It stands between an `Intake`, which holds the observations, and a `Machine`, which decides. The machine gets each
    system's values in replication order, only those of its open stage, and with their sign set so that larger is
    better. The contest is done when the machine asks for no more, when the next stage would pass the limit on
    replications, or when a value is outside its range.
    """

    first = 0  # as in the pickles of release 0.1.0

    def __init__(
        self,
        procedure: Procedure,
        problem: Problem,
        goal: str | None,
        metric: str | None,
        concluded: Verdict | None = None,
    ) -> None:
        """Given what the procedure has `concluded` before, it only gathers the observations behind that."""
        ratios = named_ratios(procedure, metric, problem.statistics)
        problem = replace(problem, metric=metric, is_negated=goal == "min", named_ratios=ratios)
        with refusals():
            self.machine = (
                registry.start(procedure, problem, goal)
                if concluded is None
                else Concluded(problem, concluded)
            )
        self.procedure = procedure
        self.goal = goal
        self.limit = problem.limit
        self.sign = -1.0 if goal == "min" else 1.0
        needed = needed_by(procedure, metric, problem.statistics, problem.parameters or [{}])
        most_kept = math.inf if procedure.reads_all_metrics or problem.statistics else MOST_VALUES_KEPT
        self.intake = Intake(procedure, problem, needed, most_kept)
        if procedure.requirements.known or procedure.requirements.reported:
            statistics = tuple(problem.statistics or ())
            self.intake.metrics.reported_names = ReportedNames(procedure.requirements, statistics)
        self.target = np.zeros(problem.k, np.int64)
        self._stage: Stage | None = None  # the open stage, unless it would pass the limit
        self._waiting: set[int] = set()  # in step: systems that hold it up; otherwise: those with news
        self._eliminated: set[int] = set()
        self._open()
        self.check_stage()
        self.first = 0 if self._stage is None else int(self._stage.systems[0])

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "intake" not in state:
            state["intake"] = Intake.of_first_release(state)
        vars(self).update(state)

    @property
    def problem(self) -> Problem:
        return self.intake.problem

    @property
    def used(self) -> int:
        return self.intake.used

    @property
    def done(self) -> bool:
        return self._stage is None

    def name(self, system: int) -> str:
        return self.problem.names[system] if system < self.problem.k else STANDARD

    def tell(self, segments: list[Segment], columns: Columns) -> None:
        if self._stage is None or not segments:
            return
        knew_parameters = bool(self.problem.parameters_as_metrics)
        self.intake.put(segments, columns, unwanted=self._eliminated)
        if not knew_parameters and (names := self.problem.parameters_as_metrics):
            in_order = [self.intake.needed.metric, *self.intake.needed.others]
            self.machine.take_as_parameters({place for place, name in enumerate(in_order) if name in names})
        systems = [system for system, _, _ in segments if system not in self._eliminated]
        if self._stage.in_step:
            have = self.intake.ordering.have
            n = self.machine.tally.n
            self._waiting.difference_update([one for one in systems if have.item(one) > n.item(one)])
        else:
            self._waiting.update(systems)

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
        """Raise if the output has ended the contest without an answer."""
        if self.intake.fault is not None:
            raise self.intake.fault.error
        self.intake.check_curves()
        if self.machine.refusal is not None:
            raise InputError(self.machine.refusal)

    def _observe(self) -> None:
        systems = np.fromiter(self._waiting, np.int64)
        self._waiting.clear()
        counts = (
            np.minimum(self.intake.ordering.have[systems], self.target[systems])
            - self.machine.tally.n[systems]
        )
        systems, counts = systems[counts > 0], counts[counts > 0]
        if len(systems):
            rows = self.intake.take(systems, counts)
            if self.intake.fault is not None:
                self._stage = None
                return
            self.machine.observe(systems, counts, self.sign * rows[:, 0], self.intake.metrics.beside(rows))
            self.intake.use(systems, counts, rows)

    def _step(self, stage: Stage) -> None:
        systems = stage.systems
        depth = min(
            self.machine.depth,
            int((self.intake.ordering.have[systems] - self.machine.tally.n[systems]).min()),
        )
        if self.limit is not None:
            depth = min(depth, (self.limit - self.used) // len(systems))
        rows = self.intake.take(systems, np.full(len(systems), depth))
        block = rows.reshape(len(systems), depth, -1)
        counts = self.machine.step(self.sign * block[:, :, 0])
        for j in np.flatnonzero(counts < depth):
            self.intake.ordering.put_back(int(systems[j]), block[j, counts[j] :])
        self.intake.use(systems, counts, block[np.arange(depth) < counts[:, None]])

    def _open(self) -> None:
        for elimination in self.machine.eliminations[len(self._eliminated) :]:
            self._eliminated.add(elimination.system)
            self.intake.ordering.discard(elimination.system)
        stage = self._stage = self.machine.stage
        if stage is None or (self.limit is not None and self.used + stage.size > self.limit):
            self._stage = None
            return
        self.target[stage.systems] = stage.stops
        has_more = self.intake.ordering.have[stage.systems] > self.machine.tally.n[stage.systems]
        self._waiting = set(stage.systems[~has_more if stage.in_step else has_more].tolist())

    def missing(self) -> Iterator[tuple[int, int, int]]:
        """(system, start, stop) of what the open stage needs and has not been told."""
        self.check_stage()
        if self._stage is not None:
            for system, stop in zip(self._stage.systems.tolist(), self._stage.stops.tolist()):
                for start, end in self.intake.ordering.missing(system, stop):
                    yield system, start, end

    def do_without(self, system: int, cause: str | None = None) -> bool:
        """For a system that it is blocked by. Return whether the procedure can go on."""
        if not self.machine.do_without(system):
            return False
        self.target[system] = self.machine.tally.n[system]
        self._open()
        self.advance()
        return True

    def leader(self) -> int | None:
        return self.machine.leader()

    def in_and_out(self) -> tuple[Bools, Bools]:
        alive = self.machine.alive[: self.problem.k]
        return alive, ~alive

    def at_work(self, is_remote: bool) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()

    def wind_down(self, is_abandoned: bool) -> None:
        """A machine may be stopped anywhere."""

    def progress(self) -> Headway:
        leader = self.leader()
        left = None
        if not self.done:
            left = math.inf if self.procedure.requirements.needs_limit else self.machine.likely_left()
            left = min(left, (self.limit or math.inf) - self.used)
        name = None if leader is None else self.name(leader)
        return Headway(int(self.machine.alive.sum()), name, self.machine.margin, left)

    def needs(self) -> Ints:
        """How many further replications each system is asked for."""
        needs, stage = np.zeros(self.problem.k, np.int64), self.machine.stage
        if stage is not None:
            # Past the limit, what happens to be in hand depends on timing and must not show.
            got = self.machine.tally.n if self.done else self.intake.ordering.have
            needs[stage.systems] = np.maximum(stage.stops - got[stage.systems], 0)
        return needs

    def verdict(self, at_limit: bool = False) -> Verdict:
        """`at_limit` says that the time or the recorded output has run out."""
        verdict = self.machine.verdict(at_limit or self.done)
        if verdict.counts:  # a stored one
            return verdict
        if self.problem.incumbent is not None:
            verdict = replace(verdict, gain=self.machine.gain_over(self.problem.incumbent))
        if self.machine.refusal is not None:
            refusal = Finding("cannot_go_on", self.machine.refusal)
            verdict = replace(verdict, findings=[refusal, *verdict.findings])
        if self.intake.fault is not None:
            # Every margin and bound so far rested on the range.
            verdict = Verdict("stopped", list(range(self.problem.k)), findings=[self.intake.fault.finding])
        if verdict.status != "stopped":
            return replace(verdict, counts=self.machine.tally.n.tolist(), needs=[0] * self.problem.k)
        counts, needs = self.machine.tally.n.tolist(), self.needs().tolist()
        findings = [*verdict.findings, *self.machine.obstacles()]
        left = None if self.machine.is_hopeless else self.machine.likely_left()
        return replace(verdict, counts=counts, needs=needs, likely_left=left, findings=findings)

    def foresee(self) -> Iterator[Foreseen]:
        return foreseen_stages(self.machine, self.intake, self.sign)

    def plan(self) -> Plan:
        assert self._stage is not None
        outlook = self.machine.outlook()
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
        is_barrier = not self._stage.in_step
        return Plan(outlook.systems, need, likely, most, is_barrier, self.first, self.machine.usable_counts())
