"""`Recorded`: output that already exists, in a model's place."""

import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.archive import Archive
from orchestrator.replay import pieces, refuse_changed
from procedures.settings import suggest
from procedures.tally import Ints
from simselect.observations import read_observations
from simselect.systems import Systems, read_systems
from workers.errors import InputError
from workers.messages import Columns, Report
from workers.model import Model


@dataclass(frozen=True)
class Recorded:
    """Output that already exists: a CSV, TSV or xlsx file, or a mapping of each system's name to its values.

    `systems` may then be None. When the output runs out, the result is `stopped`, and says how many more
    replications each system `needs`.
    """

    path_or_mapping: str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Recording(Model):
    """Recorded output once it has been read, for each of a call's systems."""

    columns: list[Columns]
    key: str
    function: Any = None

    @staticmethod
    def read(recorded: Recorded, systems: Any, metric: str | None) -> tuple["Recording", Systems]:
        found = read_observations(recorded.path_or_mapping, metric)
        chosen = read_systems({name: {} for name in found.systems} if systems is None else systems)
        for name in chosen.names:
            if name not in found.systems:
                raise InputError(
                    f"The recorded output has no system named {name!r}. {suggest(name, found.systems)}"
                )
        return Recording([found.systems[name] for name in chosen.names], found.key), chosen

    def shape(self) -> dict[str, int]:
        return {"recorded": 1}

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        """Parameters only describe these systems."""

    @property
    def counts(self) -> list[int]:
        return [len(columns[self.key]) for columns in self.columns]

    def beyond(self, have: Ints) -> Report:
        """All that comes after each system's first `have`."""
        segments = [
            (i, start, count - start)
            for i, (start, count) in enumerate(zip(have.tolist(), self.counts))
            if start < count
        ]
        columns = {
            name: np.concatenate(
                [
                    self.columns[i].get(name, np.full(start + count, np.nan))[start:]
                    for i, start, count in segments
                ]
            )
            for name in dict.fromkeys(name for i, _, _ in segments for name in self.columns[i])
        }
        return Report(0, 0, segments, columns, [0.0] * len(segments), arrived=time.monotonic())

    def verify(self, archive: Archive, systems: Ints, metric: str | None) -> None:
        """Rows may have been added since, but those that the folder holds must be the same."""
        for chunk in archive.chunks(systems):
            for system, start, stored in pieces(*chunk.usable(metric), metric):
                now = np.append(self.columns[system][self.key], np.full(start + len(stored), np.nan))
                refuse_changed(
                    archive.names[systems[system]], start, stored, now[start : start + len(stored)]
                )
