"""A `Selection`'s contest: among listed systems, or among the finalists of its search."""

import contextlib
from dataclasses import replace
from typing import Any

from orchestrator.asking import wanted
from orchestrator.contest import Contest
from procedures.core.fields import suggest
from procedures.core.float_noise import place_of
from procedures.core.machine import Problem
from procedures.core.verdict import Verdict
from procedures.questions.cheapest_machine import Ascent
from procedures.statistics.setting import statistics_from, stored_statistics
from simselect.pipeline.instructions import shared_instructions
from simselect.pipeline.originals import Originals
from simselect.pipeline.request import Request
from simselect.pipeline.told import Log, checked
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.input_summary import with_inputs
from simselect.search.summary import Explored
from workers.errors import InputError
from workers.messages import Columns, Segment
from workers.models.output.curve_rows import moved
from workers.models.uncertain.drawing import Uncertain
from workers.traces import Trace

STORED_OF_PROBLEM = ("names", "crn", "seed", "parameters", "batched", "is_shortlist")


class Listed:
    """Turns what a `Contest` lacks into requests, and passes on what is told.

    It logs all that it is told, and is stored as that log, so that no machine's insides are a stored format. A segment
    of no replications in the log says that the model failed there. The curves are kept apart, by the contest.
    """

    def __init__(self, contest: Contest, originals: Originals, uncertain: Uncertain | None) -> None:
        self._contest = contest
        self._originals = originals
        self._uncertain = uncertain
        self._numbers = {name: number for number, name in enumerate(contest.problem.names)}
        self._log: Log | None = []  # Release 0.1.0 kept none.
        # Before it was pickled, by a sampling rule that may have changed since.
        self._concluded: Verdict | None = None

    @property
    def done(self) -> bool:
        if self._concluded is not None and self._concluded.status != "stopped":
            return True
        return self._contest.done

    def ask(self, at_least: int) -> list[Request]:
        contest = self._contest
        contest.check_refusal()
        if self.done:
            return []
        shared = shared_instructions(contest.procedure, contest.intake, self._uncertain)
        originals = self._originals
        requests = []
        for system, start, stop in wanted(contest, at_least):
            instructions = shared.copy()
            instructions["certain"] = self._certain(system)
            if originals.for_program:
                instructions["for_program"] = originals.for_program[system]
            if originals.parameters is None:
                instructions["refusal"] = originals.refusal
            parameters = None if originals.parameters is None else dict(originals.parameters[system])
            requests.append(Request(contest.name(system), start, stop, parameters, instructions))
        return requests

    def _certain(self, system: int) -> int:
        """The count that there is no answer without. `Cheapest` can do without a dearer system that it scouts."""
        machine = self._contest.machine
        if isinstance(machine, Ascent) and system == machine.scouting.scout:
            return 0
        return self._contest.target.item(system)

    def tell(self, system: str, start: int, values: Any) -> int:
        """Return the count of the replications."""
        number = self._number_of(system)
        told = checked(system, start, values, self._contest.intake.metrics)
        if self.done or not (told.count or told.has_failed):
            return told.count
        if told.are_batches and not self._contest.problem.batched and self._log is not None:
            self._contest = self._anew(replace(self._contest.problem, batched=True))
        self._concluded = None
        if told.traces:
            self._contest.intake.curves.put(moved(told.traces, 0, told.count, to=start, system=number))
        if told.count:
            self._take((number, start, told.count), told.columns)
        if told.has_failed:
            self._take((number, start + told.count, 0), {})
        self._contest.advance()
        self._contest.check_refusal()
        return told.count

    def _number_of(self, system: str) -> int:
        if isinstance(system, str):
            if system in self._numbers:
                return self._numbers[system]
            if (place := place_of(system, self._contest.problem.names)) is not None:
                return place
        raise InputError(
            f"system = {system!r}, but none has that name. {suggest(str(system), self._numbers)}"
        )

    def _take(self, segment: Segment, columns: Columns) -> None:
        if self._log is not None:
            self._log.append((segment, columns))
        _give(self._contest, segment, columns)

    def result(self, cost: Cost, explored: Explored | None) -> Result:
        contest = self._contest
        if self._concluded is not None:
            contest = self._anew(contest.problem, self._concluded)
        return with_inputs(result_of(contest, contest.verdict(), cost, explored=explored), self._uncertain)

    def _anew(self, problem: Problem, concluded: Verdict | None = None) -> Contest:
        """Another contest, which has been told all that this one has."""
        old = self._contest
        contest = Contest(old.procedure, problem, old.goal, old.problem.metric, concluded)
        contest.intake.curves = old.intake.curves
        self._retell(contest)
        return contest

    def _retell(self, contest: Contest) -> None:
        with contextlib.suppress(InputError):  # A stage that is too large is refused when it is asked for.
            for segment, columns in self._log or ():
                _give(contest, segment, columns)
            contest.advance()

    def stored(self) -> dict[str, Any]:
        contest = self._contest
        if self._log is None:
            return {"_contest": contest}
        verdict = None
        if not contest.procedure.fixed_rule:
            verdict = (self._concluded or contest.verdict()).stored()
        problem = {name: getattr(contest.problem, name) for name in STORED_OF_PROBLEM}
        if contest.problem.incumbent is not None:
            problem["incumbent"] = contest.problem.incumbent
        return {
            "procedure": contest.procedure,
            "problem": problem,
            "goal": contest.goal,
            "metric": contest.problem.metric,
            "statistics": stored_statistics(contest.problem.statistics or {}),
            "log": self._log,
            "curves": list(map(vars, contest.intake.curves.traces())),
            "verdict": verdict,
            "originals": self._originals.stored(),
        }

    @staticmethod
    def from_stored(stored: dict[str, Any], uncertain: Uncertain | None) -> "Listed":
        originals = Originals.from_stored(stored.get("originals"))
        if "_contest" in stored:  # as release 0.1.0 pickled it
            listed = Listed(stored["_contest"], originals, uncertain)
            listed._log = None
            return listed
        problem = Problem(**stored["problem"], statistics=statistics_from(stored.get("statistics")))
        contest = Contest(stored["procedure"], problem, stored["goal"], stored["metric"])
        listed = Listed(contest, originals, uncertain)
        listed._log = list(stored["log"])
        contest.intake.curves.put(Trace(**fields) for fields in stored.get("curves", ()))
        if stored["verdict"] is not None:
            listed._concluded = Verdict.from_stored(stored["verdict"])
        listed._retell(contest)
        return listed


def _give(contest: Contest, segment: Segment, columns: Columns) -> None:
    """A failure that the contest cannot get past changes nothing, so the replication is asked for again if needed."""
    system, start, count = segment
    if count:
        contest.tell([segment], columns)
        return
    contest.advance()
    if not contest.done and contest.intake.ordering.have[system] == start < contest.target[system]:
        contest.do_without(system)
