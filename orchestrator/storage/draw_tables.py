"""A run folder's uncertain inputs, and the draws that could not be made again without the user's own objects."""

import json
import sqlite3
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from procedures.stats.tally import Ints
from workers.messages import Report
from workers.models.uncertain.drawing import Uncertain
from workers.models.uncertain.sources import Drawn

FASTEST_COMPRESSION = 1  # zlib's level
UNCERTAIN = "CREATE TABLE IF NOT EXISTS uncertain (id INTEGER PRIMARY KEY, sources BLOB NOT NULL)"
DRAWS = """CREATE TABLE IF NOT EXISTS draws (inputs TEXT NOT NULL, segments BLOB NOT NULL, drawn BLOB NOT NULL,
    checksum INTEGER NOT NULL)"""
DRAWS_PER_READ = 256  # rows: few, because a live run cannot commit while we read

Statement = tuple[str, list[tuple[Any, ...]]]


def statements_of_inputs(uncertain: Uncertain) -> list[Statement]:
    """The one row is written by every call, which may give the same inputs in another order."""
    packed = zlib.compress(json.dumps(uncertain.stored()).encode(), FASTEST_COMPRESSION)
    return [(UNCERTAIN, []), (DRAWS, []), ("INSERT OR REPLACE INTO uncertain VALUES (1,?)", [(packed,)])]


def statement_of_draws(report: Report, numbers: Ints) -> Statement:
    """`numbers` are the folder's for the call's systems."""
    segments = np.array(report.segments, "<i8")
    segments[:, 0] = numbers[segments[:, 0]]
    drawn = np.array(list(report.own_draws.values()), "<f8")
    data = json.dumps(list(report.own_draws)), segments.tobytes(), drawn.tobytes()
    return "INSERT INTO draws VALUES (?,?,?,?)", [(*data, _checksum(*data))]


def stored_inputs(connection: sqlite3.Connection) -> Uncertain | None:
    ((packed,),) = connection.execute("SELECT sources FROM uncertain").fetchall()
    return Uncertain.from_stored(json.loads(zlib.decompress(packed)))


def fill_in_draws(connection: sqlite3.Connection, wanted: Mapping[int, Drawn]) -> None:
    """`wanted` has an array for each input, by the folder's number for the system."""
    (last,) = connection.execute("SELECT ifnull(max(rowid), 0) FROM draws").fetchone()
    for after in range(0, last, DRAWS_PER_READ):
        query = "SELECT * FROM draws WHERE rowid > ? AND rowid <= ?"
        for *data, checksum in connection.execute(query, (after, after + DRAWS_PER_READ)).fetchall():
            if _checksum(*data) != checksum:
                raise ValueError("some draws fail their checksum")
            _fill_in(wanted, *data)


def _fill_in(wanted: Mapping[int, Drawn], inputs: str, segments: bytes, drawn: bytes) -> None:
    names = json.loads(inputs)
    columns = dict(zip(names, np.frombuffer(drawn, "<f8").reshape(len(names), -1)))
    at = 0
    for system, start, count in np.frombuffer(segments, "<i8").reshape(-1, 3).tolist():
        for name, values in wanted.get(system, {}).items():
            places = values[start : start + count]
            places[:] = columns[name][at : at + len(places)]
        at += count


def _checksum(inputs: str, segments: bytes, drawn: bytes) -> int:
    return zlib.crc32(inputs.encode() + segments + drawn)
