"""The checks that close a phase."""

import functools
import math
from collections.abc import Callable, Iterable

from orchestrator.checks.repeats import RepeatCheck
from orchestrator.checks.rerun import Rerun
from orchestrator.checks.reused_numbers import reused_numbers
from orchestrator.checks.seeds import unseeded
from orchestrator.checks.witnesses import Witnesses
from orchestrator.findings import Findings, found, from_messages
from orchestrator.loop import Loop
from workers.messages import News, Repeats, Report
from workers.models.model import Model
from workers.models.output.left_out import left_out_warning, note
from workers.stopping import Stopped
from workers.unsteady import unsteady_in

LIKELY_PROBES = 3  # replications, when they are slow enough to matter


class Audit:
    """Hears a loop's news while it runs, and afterwards says what is wrong with the model, if anything is.

    It keeps each system's first few replications, and gathers the warnings that the workers report. `findings` then
    runs a few of those replications again: first to see that they repeat, and if so, that they owe their values to
    their seeds. It only calls the model, as a plain loop could, and no probe ever counts as an observation.
    """

    def __init__(self, loop: Loop, model: Model) -> None:
        self.is_whole = True  # False if there was no time for a check
        self.setups = 0  # that its probes have taken
        self._loop = loop
        self._model = model
        self._witnesses = Witnesses(loop.phase.intake, model)
        self._reported: dict[str, str] = {}  # warnings that came from the workers, by their keys
        self._left_out: dict[str, str] = {}

    @property
    def likely_seconds(self) -> float:
        """That the checks will take."""
        return LIKELY_PROBES * self._witnesses.longest_seconds

    def hear(self, news: Iterable[News]) -> None:
        for report in news:
            if isinstance(report, Report) and self._model.supply is None:
                self._reported = report.findings | self._reported
                note(self._left_out, report.left_out)
                self._witnesses.hear(report)

    def findings(
        self,
        unsteady: set[str],
        repeats: Repeats | None = None,
        written: Callable[[], list[str]] = list,
        may_follow_set_order: Callable[[], bool] = bool,
        seconds: float = math.inf,
    ) -> Findings:
        """From checks that take these `seconds` at most.

        `unsteady` are the metrics that are known not to repeat, and `repeats` is what the first chunk's test found.
        `written` gives the files that were changed in the model's folder.
        """
        findings: Findings = {}
        scheduler = self._loop.scheduler
        if self._witnesses and (scheduler.workers or scheduler.lent):
            rerun = Rerun(self._loop, self._model, self._witnesses, seconds)
            are_several = rerun.had_several_workers
            shared_files = functools.cache(written) if are_several else list[str]  # It walks the folder.
            check = RepeatCheck(rerun, shared_files, may_follow_set_order, is_first_test=repeats is None)
            try:
                findings = _faults(check, unsteady | unsteady_in(self._reported), repeats)
                self.is_whole = rerun.is_whole
            except Stopped:
                self.is_whole = False
            self.setups = rerun.setups
        findings |= from_messages(self._reported)
        if self._left_out:
            findings |= found("output", left_out_warning(self._left_out))
        return findings


def _faults(check: RepeatCheck, unsteady: set[str], repeats: Repeats | None) -> Findings:
    if repeats is Repeats.NO:
        return check.likely_cause()
    findings, does_repeat = check.run(unsteady)
    if does_repeat and repeats is not Repeats.ALWAYS:
        findings |= unseeded(check.rerun)
        if "seed" not in findings:  # That warning has the same remedy.
            findings |= reused_numbers(check.rerun)
    return findings
