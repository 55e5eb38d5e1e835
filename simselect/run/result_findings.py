"""Gathers a result's findings: it hands each diagnostic the arrays that it needs from a contest."""

from collections.abc import Iterator, Mapping

import numpy as np

from orchestrator.contest import Contest
from orchestrator.findings import ROW_ORDER, Findings, notes_and_warnings
from procedures.core.finding import Finding
from procedures.diagnostics.batches import correlated_batches, tally_of
from procedures.diagnostics.fixed_rules import FixedRuleDiagnosis
from procedures.diagnostics.row_order import against_row_order
from procedures.diagnostics.warm_up import short_warm_up
from procedures.stats.tally import Floats, SerialTally
from simselect.result import Result
from simselect.run.reported import reported_statistics, sources_of
from workers.messages import BARE, VALUE, Repeats
from workers.models.recording import Recording
from workers.traces import CHECKSUM
from workers.unsteady import bears_on, does_not_repeat, unsteady_in

Samples = Mapping[str, Mapping[int, Floats]]  # the leaders' values of each metric, if they were kept

EVERY_BLOCK_THE_SAME = (
    "The model ignores its seed: every block holds the same values, so more replications add nothing "
    "and the guarantee does not hold. Take all randomness from rng or seed."
)


def of_the_model(
    contest: Contest, findings: Findings, repeats: Repeats | None, of_trials: Repeats | None = None
) -> tuple[list[str], list[Finding]]:
    """The notes on how its output was read, and those of the checks' findings that bear on this answer.

    `repeats` is what the test of the contest's first replication found, and `of_trials` that of a search's first trial.
    """
    names_its_metrics = bool(unsteady_in(findings))  # Then a finding says which of them do not repeat.
    if named := contest.intake.named_metrics:
        findings = {key: finding for key, finding in findings.items() if bears_on(named, key)}
    if (reported := _behind_the_report(contest)) is not None:
        findings = {
            key: finding
            for key, finding in findings.items()
            if bears_on(reported, key) and finding.metric in (None, *reported)
        }
    notes, warned = notes_and_warnings(findings)
    has_begun = contest.intake.counts[0] > 0 or (contest.used > 0 and not contest.procedure.fixed_rule)
    if has_begun and repeats is Repeats.ALWAYS:
        warned.append(Finding("ignores_seed", EVERY_BLOCK_THE_SAME))
    is_own = has_begun and repeats is Repeats.NO
    if (is_own or of_trials is Repeats.NO) and not names_its_metrics:
        whose = "" if is_own else " of a design that the search tried"
        message = does_not_repeat(f"one replication{whose}, run twice, gave different values")
        warned.append(Finding("does_not_repeat", message))
    return notes, warned


def _behind_the_report(contest: Contest) -> set[str] | None:
    """If only some metrics are reported: those, the metrics that their statistics are of, and their curves' columns."""
    reported = contest.procedure.requirements.reported
    if reported is None:
        return None
    checksums = [name + CHECKSUM for name in reported]
    return {*reported, *checksums, *sources_of(reported_statistics(contest))}


def of_the_output(contest: Contest, samples: Samples) -> Iterator[Finding]:
    """The questions allow for their output's shape, and put findings of their own in their verdicts."""
    compared = contest.intake.metrics.compared or BARE
    if contest.procedure.fixed_rule:
        leaders = samples.get(compared, {})
        diagnosis = FixedRuleDiagnosis(
            contest.procedure, contest.machine, leaders, contest.sign, compared or None
        )
        yield from diagnosis.findings()
    if isinstance(tally := contest.machine.tally, SerialTally):
        tallies = _batch_tallies(contest, samples, tally)
        yield from correlated_batches(tallies, contest.problem.crn, names_metrics=len(samples) > 1)
        if (batches_per_run := contest.problem.batches_per_run) is not None:
            decisive = {metric: samples[metric] for metric in tallies if metric in samples}
            yield from short_warm_up(decisive, batches_per_run, contest.problem.names)


def _batch_tallies(contest: Contest, samples: Samples, own: SerialTally) -> dict[str, SerialTally]:
    """Of each metric that the answer rests on. The machine's `own` has every system, and not only the leaders."""
    procedure = contest.procedure
    compared = contest.intake.metrics.compared
    asked = procedure.requirements
    rests_on_all = procedure.reads_all_metrics and not asked.compares and not asked.side_metrics
    others = [metric for metric in samples if metric != compared]
    sides = contest.intake.metrics.sides[: contest.intake.metrics.for_machine]
    tallies = {metric: tally_of(samples[metric]) for metric in others if rests_on_all or metric in sides}
    if compared is not None or not samples:
        tallies[compared or BARE] = own
    return tallies


def of_recorded_order(contest: Contest, recording: Recording) -> Findings:
    """Whether the order of recorded rows could have misled the run."""
    used = contest.intake.counts
    systems = np.flatnonzero(used).tolist()
    uses_all = all(used[system] == recording.supply[system] for system in systems)
    order_matters = not uses_all or contest.procedure.reads_in_order(contest.problem)
    named = {BARE, *(metric or VALUE for metric in contest.intake.named_metrics)}
    metrics = None if contest.procedure.reads_all_metrics else named
    if (reported := _behind_the_report(contest)) is not None:
        metrics = {BARE, *reported}
    names = [contest.name(system) for system in systems]
    columns = [recording.columns[system] for system in systems]
    finding = against_row_order(names, columns, metrics, order_matters)
    return {} if finding is None else {ROW_ORDER: finding}


def with_more_findings(result: Result, more: list[Finding]) -> Result:
    warnings = [*result.warnings, *(finding.message for finding in more)]
    return result.model_copy(update={"warnings": warnings, "findings": [*result.findings, *more]})
