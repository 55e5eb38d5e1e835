"""The observations that a stored run's procedure used."""

from collections.abc import Iterator

import numpy as np

from orchestrator.archive import Archive
from procedures.tally import Ints
from simselect.records import ResultRecord
from workers.messages import BARE, Columns
from workers.models.output import metrics_of


def used_observations(archive: Archive, result: ResultRecord, systems: Ints) -> Iterator[Columns]:
    """For each of `systems`: its columns in replication order, with the compared metric first."""
    used, key = np.array([system.n for system in result.systems]), result.metric or BARE
    call, n = archive.last_call, np.zeros_like(used)
    n[systems] = used[systems]
    offsets, filled, found = n.cumsum() - n, np.zeros(n.sum(), bool), Columns()
    for chunk in archive.chunks(call.systems):
        segments, columns = chunk.usable(call.settings["metric"])
        owner, start, count = np.array(segments, np.int64).reshape(-1, 3).T
        replication = (start - count.cumsum() + count).repeat(count) + np.arange(count.sum())
        owner = owner.repeat(count)
        wanted = np.flatnonzero(replication < n[owner])
        places = offsets[owner[wanted]] + replication[wanted]
        wanted, places = (
            wanted[~filled[places]],
            places[~filled[places]],
        )  # The first to arrive was the one used.
        filled[places] = True
        for name in metrics_of(columns) if len(places) else ():
            if name not in found:
                found[name] = np.full(len(filled), np.nan)
            found[name][places] = columns[name][wanted]
    found = {key: found.pop(key, np.zeros(0))} | {
        name: found[name] for name in sorted(found) if not np.isnan(found[name]).all()
    }
    for system in systems:
        yield {name: values[offsets[system] : offsets[system] + n[system]] for name, values in found.items()}
