"""Checks that the model still gives the values that a run folder holds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.checks.audit import Audit
from orchestrator.checks.repeats import of_repeat_test
from orchestrator.contest import Contest
from orchestrator.findings import LEAK, Findings
from orchestrator.intake import Intake
from orchestrator.loop import Loop
from procedures.core.wording import listing
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats
from workers import stopping
from workers.checking.probing import run_again, until_one_joins
from workers.errors import InputError
from workers.messages import BARE, Joined, News, Probe, Repeats, Report, Workers
from workers.models.model import Model
from workers.repeating import agree, differing, row_of
from workers.traces import is_checksum


@dataclass(frozen=True)
class _Change:
    """A replication that no longer gives what is stored."""

    system: int
    replication: int
    values: dict[str, tuple[float, float]]  # stored and now, of each metric that differs
    same: list[str]  # the other metrics

    def refusal(self, name: str, ignored: Collection[str]) -> InputError:
        metric = next(key for key in self.values if key not in ignored)
        stored, now = self.values[metric]
        which = f" for {metric!r}" if metric != BARE else ""
        others = f" It still gives the stored {listing(self.same)}." if self.same else ""
        return InputError(
            f"The model has changed: replication {self.replication} of system {name!r} now gives {now!r}"
            f"{which}, and the run folder has {stored!r}.{others} Use "
            "another folder, or undo the change. If the difference does not matter, or the model does not repeat, "
            "verify=False (--no-verify) skips this check."
        )


def verify(
    expected: dict[int, Floats],
    intake: Intake,
    model: Model,
    workers: Workers,
    audits: bool,
    unsteady: set[str],
    may_not_repeat: bool,
) -> Findings:
    """Refuse a model that no longer gives the `expected` rows, but for metrics that are `unsteady` or prove to be.

    If it `audits`, it also makes the checks that end a phase. A model whose systems disturb each other is then not
    called changed, as its values depend on the order in which they were run. Nor is a model that `may_not_repeat`, and
    proves not to: the call that stored its values left the repeat test to the closing checks.
    """
    changes: list[_Change] = []
    ignored = set(unsteady)
    names = intake.problem.names
    # A comparison reports every metric, and one of them may be the model's own run time.
    may_be_unsteady = not intake.named_metrics and model.supply is None

    def is_in_doubt(change: _Change) -> bool:
        return may_not_repeat or (may_be_unsteady and bool(change.same))

    def compare(news: News) -> None:
        if not isinstance(news, Report):
            return
        intake.refuse(intake.curves.first_change(news.curves))
        for system, start, rows in intake.pieces(news.segments, news.columns):
            keys = intake.checked_metrics(news.columns)
            for change in _changes(system, start, keys, expected[system][start : start + len(rows)], rows):
                changes.append(change)
                if not audits and not is_in_doubt(change):
                    _refuse_any([change], names, ignored)

    sample = _sample_of(expected, intake)
    loop = Loop(sample, model, workers, compare)
    audit = Audit(loop, model)
    if audits:
        _begin_with(next(iter(expected)), loop, audit, model)
    while not loop.is_over:
        stopping.check()
        audit.hear(loop.step())
    findings: Findings = {}
    unexplained = [
        change for change in changes if is_in_doubt(change) and not ignored.issuperset(change.values)
    ]
    if unexplained and (metrics := _unsteady_metrics(unexplained[0], loop, model)):
        findings = of_repeat_test(metrics, unexplained[0].same, is_decisive=bool(intake.named_metrics))
        ignored.update(metrics)
    if audits:
        findings |= audit.findings(ignored, None if may_not_repeat else Repeats.YES)
        stopping.check()  # An audit that was cut short may have missed the leak that explains a change.
    if LEAK not in findings:
        _refuse_any(changes, names, ignored)
    for system, start, _ in sample.missing():  # Recorded output has lost rows.
        lost = expected[system][start:]
        keys = intake.checked_metrics(dict.fromkeys(intake.metrics.places, lost))
        _refuse_any(_changes(system, start, keys, lost, np.full(lost.shape, np.nan)), names, ignored)
    return findings


def _sample_of(expected: dict[int, Floats], intake: Intake) -> Contest:
    """A phase that asks for just those replications."""
    needed = intake.needed
    counts = [len(expected.get(system, ())) for system in range(intake.problem.k)]
    procedure = FixedCounts(counts=counts, compared=needed.compares, parameters=needed.parameters)
    return Contest(procedure, replace(intake.problem, limit=None), None, intake.problem.metric)


def _begin_with(system: int, loop: Loop, audit: Audit, model: Model) -> None:
    """Run a system's first replication before any other, for the audit to compare with what it gives later."""
    news = until_one_joins(loop.workers)
    loop.take(news)
    worker = next(item.worker for item in news if isinstance(item, Joined))
    report = run_again(loop.workers, worker, model, [(system, 0)], Probe.SAME_SEED, loop.scheduler.hear)
    if report is not None and not report.failures:
        audit.hear([replace(report, segments=[(system, 0, 1)], model_seconds=[report.elapsed])])


def _changes(system: int, start: int, keys: list[str], stored: Floats, now: Floats) -> list[_Change]:
    changes = []
    # A model may gain a curve, or lose one. Each point's `n` then says how many replications had it.
    lacks_curve = (np.isnan(stored) | np.isnan(now)) & np.array(list(map(is_checksum, keys)), bool)
    is_same = agree(stored, now) | lacks_curve
    for row in np.flatnonzero(~is_same.all(axis=1)).tolist():
        pairs = zip(stored[row].tolist(), now[row].tolist())
        values = {key: pair for key, pair, same in zip(keys, pairs, is_same[row]) if not same}
        changes.append(_Change(system, start + row, values, [key for key in keys if key not in values]))
    return changes


def _refuse_any(changes: list[_Change], names: Sequence[str], ignored: set[str]) -> None:
    for change in changes:
        if not ignored.issuperset(change.values):
            raise change.refusal(names[change.system], ignored)


def _unsteady_metrics(change: _Change, loop: Loop, model: Model) -> list[str]:
    """Those of the changed metrics that change again when the replication is run twice more."""
    twice = [(change.system, change.replication)] * 2
    for worker in [*loop.scheduler.loads(), *loop.scheduler.lent][:1]:
        report = run_again(loop.workers, worker, model, twice, Probe.SAME_SEED, loop.scheduler.hear)
        if report is not None and not report.failures:
            return differing(row_of(report.columns, 0), row_of(report.columns, 1), change.values)
    return []
