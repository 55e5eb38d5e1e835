"""Continues a run: feeds stored observations to a new procedure, and checks that the model still gives them."""

from dataclasses import dataclass, field, replace

import numpy as np

from orchestrator.contest import Contest
from orchestrator.loop import Loop
from orchestrator.ordering import Ordering
from orchestrator.storage.archive import FolderReader
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats, Ints
from workers.errors import InputError
from workers.messages import News, Repeats, Report, Workers
from workers.models.model import Model
from workers.repeating import agree

MOST_CHECKED = 20  # survivors, and as many others, when the model's source has changed
TRIALS_CHECKED = 4  # of a search, which are from all over its space
MOST_OF_EACH = 3  # replications: one can agree by chance when the output is a count


@dataclass(frozen=True)
class Replayed:
    count: int = 0
    repeats: Repeats | None = None
    findings: dict[str, str] = field(default_factory=dict)


def replay(archive: FolderReader, systems: Ints, contest: Contest) -> Replayed:
    """Stored observations take the same path as live ones, and in the same order."""
    count, repeats = 0, None
    for chunk in archive.chunks(systems):
        segments, columns = chunk.usable(contest.needed)
        count += sum(size for _, _, size in segments)
        repeats = Repeats.merged(repeats, chunk.repeats)
        contest.tell(segments, columns)
        contest.advance()
    return Replayed(count, repeats, archive.findings())


def witnesses(archive: FolderReader, systems: Ints, contest: Contest, thorough: bool) -> dict[int, Floats]:
    """The first stored rows of one survivor; or if `thorough`, of each system (of many, a sample)."""
    stored = contest.ordering.have > 0
    alive = contest.machine.alive[: len(stored)]
    chosen = []
    # Those that have lost count too: they are the likeliest to be edited.
    for group in (np.flatnonzero(stored & alive), np.flatnonzero(stored & ~alive)):
        chosen += group[np.linspace(0, len(group) - 1, min(len(group), MOST_CHECKED)).astype(int)].tolist()
    wanted = set(chosen if thorough else chosen[:1])
    found: dict[int, Floats] = {}
    for chunk in archive.chunks(systems) if wanted else ():
        for system, start, rows in contest.pieces(*chunk.usable(contest.needed)):
            if start == 0 and system in wanted:
                found.setdefault(system, rows[: MOST_OF_EACH if thorough else 1])
        if len(found) == len(wanted):
            break
    return found


def first_trials(archive: FolderReader, exploration: Contest) -> dict[int, Floats]:
    """The first stored row of a few of a search's trials, unless its model was found not to repeat."""
    found: dict[int, Floats] = {}
    for chunk in archive.trial_chunks(exploration.problem.k):
        if chunk.repeats is Repeats.NO:
            return {}
        for trial, start, rows in exploration.pieces(*chunk.usable(exploration.needed)):
            if start == 0 and trial < TRIALS_CHECKED and exploration.target[trial]:
                found.setdefault(trial, rows[:1])
    return found


def all_stored(archive: FolderReader, systems: Ints, contest: Contest) -> dict[int, Floats]:
    """Each system's stored rows up to its first gap, for when checking them all costs nothing."""
    ordering = Ordering(len(systems))
    for chunk in archive.chunks(systems) if contest.metrics.places else ():
        for system, start, rows in contest.pieces(*chunk.usable(contest.needed)):
            ordering.put(system, start, rows)
    held = np.flatnonzero(ordering.have)
    return {i.item(): ordering.take(i, ordering.have[i], 1) for i in held[:, None]}


def verify(
    expected: dict[int, Floats], contest: Contest, model: Model, workers: Workers, audits: bool
) -> dict[str, str]:
    """Refuse a model that no longer gives the stored values.

    If it `audits`, it also makes the checks that end a run, and returns their warnings by kind. A model whose systems
    disturb each other is then not called changed, as its values depend on the order in which they were run.
    """
    refusals: list[InputError] = []

    def compare(news: News) -> None:
        if not isinstance(news, Report):
            return
        for system, start, rows in contest.pieces(news.segments, news.columns):
            try:
                refuse_changed(contest.name(system), start, expected[system][start : start + len(rows)], rows)
            except InputError as refusal:
                if not audits:
                    raise
                refusals.append(refusal)

    counts = [len(expected.get(system, ())) for system in range(contest.problem.k)]
    sample = FixedCounts(counts=counts, compared=contest.needed.compares)
    check = Contest(sample, replace(contest.problem, limit=None), None, contest.needed.metric)
    loop = Loop(check, model, workers)
    if audits:
        loop.begin_with(next(iter(expected)), compare)
    loop.run(compare, lambda: True)
    findings = loop.audit.findings(None, written=list) if audits else {}
    if refusals and "leak" not in findings:
        raise refusals[0]
    for system, start, _ in check.missing():  # Recorded output has lost rows.
        lost = expected[system][start:]
        refuse_changed(contest.name(system), start, lost, np.full(lost.shape, np.nan))
    return findings


def refuse_changed(system: str, start: int, stored: Floats, now: Floats) -> None:
    if not (same := agree(stored, now)).all():
        j, column = np.argwhere(~same)[0].tolist()
        raise InputError(
            f"The model has changed: replication {start + j} of system {system!r} now gives {now.item(j, column)!r}, "
            f"and the run folder has {stored.item(j, column)!r}. Use another folder, or undo the change. If the "
            "difference does not matter, or the model does not repeat, verify=False (--no-verify) skips this check."
        )
