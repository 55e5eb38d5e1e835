"""Checks that the model still gives the values that a run folder holds."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from orchestrator.contest import Contest
from orchestrator.loop import Loop
from procedures.core.wording import listing
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats
from workers.checking.probing import run_again
from workers.errors import InputError
from workers.messages import BARE, News, Probe, Report, Workers
from workers.models.model import Model
from workers.repeating import agree
from workers.unsteady import unsteady_finding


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
    contest: Contest,
    model: Model,
    workers: Workers,
    audits: bool,
    unsteady: Collection[str] = (),
) -> dict[str, str]:
    """Refuse a model that no longer gives the stored values, but for metrics that are `unsteady` or prove to be.

    It returns warnings by their kind. If it `audits`, it also makes the checks that end a run. A model whose systems
    disturb each other is then not called changed, as its values depend on the order in which they were run.
    """
    changes: list[_Change] = []
    ignored = set(unsteady)
    # A comparison reports every metric, and one of them may be the model's own run time.
    may_be_unsteady = not contest.named_metrics and model.supply is None

    def compare(news: News) -> None:
        if not isinstance(news, Report):
            return
        for system, start, rows in contest.pieces(news.segments, news.columns):
            keys = contest.keys_of_pieces(news.columns)
            for change in _changes(system, start, keys, expected[system][start : start + len(rows)], rows):
                changes.append(change)
                if not audits and not (may_be_unsteady and change.same):
                    _refuse_any([change], contest, ignored)

    counts = [len(expected.get(system, ())) for system in range(contest.problem.k)]
    needed = contest.needed
    sample = FixedCounts(counts=counts, compared=needed.compares, parameters=needed.parameters)
    check = Contest(sample, replace(contest.problem, limit=None), None, needed.metric)
    loop = Loop(check, model, workers)
    if audits:
        loop.begin_with(next(iter(expected)), compare)
    loop.run(compare, lambda: True)
    findings: dict[str, str] = {}
    unexplained = [change for change in changes if change.same and not ignored.issuperset(change.values)]
    if may_be_unsteady and unexplained and (differing := _unsteady_metrics(unexplained[0], loop, model)):
        findings = unsteady_finding(differing, unexplained[0].same, is_decisive=False)
        ignored.update(differing)
    if audits:
        loop.audit.unsteady = set(ignored)
        findings |= loop.audit.findings(None, written=list)
    if "leak" not in findings:
        _refuse_any(changes, contest, ignored)
    for system, start, _ in check.missing():  # Recorded output has lost rows.
        lost = expected[system][start:]
        keys = contest.keys_of_pieces(dict.fromkeys(contest.metrics.places, lost))
        _refuse_any(_changes(system, start, keys, lost, np.full(lost.shape, np.nan)), contest, ignored)
    return findings


def _changes(system: int, start: int, keys: list[str], stored: Floats, now: Floats) -> list[_Change]:
    changes = []
    is_same = agree(stored, now)
    for row in np.flatnonzero(~is_same.all(axis=1)).tolist():
        pairs = zip(stored[row].tolist(), now[row].tolist())
        values = {key: pair for key, pair, same in zip(keys, pairs, is_same[row]) if not same}
        changes.append(_Change(system, start + row, values, [key for key in keys if key not in values]))
    return changes


def _refuse_any(changes: list[_Change], contest: Contest, ignored: set[str]) -> None:
    for change in changes:
        if not ignored.issuperset(change.values):
            raise change.refusal(contest.name(change.system), ignored)


def _unsteady_metrics(change: _Change, loop: Loop, model: Model) -> list[str]:
    """Those of the changed metrics that change again when the replication is run twice more."""
    twice = [(change.system, change.replication)] * 2
    for worker in list(loop.scheduler.loads())[:1]:
        report = run_again(loop.workers, worker, model, twice, Probe.SAME_SEED, math.inf, loop.scheduler.hear)
        if report is not None and not report.failures:
            columns = {key: report.columns[key] for key in change.values if key in report.columns}
            return [key for key, values in columns.items() if not agree(values[:1], values[1:]).all()]
    return []
