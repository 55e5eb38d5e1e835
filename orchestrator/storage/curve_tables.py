"""The tables in which a run folder keeps curves. docs/develop/format.md describes them."""

import json
import sqlite3
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from procedures.stats.tally import Ints
from workers.traces import Trace, digest_of

_CREATION = [
    "CREATE TABLE IF NOT EXISTS curve_axes (digest BLOB PRIMARY KEY, axis BLOB NOT NULL)",
    """CREATE TABLE IF NOT EXISTS curves (id INTEGER PRIMARY KEY, chunk INTEGER NOT NULL, system INTEGER NOT NULL,
        start INTEGER NOT NULL, count INTEGER NOT NULL, name TEXT NOT NULL, digest BLOB NOT NULL,
        checksum INTEGER NOT NULL, points BLOB NOT NULL)""",
    "CREATE INDEX IF NOT EXISTS curves_by_chunk ON curves (chunk)",
]
_OF_CHUNK = """SELECT id, system, start, count, name, digest, axis, checksum, points
    FROM curves LEFT JOIN curve_axes USING (digest) WHERE chunk = ? ORDER BY id"""
_AXES_IN_ORDER = """SELECT system, name, digest, chunk, start FROM curves
    WHERE chunk <= ? AND (system, name) IN (
        SELECT system, name FROM curves GROUP BY system, name HAVING min(digest) != max(digest))
    ORDER BY start, id"""


def statements(traces: Sequence[Trace], systems: Ints) -> list[tuple[str, list[tuple[Any, ...]]]]:
    """They must directly follow the insertion of their chunk. `systems` are the folder's numbers."""
    digests = {trace.axis: digest_of(trace.axis) for trace in traces}
    rows = []
    for piece in (piece for trace in traces for piece in trace.pieces()):
        points = piece.rows.astype("<f8", copy=False).tobytes()
        key = systems.item(piece.system), piece.start, len(piece.rows), json.dumps(piece.name)
        rows.append((*key, digests[piece.axis], _checksum(key, points), points))
    return [
        *((creation, []) for creation in _CREATION),
        (
            "INSERT OR IGNORE INTO curve_axes VALUES (?,?)",
            [(digest, axis) for axis, digest in digests.items()],
        ),
        ("INSERT INTO curves VALUES (NULL,(SELECT max(id) FROM chunks),?,?,?,?,?,?,?)", rows),
    ]


def _checksum(key: tuple[int, int, int, str], points: bytes) -> int:
    *numbers, name = key
    return zlib.crc32(points, zlib.crc32(name.encode(), zlib.crc32(np.array(numbers, "<i8").tobytes())))


def traces_of_chunk(connection: sqlite3.Connection, chunk: int, places: Ints) -> list[Trace]:
    """With each system numbered by `places`. A ValueError means damage."""
    traces = []
    for number, system, start, count, name, digest, axis, stored, points in connection.execute(
        _OF_CHUNK, (chunk,)
    ):
        if (
            axis is None
            or digest_of(axis) != digest
            or _checksum((system, start, count, name), points) != stored
        ):
            raise ValueError(f"curve {number} fails its checksum")
        rows = np.frombuffer(points, "<f8").reshape(count, -1)
        traces.append(Trace(places.item(system), start, json.loads(name), axis, rows))
    return traces


def with_other_axes(connection: sqlite3.Connection, last_chunk: int) -> dict[int, list[tuple[int, int]]]:
    """By chunk: each system and replication at which a curve's `at` is not that of the system's earliest."""
    earliest: dict[tuple[int, str], bytes] = {}
    found: dict[int, list[tuple[int, int]]] = {}
    for system, name, digest, chunk, start in connection.execute(_AXES_IN_ORDER, (last_chunk,)):
        if earliest.setdefault((system, name), digest) != digest:
            found.setdefault(chunk, []).append((system, start))
    return found
