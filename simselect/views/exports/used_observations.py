"""The observations that a stored run's procedure used."""

from collections.abc import Container, Iterable

import numpy as np
from numpy.typing import ArrayLike

from orchestrator.metrics import needed_by
from orchestrator.storage.archive import FolderReader
from procedures.stats.tally import Ints
from simselect.records import ResultRecord
from workers.errors import InputError
from workers.messages import BARE, VALUE, Columns
from workers.models.output.columns import metrics_of
from workers.traces import without_checksums


def headings(metrics: Iterable[str]) -> list[str]:
    """Their names in a table that also has the columns `system` and `replication`."""
    taken = {BARE: VALUE, "system": "system (metric)", "replication": "replication (metric)"}
    return [taken.get(name, name) for name in metrics]


def free_heading(name: str, kind: str, taken: Container[str]) -> str:
    """For a further column of that table: the name, followed by its kind if another column has it."""
    while name in taken:
        name = f"{name} ({kind})"
    return name


def used_observations(archive: FolderReader, result: ResultRecord) -> Columns:
    """Each metric's values, with the compared one first: system after system, in replication order."""
    if not any(system.n for system in result.systems):  # A search that is exploring has stored no systems.
        return Columns()
    numbers = {name: number for number, name in enumerate(archive.names)}
    gone = InputError(f"{archive.folder} no longer holds the run that gave this result.")
    if archive.identity.seed != result.seed or any(system.name not in numbers for system in result.systems):
        raise gone
    needed = needed_by(result.procedure, result.metric, result.statistics)
    n = np.array([system.n for system in result.systems])
    offsets = n.cumsum() - n
    filled = np.zeros(n.sum(), bool)
    found = Columns()
    for chunk in archive.chunks(np.array([numbers[system.name] for system in result.systems])):
        segments, columns = chunk.usable(needed)
        owner, replication = _each_observation(segments)
        wanted = np.flatnonzero(replication < n[owner])
        places = offsets[owner[wanted]] + replication[wanted]
        is_first = ~filled[places]  # The first to arrive was the one used.
        wanted = wanted[is_first]
        places = places[is_first]
        if not len(places):
            continue
        filled[places] = True
        for name in without_checksums(metrics_of(columns)):
            if name not in found:
                found[name] = np.full(len(filled), np.nan)
            found[name][places] = columns[name][wanted]
    if not filled.all():
        raise gone
    compared = needed.metric or BARE
    names = sorted(found, key=lambda name: (name != compared, name))
    return {name: found[name] for name in names if not np.isnan(found[name]).all()}


def _each_observation(segments: ArrayLike) -> tuple[Ints, Ints]:
    """The system and the replication of each, from segments of a system, a start and a count."""
    owner, start, count = np.array(segments, np.int64).reshape(-1, 3).T
    offsets = count.cumsum() - count
    replication = (start - offsets).repeat(count) + np.arange(count.sum())
    return owner.repeat(count), replication
