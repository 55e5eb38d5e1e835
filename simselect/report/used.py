"""The observations that a stored run's procedure used, and their export as CSV."""

import csv
import math
from collections.abc import Iterator
from typing import IO

import numpy as np

from procedures.tally import Ints
from simselect.files.column import FORMULA
from simselect.stored import Stored
from workers.messages import BARE, Columns
from workers.output import metrics_of


def used_observations(stored: Stored, systems: Ints) -> Iterator[Columns]:
    """For each of `systems`, in replication order."""
    call, n = stored.archive.last_call, np.zeros(stored.contest.problem.k, np.int64)
    n[systems] = stored.contest.machine.tally.n[systems]
    offsets, filled, found = n.cumsum() - n, np.zeros(n.sum(), bool), Columns()
    for chunk in stored.archive.chunks(call.systems):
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
    key = stored.result.metric or BARE
    found = {key: found.pop(key, np.zeros(0))} | {
        name: found[name] for name in sorted(found) if not np.isnan(found[name]).all()
    }
    for system in systems:
        yield {name: values[offsets[system] : offsets[system] + n[system]] for name, values in found.items()}


def _inert(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula. Our reader takes it off."""
    return f"'{text}" if FORMULA.match(text) else text


def write_csv(stored: Stored, file: IO[str]) -> None:
    writer, names = csv.writer(file), stored.contest.problem.names
    for system, columns in enumerate(used_observations(stored, np.arange(len(names)))):
        if system == 0:
            taken = {BARE: "value", "system": "system (metric)", "replication": "replication (metric)"}
            writer.writerow(["system", "replication", *(taken.get(name, _inert(name)) for name in columns)])
        name, rows = _inert(names[system]), zip(*(values.tolist() for values in columns.values()))
        writer.writerows(
            (name, j, *("" if math.isnan(value) else value for value in row)) for j, row in enumerate(rows)
        )
