"""Reads a run folder, whether its run is finished, dead or live."""

import contextlib
import json
import os
import sqlite3
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from orchestrator.findings import Findings, found
from orchestrator.storage import curve_tables, database, draw_tables
from procedures.core.verdict import Verdict
from procedures.stats.tally import Bools, Ints
from workers.errors import InputError
from workers.messages import AREA, Columns, Needed, Repeats, Segment
from workers.models.output.columns import BadOutput, metrics_of, needed_keys, usable_rows
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Drawn, OwnDistribution
from workers.traces import Trace

WORKER_LOST = "worker lost: "
STORED_AREA = "area:"
CHUNKS_PER_READ = 64  # few, because a live run cannot commit while we read


@dataclass(frozen=True)
class Identity:
    """What fixes the observations, beside each system's name and parameters. It never changes in a folder."""

    seed: int
    crn: bool
    model: dict[str, Any]  # its kind, and the settings that decide what one observation is


@dataclass(frozen=True)
class StoredCall:
    id: int
    began: float
    settings: dict[str, Any]
    systems: Ints  # the folder's numbers for them
    cost: dict[str, Any] | None  # None unless it ended in good order


@dataclass(frozen=True)
class StoredChunk:
    """One worker's report, as a run folder holds it."""

    call: int
    worker: int
    began: float
    ended: float
    setups: list[list[float]]
    model_seconds: float
    repeats: Repeats | None
    segments: Ints  # a row of (system, start, count) for each; system is -1 if it is not in this call
    columns: Columns
    # Curves are large, and so are read only when they are wanted.
    read_curves: Callable[[], list[Trace]] = list
    other_axes: Sequence[tuple[int, int]] = ()  # each system and replication whose curve had another `at`

    def usable(self, needed: Needed) -> tuple[list[Segment], Columns]:
        """What applies to this call: its systems' replications, up to any that lacks a needed number.

        One that gave a curve another `at` does not apply either, so a model that has been put right can continue.
        """
        try:
            finite = usable_rows(self.columns, needed_keys(metrics_of(self.columns), needed))
        except BadOutput:
            return [], {}
        segments = self.segments.tolist()
        for system, replication in self.other_axes:
            finite[self._rows_of(system, replication)] = False
        if finite.all() and (self.segments[:, 0] >= 0).all():
            return segments, self.columns
        kept = []
        at = 0
        for system, start, count in segments:
            good = 0 if system < 0 else _leading_true(finite[at : at + count])
            finite[at + good : at + count] = False
            if good:
                kept.append((system, start, good))
            at += count
        return kept, {name: values[finite] for name, values in self.columns.items()}

    def _rows_of(self, system: int, replication: int) -> Ints:
        systems, starts, counts = self.segments.T
        holds_it = (systems == system) & (starts <= replication) & (replication < starts + counts)
        return (counts.cumsum() - counts + replication - starts)[holds_it]

    def curves_of(self, segments: list[Segment]) -> list[Trace]:
        """Those of the segments that are `usable`."""
        traces = self.read_curves() if segments else []
        spans: dict[int, list[tuple[int, int]]] = {}
        for system, start, count in segments if traces else ():
            spans.setdefault(system, []).append((start, start + count))
        parts = (trace.between(*span) for trace in traces for span in spans.get(trace.system, ()))
        return [part for part in parts if len(part.rows)]


def _leading_true(flags: Bools) -> int:
    return int(np.append(flags, False).argmin())


class Incident(NamedTuple):
    """A lost worker, or a failed replication."""

    call: int
    worker: int
    time: float
    what: str

    @property
    def is_loss(self) -> bool:
        return self.what.startswith(WORKER_LOST)


def checksum(metrics: str, segments: bytes, observations: bytes) -> int:
    return zlib.crc32(observations, zlib.crc32(segments, zlib.crc32(metrics.encode())))


