"""Continues a run: feeds stored observations to a new phase, and picks those that the model must still give."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from orchestrator.loop import UNGUARDED, Guard
from orchestrator.ordering import Ordering
from orchestrator.phase import Phase
from orchestrator.storage.archive import StoredChunk
from procedures.stats.tally import Floats
from workers import stopping
from workers.messages import Repeats

MOST_CHECKED = 20  # survivors, and as many others, when the model's source has changed
MOST_OF_EACH = 3  # replications: one can agree by chance when the output is a count


@dataclass(frozen=True)
class Replayed:
    count: int = 0  # of stored replications that apply to the phase
    repeats: Repeats | None = None


def replay(chunks: Iterable[StoredChunk], phase: Phase, guard: Guard = UNGUARDED) -> Replayed:
    """Stored observations take the same path as live ones, and in the same order."""
    count = 0
    repeats = None
    with guard:
        phase.advance()  # A round of a search needs no observations if all its trials failed.
    for chunk in chunks:
        stopping.check()
        segments, columns = chunk.usable(phase.intake.needed)
        count += sum(size for _, _, size in segments)
        repeats = Repeats.merged(repeats, chunk.repeats)
        curves = [] if phase.done else chunk.curves_of(segments)
        with guard:
            phase.intake.curves.put(curves)
            phase.tell(segments, columns)
            phase.advance()
    return Replayed(count, repeats)


def first_rows(chunks: Iterable[StoredChunk], phase: Phase, most_systems: int | None) -> dict[int, Floats]:
    """The first stored row of so many systems; or without a number, a few rows of each (of many, of a sample)."""
    intake = phase.intake
    is_stored = intake.ordering.have > 0
    chosen = []
    for group in phase.in_and_out():  # Those that have lost count too: they are the likeliest to be edited.
        systems = np.flatnonzero(is_stored & group)
        places = np.linspace(0, len(systems) - 1, min(len(systems), MOST_CHECKED)).astype(int)
        chosen += systems[places].tolist()
    wanted = set(chosen[:most_systems])
    rows_of_each = MOST_OF_EACH if most_systems is None else 1
    found: dict[int, Floats] = {}
    for chunk in chunks if wanted else ():
        for system, start, rows in intake.pieces(*chunk.usable(intake.needed)):
            if start == 0 and system in wanted:
                found.setdefault(system, rows[:rows_of_each])
        if len(found) == len(wanted):
            break
    return found


def all_rows(chunks: Iterable[StoredChunk], phase: Phase) -> dict[int, Floats]:
    """Each system's stored rows up to its first gap, for when checking them all costs nothing."""
    intake = phase.intake
    ordering = Ordering(intake.problem.k)
    for chunk in chunks if intake.metrics.places else ():
        for system, start, rows in intake.pieces(*chunk.usable(intake.needed)):
            ordering.put(system, start, rows)
    held = np.flatnonzero(ordering.have)
    return {i.item(): ordering.take(i, ordering.have[i], 1) for i in held[:, None]}
