"""A model's curves as they travel: from a worker to the driver, into a run folder, and out of it again."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

# After a curve's name, this names a column that is no metric. It has one number for each replication that gave the
# curve. So the checks can compare curves as they compare metrics, and output that has only curves still has a column.
CHECKSUM = " (checksum of the Curve)"
MOST_VALUES_IN_PIECE = 2**17  # of a trace as it is stored: 1 MB

_NUMBERS = b"n"
_TEXT = b"t"

Place = int | float | str  # one item of a curve's `at`
Rows = NDArray[np.float64]  # a row for each replication, and a column for each point


@dataclass(frozen=True)
class Trace:
    """One curve in consecutive replications of one system, which all have the same `at`. A missing point is NaN."""

    system: int
    start: int
    name: str
    axis: bytes  # its `at`, as `axis_of` gives it
    rows: Rows

    @property
    def stop(self) -> int:
        return self.start + len(self.rows)

    def between(self, start: int, stop: int) -> "Trace":
        """The part that lies in these replications. It may have no rows."""
        first = max(start, self.start)
        return replace(self, start=first, rows=self.rows[first - self.start : max(stop - self.start, 0)])

    def pieces(self) -> Iterator["Trace"]:
        """The same replications, in parts that are small enough to store and to read one at a time."""
        size = rows_in_piece(self.rows.shape[1])
        for start in range(self.start, self.stop, size):
            yield self.between(start, start + size)


def rows_in_piece(points: int) -> int:
    return max(MOST_VALUES_IN_PIECE // points, 1)


def axis_of(places: NDArray[np.float64] | Sequence[str]) -> bytes:
    """A curve's `at` as bytes, which are equal if the places are. Run folders store them."""
    if isinstance(places, np.ndarray):
        return _NUMBERS + (places + 0.0).astype("<f8", copy=False).tobytes()
    return _TEXT + json.dumps(places).encode()


def places_of(axis: bytes) -> list[Place]:
    """The reverse of `axis_of`. Numbers are ints if all of them are whole."""
    if axis.startswith(_TEXT):
        return json.loads(axis[1:])
    numbers = np.frombuffer(axis[1:], "<f8")
    are_whole = ((numbers % 1 == 0) & (np.abs(numbers) < 2**53)).all()
    return numbers.astype(np.int64).tolist() if are_whole else numbers.tolist()


def digest_of(axis: bytes) -> bytes:
    """A short key for an axis, so that it is stored once."""
    return hashlib.blake2b(axis, digest_size=16).digest()


def is_checksum(column: str) -> bool:
    return column.endswith(CHECKSUM)


def without_checksums(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if not name.endswith(CHECKSUM)]


def checksums(rows: Rows) -> NDArray[np.float64]:
    """One for each row. No terms cancel, so rounding stays small; and a curve of counts gives a whole number."""
    values = np.where(np.isnan(rows), 0, rows)
    return ((2 * np.abs(values) + values) * np.arange(1, rows.shape[1] + 1)).sum(axis=1)
