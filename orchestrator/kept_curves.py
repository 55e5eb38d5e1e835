"""Keeps every curve that arrives, within a fixed amount of memory, until a result is read off.

Nothing is summed as it arrives. Which replications count, and which system the differences are from, are known only
at the end; and a sum that is taken then, in replication order, cannot depend on the workers.
"""

import os
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.stats.tally import Ints
from workers.traces import Rows, Trace, digest_of, places_of, rows_in_piece

MEMORY_KILOBYTES = 32_000  # of curves; SQLite moves the rest to a temporary file that has no name
LEAST_FREE_BYTES = 10**8  # that are left on the disk for others

_SET_UP = f"""
PRAGMA temp_store = FILE;
PRAGMA temp.page_size = 16384;
PRAGMA temp.cache_size = -{MEMORY_KILOBYTES};
PRAGMA temp.journal_mode = OFF;
CREATE TEMP TABLE axes (digest BLOB PRIMARY KEY, axis BLOB);
CREATE TEMP TABLE firsts (system INTEGER, name BLOB, digest BLOB, start INTEGER, PRIMARY KEY (system, name, digest));
CREATE TEMP TABLE pieces (system INTEGER, name BLOB, digest BLOB, start INTEGER, stop INTEGER, rows BLOB);
CREATE INDEX temp.by_replication ON pieces (system, name, digest, start);
"""
_NOTE_FIRST = """
INSERT INTO firsts VALUES (?,?,?,?) ON CONFLICT (system, name, digest) DO UPDATE SET start = min(start, excluded.start)
"""
_FIRST_TWO_AXES = """
SELECT start, axis FROM firsts JOIN axes USING (digest)
WHERE system = ? AND name = ? ORDER BY start, firsts.rowid LIMIT 2
"""
_OVERLAPPING = """
SELECT rowid, start, stop FROM pieces
WHERE system = ? AND name = ? AND digest = ? AND start > ? AND start < ? AND stop > ? ORDER BY rowid DESC
"""


@dataclass(frozen=True)
class OtherAxis:
    """A replication whose `at` is not that of its system's first."""

    system: int
    replication: int
    name: str
    axis: bytes
    first_replication: int
    first_axis: bytes

    def difference(self) -> str:
        """Such as '3 points, where replication 0 has 4'."""
        own = places_of(self.axis)
        first = places_of(self.first_axis)
        if len(own) != len(first):
            return f"{len(own):,} points, where replication {self.first_replication} has {len(first):,}"
        one, other = next(pair for pair in zip(own, first) if pair[0] != pair[1])
        return f"a point at {one!r:.60}, where replication {self.first_replication} has one at {other!r:.60}"

    def message(self) -> str:
        return (
            f"the curve {self.name!r} has {self.difference()}. Its at must be the same in every replication of a "
            "system. If the points are events, or a run may end early, give their times as times=, and a fixed grid "
            "as at=. A run folder keeps the at that it began with, so another at needs another folder."
        )