class FolderReader:
    """A run folder as it was when this was made. What a live driver adds later is not read."""

    def __init__(self, folder: Path, connection: sqlite3.Connection) -> None:
        self.folder, self._connection = folder, connection
        with self._reading():
            ((seed, crn, model),) = connection.execute("SELECT seed, crn, model FROM run").fetchall()
            self.identity = Identity(int(seed), bool(crn), json.loads(model))
            # Chunks first: a live run adds a call before its chunks, so each chunk read has its call.
            (self._last_chunk,) = connection.execute("SELECT ifnull(max(id), 0) FROM chunks").fetchone()
            number, began, settings, systems, cost = connection.execute(
                "SELECT id, began, settings, systems, cost FROM calls ORDER BY id DESC"
            ).fetchmany(1)[0]
            self.last_call = StoredCall(
                number, began, json.loads(settings), np.frombuffer(systems, "<i8"), cost and json.loads(cost)
            )

    def verdict(self) -> Verdict | None:
        """What the last call concluded, if it ended in good order."""
        return None if self.last_call.cost is None else self._verdict_of(self.last_call.id)

    def conclusions(self) -> Iterator[tuple[Ints, Verdict]]:
        """Of each call that stored one: the folder's numbers for its systems, and its verdict."""
        with self._reading():
            calls = self._connection.execute(
                "SELECT id, systems FROM calls WHERE cost IS NOT NULL"
            ).fetchall()
        for call, systems in calls:
            if (verdict := self._verdict_of(call)) is not None:
                yield np.frombuffer(systems, "<i8"), verdict

    def _verdict_of(self, call: int) -> Verdict | None:
        with self._reading():
            stored = self._fields_in("conclusions", call) or self._fields_in("verdicts", call)
            return Verdict.from_stored(stored | self._fields_in("additions", call)) if stored else None

    def _fields_in(self, table: str, call: int) -> dict[str, Any]:
        if not self._has(table):
            return {}
        rows = self._connection.execute(f"SELECT verdict FROM {table} WHERE call = ?", (call,)).fetchall()
        return json.loads(zlib.decompress(rows[0][0])) if rows else {}

    def findings(self) -> Findings:
        """The faults that checks have found in the model that made the observations."""
        findings: Findings = {}
        with self._reading():
            concerns = {key: list(map(json.loads, whom)) for key, *whom in self._rows_of("concerns")}
            for key, message in self._rows_of("findings"):
                findings |= found(key, message, *concerns.get(key, ()))
        return findings

    def _rows_of(self, table: str) -> list[Any]:
        if not self._has(table):
            return []
        return self._connection.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall()

    def is_unchecked(self) -> bool:
        """Whether the last call ended before the checks that close a run."""
        if self.last_call.cost is None:
            return True
        with self._reading():
            if not self._has("unchecked"):
                return False
            return self._finds("SELECT 1 FROM unchecked WHERE call = ?", self.last_call.id)

    def _has(self, table: str) -> bool:
        return self._finds("SELECT 1 FROM sqlite_master WHERE name = ?", table)

    def _finds(self, query: str, key: int | str) -> bool:
        return bool(self._connection.execute(query, (key,)).fetchall())

    @cached_property
    def names(self) -> list[str]:
        with self._reading():
            return [name for (name,) in self._connection.execute("SELECT name FROM systems ORDER BY id")]

    @cached_property
    def parameters(self) -> list[Any]:
        with self._reading():
            rows = self._connection.execute("SELECT parameters FROM systems ORDER BY id")
            return json.loads(f"[{','.join(parameters for (parameters,) in rows)}]")

    @cached_property
    def uncertain(self) -> Uncertain | None:
        with self._reading():
            return draw_tables.stored_inputs(self._connection) if self._has("uncertain") else None

    def own_draws(self, counts: Mapping[str, int]) -> dict[str, Drawn]:
        """From the user's own distributions, in so many replications of each named system."""
        sources = () if self.uncertain is None else self.uncertain.sources
        inputs = [source.label for source in sources if isinstance(source, OwnDistribution)]
        if not inputs:
            return {}
        drawn = {
            system: {name: np.full(count, np.nan) for name in inputs} for system, count in counts.items()
        }
        by_number = {number: drawn[name] for number, name in enumerate(self.names) if name in drawn}
        with self._reading():
            draw_tables.fill_in_draws(self._connection, by_number)
            if any(np.isnan(values).any() for own in drawn.values() for values in own.values()):
                raise ValueError("some draws are missing")
        return drawn

    @staticmethod
    @contextlib.contextmanager
    def opened(folder: Path) -> Iterator["FolderReader"]:
        missing = InputError(
            f"{folder} holds no run. Give the folder that `simselect run` named, or your run_dir."
        )
        if not os.path.isfile(folder / database.FILE):
            raise missing
        with database.plain_faults(folder):
            connection = database.connect(folder, create=False)
        with contextlib.closing(connection):
            with database.plain_faults(folder):
                if not database.holds_run(connection, folder):
                    raise missing
            yield FolderReader(folder, connection)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        with database.plain_faults(self.folder):
            try:
                yield
            except InputError:
                raise
            except (ValueError, TypeError, IndexError, AttributeError, zlib.error) as error:
                raise database.damaged(self.folder, error) from None

    def chunks(self, systems: Ints) -> Iterator[StoredChunk]:
        """In order of arrival, with each system numbered by its place in `systems`."""
        places = np.full(max(len(self.names), systems.max() + 1), -1)
        places[systems] = np.arange(len(systems))
        return self._chunks("chunks", self._last_chunk, places)

    def last_search(self) -> dict[str, Any] | None:
        """What the last call on a space recorded of it. Calls on listed systems may have come since."""
        with self._reading():
            query = "SELECT settings FROM calls WHERE id <= ? ORDER BY id DESC"
            rows = self._connection.execute(query, (self.last_call.id,)).fetchall()
            searches = (json.loads(settings).get("search") for (settings,) in rows)
            return next(filter(None, searches), None)

    def proposals(self) -> list[dict[str, Any]]:
        """The rounds of a search, in order."""
        with self._reading():
            if not self._has("proposals"):
                return []
            rows = self._connection.execute("SELECT proposal FROM proposals ORDER BY round").fetchall()
            return [json.loads(proposal) for (proposal,) in rows]

    def trial_failures(self) -> list[tuple[int, int, str]]:
        """Each trial that was passed over, its first replication that failed, and the cause."""
        with self._reading():
            rows = self._rows_of("trial_failures")
            return [(trial, replication, json.loads(cause)) for trial, replication, cause in rows]

    def trial_chunks(self, trials: int, left_out: Sequence[int] = ()) -> Iterator[StoredChunk]:
        """Those of a search's first so many trials, which are numbered through all its rounds."""
        with self._reading():
            if not self._has("trial_chunks"):
                return iter(())
            (last,) = self._connection.execute("SELECT ifnull(max(id), 0) FROM trial_chunks").fetchone()
        numbers = np.arange(max(sum(len(proposal["designs"]) for proposal in self.proposals()), trials))
        is_wanted = (numbers < trials) & ~np.isin(numbers, left_out)
        return self._chunks("trial_chunks", last, np.where(is_wanted, numbers, -1))

    def _chunks(self, table: str, last_chunk: int, places: Ints) -> Iterator[StoredChunk]:
        for after in range(0, last_chunk, CHUNKS_PER_READ):
            last = min(after + CHUNKS_PER_READ, last_chunk)
            with self._reading():
                query = f"SELECT * FROM {table} WHERE id > ? AND id <= ? ORDER BY id"
                rows = self._connection.execute(query, (after, last)).fetchall()
                batch = [self._chunk(row, places) for row in rows]
                if table == "chunks" and self._has_curves:
                    batch = [self._with_curves(chunk, row[0], places) for chunk, row in zip(batch, rows)]
            yield from batch

    @cached_property
    def _has_curves(self) -> bool:
        return self._has("curves")

    @cached_property
    def _other_axes(self) -> dict[int, list[tuple[int, int]]]:
        return curve_tables.with_other_axes(self._connection, self._last_chunk)

    def _with_curves(self, chunk: StoredChunk, number: int, places: Ints) -> StoredChunk:
        other_axes = [(places.item(system), start) for system, start in self._other_axes.get(number, ())]
        return replace(chunk, read_curves=partial(self._curves, number, places), other_axes=other_axes)

    def _curves(self, chunk: int, places: Ints) -> list[Trace]:
        with self._reading():
            return curve_tables.traces_of_chunk(self._connection, chunk, places)

    def _chunk(self, row: tuple[Any, ...], places: Ints) -> StoredChunk:
        number, call, worker, began, ended, setups, seconds, repeats = row[:8]
        metrics, segments, observations, stored = row[8:]
        if checksum(metrics, segments, observations) != stored:
            raise database.damaged(self.folder, f"chunk {number} fails its checksum")
        names = json.loads(metrics)
        table = np.frombuffer(segments, "<i8").reshape(-1, 3).copy()
        if "batch" in self.identity.model:  # Each metric is followed by its area statistic.
            names[1::2] = [AREA + name for name in names[::2]]
        table[:, 0] = places[table[:, 0]]
        columns = dict(zip(names, np.frombuffer(observations, "<f8").reshape(len(names), -1)))
        repeated = None if repeats is None else Repeats(repeats)
        return StoredChunk(call, worker, began, ended, json.loads(setups), seconds, repeated, table, columns)

    def incidents(self) -> list[Incident]:
        with self._reading():
            rows = self._connection.execute("SELECT call, worker, time, what FROM incidents")
            return [Incident(*row) for row in rows]
