"""Continues a run: feeds stored observations to a new procedure, and checks that the model still gives them."""

from dataclasses import dataclass

import numpy as np

from orchestrator.archive import Archive
from orchestrator.contest import Contest
from orchestrator.loop import Loop
from orchestrator.ordering import Ordering
from procedures.sample import Sample
from procedures.tally import Floats, Ints
from workers.errors import InputError
from workers.messages import Columns, News, Repeats, Report, Segment, Workers
from workers.models.model import Model
from workers.models.output import compared, metrics_of
from workers.runner import agree

MOST_CHECKED = 20  # survivors, and as many others, when the model's source has changed
MOST_OF_EACH = 3  # replications: one can agree by chance when the output is a count


@dataclass(frozen=True)
class Replayed:
    count: int = 0
    repeats: Repeats | None = None


def replay(archive: Archive, systems: Ints, contest: Contest, metric: str | None) -> Replayed:
    """Stored observations take the same path as live ones, and in the same order."""
    count, repeats = 0, None
    for chunk in archive.chunks(systems):
        segments, columns = chunk.usable(metric)
        count += sum(size for _, _, size in segments)
        repeats = Repeats.merged(repeats, chunk.repeats)
        contest.tell(segments, columns)
        contest.advance()
    return Replayed(count, repeats)


def pieces(segments: list[Segment], columns: Columns, metric: str | None) -> list[tuple[int, int, Floats]]:
    """(system, start, values of the compared metric) for each segment."""
    if not segments:
        return []
    values = columns[compared(metrics_of(columns), metric)]
    parts = np.split(values, np.cumsum([count for _, _, count in segments])[:-1])
    return [(system, start, part) for (system, start, _), part in zip(segments, parts)]


def witnesses(
    archive: Archive, systems: Ints, contest: Contest, metric: str | None, thorough: bool
) -> dict[int, Floats]:
    """The first stored values of one survivor; or if `thorough`, of each system (of many, a sample)."""
    stored = contest.ordering.have > 0
    alive = contest.machine.alive[: len(stored)]
    chosen = []
    # Those that have lost count too: they are the likeliest to be edited.
    for group in (np.flatnonzero(stored & alive), np.flatnonzero(stored & ~alive)):
        chosen += group[np.linspace(0, len(group) - 1, min(len(group), MOST_CHECKED)).astype(int)].tolist()
    wanted = set(chosen if thorough else chosen[:1])
    found: dict[int, Floats] = {}
    for chunk in archive.chunks(systems) if wanted else ():
        for system, start, values in pieces(*chunk.usable(metric), metric):
            if start == 0 and system in wanted:
                found.setdefault(system, values[: MOST_OF_EACH if thorough else 1])
        if len(found) == len(wanted):
            break
    return found


def all_stored(archive: Archive, systems: Ints, metric: str | None) -> dict[int, Floats]:
    """Each system's stored values up to its first gap, for when checking them all costs nothing."""
    ordering = Ordering(len(systems))
    for chunk in archive.chunks(systems):
        for system, start, values in pieces(*chunk.usable(metric), metric):
            ordering.put(system, start, values[:, None])
    held = np.flatnonzero(ordering.have)
    return {i.item(): ordering.take(i, ordering.have[i], 1)[:, 0] for i in held[:, None]}


def verify(
    expected: dict[int, Floats], contest: Contest, model: Model, workers: Workers, metric: str | None
) -> None:
    def compare(news: News) -> None:
        for system, start, values in (
            pieces(news.segments, news.columns, metric) if isinstance(news, Report) else ()
        ):
            refuse_changed(contest.name(system), start, expected[system][start : start + len(values)], values)

    counts = [len(expected.get(system, ())) for system in range(contest.problem.k)]
    check = Contest(Sample(counts=counts), contest.problem, contest.goal, metric, limit=None)
    Loop(check, model, workers).run(compare, lambda: True)
    for system, start, _ in check.missing():  # Recorded output has lost rows.
        refuse_changed(contest.name(system), start, expected[system][start:], np.full(1, np.nan))


def refuse_changed(system: str, start: int, stored: Floats, now: Floats) -> None:
    if not (same := agree(stored, now)).all():
        j = int(same.argmin())
        raise InputError(
            f"The model has changed: replication {start + j} of system {system!r} now gives {now[j].item()!r}, "
            f"and the run folder has {stored[j].item()!r}. Use another folder, or undo the change. If the "
            "difference does not matter, or the model does not repeat, verify=False (--no-verify) skips this check."
        )