class KeptCurves:
    """One phase's curves, by system, name and replication.

    Traces are `put` in any order, and even twice; the first to come counts. A system's `at` is that of its earliest
    replication. Another `at` is a fault only once its replication is used, as look-ahead must not decide a run. If the
    disk has no room, all the curves are given up, `loss` says why, and the run goes on.
    """

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.loss: str | None = None
        self._database: sqlite3.Connection | None = None  # It is made for the first curve.
        # By system and name, the earliest replication that has another `at`.
        self._other_axes: dict[tuple[int, str], int] = {}
        self._bytes = 0
        self._bytes_at_last_look = 0  # at the disk's free room

    def __reduce__(self) -> tuple[Any, ...]:
        return KeptCurves, (), list(self.traces())

    def __setstate__(self, traces: list[Trace]) -> None:
        self.put(traces)

    def put(self, traces: Iterable[Trace]) -> None:
        for trace in traces:
            if self.loss is not None:
                return
            try:
                self._put(trace)
                self._mind_the_disk()
            except (sqlite3.OperationalError, OSError) as error:
                self._give_up(str(error))

    def _put(self, trace: Trace) -> None:
        database = self._opened()
        digest = digest_of(trace.axis)
        key = trace.system, _encoded(trace.name), digest
        self.names.add(trace.name)
        database.execute("INSERT OR IGNORE INTO axes VALUES (?,?)", (digest, trace.axis))
        database.execute(_NOTE_FIRST, (*key, trace.start))
        for piece in trace.pieces():
            row = *key, piece.start, piece.stop, piece.rows.tobytes()
            database.execute("INSERT INTO pieces VALUES (?,?,?,?,?,?)", row)
        self._bytes += trace.rows.nbytes
        axes = self._first_two_axes(trace.system, trace.name)
        if len(axes) > 1:
            self._other_axes[trace.system, trace.name] = axes[1][0]

    def _opened(self) -> sqlite3.Connection:
        if self._database is None:
            self._database = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
            weakref.finalize(self, self._database.close)
            self._database.executescript(_SET_UP)
        return self._database

    def _mind_the_disk(self) -> None:
        if self._bytes - self._bytes_at_last_look < 1000 * MEMORY_KILOBYTES:
            return
        self._bytes_at_last_look = self._bytes
        if shutil.disk_usage(_temporary_folder()).free < LEAST_FREE_BYTES:
            self._give_up("the disk is nearly full")

    def _give_up(self, cause: str) -> None:
        if self._database is not None:
            self._database.close()
        self._database = None
        self._other_axes = {}
        self.loss = cause

    def _query(self, query: str, *values: Any) -> list[Any]:
        """Even reading may write to the disk, to make room in memory."""
        try:
            return [] if self._database is None else self._database.execute(query, values).fetchall()
        except sqlite3.OperationalError as error:
            self._give_up(str(error))
            return []

    def _rows_of(self, piece: int, count: int) -> list[Rows]:
        """One array, or none if the curves have been given up."""
        found = self._query("SELECT rows FROM pieces WHERE rowid = ?", piece)
        return [np.frombuffer(data).reshape(count, -1) for (data,) in found]

    def _first_two_axes(self, system: int, name: str) -> list[tuple[int, bytes]]:
        """Each with the earliest replication that has it."""
        return self._query(_FIRST_TWO_AXES, system, _encoded(name))

    def fault(self, used: Ints) -> OtherAxis | None:
        """The earliest among the replications that are `used` of each system."""
        faults = [(at, system, name) for (system, name), at in self._other_axes.items() if at < used[system]]
        if not faults:
            return None
        _, system, name = min(faults)
        first, (replication, axis) = self._first_two_axes(system, name)
        return OtherAxis(system, replication, name, axis, *first)

    def first_change(self, traces: Sequence[Trace]) -> OtherAxis | None:
        """The first of these traces whose `at` is not the one that is kept. None of them is put."""
        for trace in traces:
            for first_replication, axis in self._first_two_axes(trace.system, trace.name)[:1]:
                if axis != trace.axis:
                    return OtherAxis(
                        trace.system, trace.start, trace.name, trace.axis, first_replication, axis
                    )
        return None

    def axis(self, system: int, name: str, used: int) -> bytes | None:
        """None if the system's first `used` replications do not have the curve."""
        axes = self._first_two_axes(system, name)
        return axes[0][1] if axes and axes[0][0] < used else None

    def rows(self, system: int, name: str, axis: bytes, points: int, start: int, stop: int) -> Rows:
        """Those replications, with NaN in any that lacks the curve, or has another `at`."""
        rows = np.full((stop - start, points), np.nan)
        key = system, _encoded(name), digest_of(axis)
        for piece, first, end in self._query(_OVERLAPPING, *key, start - rows_in_piece(points), stop, start):
            low = max(first, start)
            high = min(end, stop)
            for stored in self._rows_of(piece, end - first):
                rows[low - start : high - start] = stored[low - first : high - first]
        return rows

    def traces(self) -> Iterator[Trace]:
        """All that it holds, in order of arrival."""
        axes = dict(self._query("SELECT digest, axis FROM axes"))
        pieces = self._query("SELECT rowid, system, start, stop, name, digest FROM pieces ORDER BY rowid")
        for piece, system, start, stop, name, digest in pieces:
            for rows in self._rows_of(piece, stop - start):
                yield Trace(system, start, name.decode(errors="surrogatepass"), axes[digest], rows)


def _encoded(name: str) -> bytes:
    """SQLite takes no text that is not valid Unicode."""
    return name.encode(errors="surrogatepass")


def _temporary_folder() -> str:
    """The one that SQLite picks for its temporary files."""
    folders = [os.environ.get("SQLITE_TMPDIR"), os.environ.get("TMPDIR"), "/var/tmp"]
    usable = (folder for folder in folders if folder and os.access(folder, os.W_OK | os.X_OK))
    return next(usable, None) or tempfile.gettempdir()
