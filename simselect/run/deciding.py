"""The part of a call in which its procedure decides: among listed systems, or among the finalists of a search."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from orchestrator.contest import Contest
from orchestrator.findings import LEAK, from_messages
from orchestrator.phase import Headway
from orchestrator.phase_run import Call, PhaseRun
from orchestrator.storage.archive import FolderReader, StoredChunk
from orchestrator.storage.journal import Journal
from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.verdict import Verdict
from procedures.core.wording import counted
from procedures.stats.tally import Ints
from simselect.designs.parameters_json import all_described, leaves_things_out
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.earlier_calls import against_earlier_calls
from simselect.run.earlier_leaks import earlier_leak, remember_leak
from simselect.run.folder_options import call_settings
from simselect.run.input_summary import with_inputs
from simselect.run.inputs import Inputs
from simselect.run.part import Entry, Part
from simselect.run.result_findings import of_recorded_order, with_more_findings
from simselect.search.failed import WHILE_CONFIRMING
from simselect.search.summary import Explored
from simselect.views.answers.lookup import answer_class
from workers.messages import Job
from workers.models.model import reach_of
from workers.models.recording import Recording


class Deciding(Part):
    """Its phase is a `Contest`, and its result is read off that. Making one checks the call's input."""

    is_last = True
    phase: Contest
    systems_to_verify = 1

    def __init__(
        self,
        inputs: Inputs,
        call: Call,
        explored: Explored | None = None,
        search: dict[str, Any] | None = None,
    ) -> None:
        """For finalists, `explored` is what led to them, and `search` is what a run folder records of that."""
        model = inputs.model
        systems = inputs.systems
        options = inputs.options
        problem = Problem(
            systems.names,
            options.crn,
            inputs.seed,
            model.is_batched,
            model.supply,
            systems.parameters,
            options.max_replications,
            is_shortlist=explored is not None,
            statistics=options.statistics,
            batches_per_run=model.shape().get("batches_per_run"),
            incumbent=None if explored is None else explored.incumbent,
        )
        self.name = None if explored is None else "confirming"
        self.phase = Contest(inputs.procedure, problem, options.goal, options.metric)
        inputs.check_model()
        self.job = Job(
            model, systems.names, inputs.arguments, inputs.seed, options.crn, self.phase.intake.needed
        )
        self.seconds = options.max_seconds or math.inf
        self.earlier_replications = 0 if explored is None else explored.replications
        self._inputs = inputs
        self._call = call
        self._explored = explored
        self._search = search
        self._reused_before = call.meter.reused
        self._result: Result | None = None

    def prepare(self, archive: FolderReader | None) -> bool:
        self.reach = reach_of(self.job)
        self._earlier_leak = earlier_leak(self.job, self._inputs.model_folder)
        return True

    def remarks(self) -> list[Finding]:
        return self.phase.machine.findings

    def entry(self) -> Entry:
        settings = call_settings(self._inputs)
        if self._search is not None:
            settings["search"] = self._search
        parameters = list(all_described(self._inputs.systems.parameters))
        return Entry(self._inputs.systems.names, parameters, settings, leaves_things_out(parameters))

    def stored_chunks(self, archive: FolderReader, numbers: Ints) -> Iterator[StoredChunk]:
        return archive.chunks(numbers)

    def eliminations(self, start: int) -> list[tuple[str, str, int]]:
        name = self.phase.name
        return [(name(out.system), name(out.by), out.n) for out in self.phase.machine.eliminations[start:]]

    def line(
        self, headway: Headway, replications: int, seconds_to_go: float | None, busy: list[str]
    ) -> list[str]:
        contest = self.phase
        work = counted(replications, "replication")
        words = answer_class(contest.procedure)
        if seconds_to_go is not None:
            in_first_stage = contest.machine.in_first_stage and not contest.procedure.requirements.needs_limit
            work += f", {words.time_to_go_in_words(seconds_to_go, in_first_stage)}"
        kind = "systems" if self._explored is None else "finalists"
        pieces = [f"{headway.survivors:,} of {len(contest.machine.alive):,} {kind} left", work, *busy]
        if headway.margin is not None:
            pieces.append(words.margin_in_words(headway.margin))
        if headway.leader is not None:
            pieces.append(f"leader: {headway.leader}")
        return pieces

    def interrupted(self) -> str | None:
        contest = self.phase
        if (claim := contest.machine.claim) is None:
            return None
        scope = "" if self._explored is None else "among the finalists, "
        return contest.procedure.guarantee(contest.problem, scope + claim)

    def remedy(self) -> str | None:
        return WHILE_CONFIRMING if self._inputs.options.skip_failures else None

    def finish(self, run: PhaseRun, journal: Journal | None, cost: Cost, is_stopped: bool) -> Cost:
        contest = self.phase
        self._mind_leaks(run)
        if isinstance(self._inputs.model, Recording):
            self._call.findings = self._call.findings | of_recorded_order(contest, self._inputs.model)
        verdict = contest.verdict(at_limit=not is_stopped)
        result = self._result_of(verdict, cost)
        with contextlib.ExitStack() as stack:
            archive = None
            if journal is not None and self._call.meter.reused > self._reused_before and journal.commit():
                archive = stack.enter_context(FolderReader.opened(journal.folder))
            later = against_earlier_calls(result, contest, self.job, archive)
        if journal is not None:
            journal.concluded(
                replace(verdict, findings=[*verdict.findings, *later]), contest.procedure.fixed_rule
            )
        self._result = with_more_findings(result, later)
        return result.cost

    def _mind_leaks(self, run: PhaseRun) -> None:
        """A leak in this process outlasts the call, and would hide itself from the next."""
        leak = self._earlier_leak or run.found.get(LEAK)
        if leak is None or not self._call.meter.simulated:
            return
        if LEAK not in run.found:
            message = f"{leak.message} (An earlier call found this, and left them changed.)"
            self._call.add({LEAK: replace(leak, message=message)})
        if self._call.crews.is_inline:
            remember_leak(self.job, self._inputs.model_folder, leak)

    def so_far(self, cost: Cost) -> Result:
        """Nothing is chosen until the closing checks have been made."""
        verdict = replace(self.phase.verdict(), status="stopped", chosen=[])
        return self._result_of(verdict, cost, running=True)

    def result(self, cost: Cost) -> Result:
        return self._result or self._result_of(self.phase.verdict(), cost)

    def _result_of(self, verdict: Verdict, cost: Cost, running: bool = False) -> Result:
        findings = self._call.findings | from_messages(self._inputs.model.reading())
        result = result_of(self.phase, verdict, cost, self._call.repeats, findings, running, self._explored)
        return with_inputs(result, self._inputs.model.uncertain)

    def following(self) -> None:
        self.phase.check_refusal()
