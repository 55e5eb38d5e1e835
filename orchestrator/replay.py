"""Continues a run: feeds stored observations to a new procedure, and picks those that the model must still give."""

from dataclasses import dataclass, field

import numpy as np

from orchestrator.contest import Contest
from orchestrator.ordering import Ordering
from orchestrator.storage.archive import FolderReader
from procedures.stats.tally import Floats, Ints
from workers.messages import Repeats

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
