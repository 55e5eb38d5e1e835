"""Collects the curves of a chunk's replications."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workers.messages import Columns, Segment
from workers.models.output.curve import Curve, axis_and_rows
from workers.models.output.curve_parts import BadCurve
from workers.traces import CHECKSUM, Rows, Trace, checksums

UNPLACED = -1  # a trace's system, while its `start` is only a place among some replications


def traces_of_one(curves: Mapping[str, Curve]) -> list[Trace]:
    """From one replication's curves, by name."""
    return [_trace(name, curve, None) for name, curve in curves.items()]


def traces_of_many(curves: Mapping[str, Any], size: int) -> list[Trace]:
    """From `size` replications. Each name has a `Curve` of that many rows, or a list of that many items."""
    collected = CurveRows()
    for name, given in curves.items():
        if isinstance(given, Curve):
            collected.add([_trace(name, given, size)], 0)
            continue
        if len(given) != size or not all(isinstance(item, Curve | None) for item in given):
            raise BadCurve(
                f"the curve {name!r} is a list of {len(given):,} items, but must have a Curve, or None, for each of "
                f"{size:,} replications."
            )
        for place, curve in enumerate(given):
            if curve is not None:
                collected.add([_trace(name, curve, None, f", in item {place} of its list,")], place)
    return collected.traces()


def _trace(name: str, curve: Curve, size: int | None, where: str = "") -> Trace:
    try:
        return Trace(UNPLACED, 0, name, *axis_and_rows(curve, size))
    except BadCurve as fault:
        raise BadCurve(f"the curve {name!r}{where} {fault}") from None


def checksum_columns(traces: Sequence[Trace], size: int) -> Columns:
    """For `size` replications, with NaN in those that lack the curve."""
    columns = {name + CHECKSUM: np.full(size, np.nan) for name in dict.fromkeys(one.name for one in traces)}
    for trace in traces:
        for piece in trace.pieces():
            columns[piece.name + CHECKSUM][piece.start : piece.stop] = checksums(piece.rows)
    return columns


def moved(traces: Sequence[Trace], start: int, stop: int, to: int, system: int = UNPLACED) -> list[Trace]:
    """What the traces have from `start` up to `stop`, numbered from `to`."""
    parts = [trace.between(start, stop) for trace in traces if trace.start < stop and start < trace.stop]
    return [replace(part, system=system, start=part.start - start + to) for part in parts]


def placed(traces: Sequence[Trace], segments: Sequence[Segment]) -> list[Trace]:
    """Give their systems and replications to traces that are numbered along these segments, end to end."""
    if not traces:
        return []
    ends = np.cumsum([count for _, _, count in segments])
    found = []
    for trace in traces:
        first, last = np.searchsorted(ends, [trace.start, trace.stop - 1], "right").tolist()
        for (system, start, count), end in zip(segments[first : last + 1], ends[first : last + 1].tolist()):
            found += moved([trace], end - count, end, start, system)
    return found


@dataclass
class _Stretch:
    """One curve's rows in consecutive replications with one `at`."""

    start: int
    stop: int
    axis: bytes
    parts: list[Rows]


class CurveRows:
    """Joins the rows of consecutive replications, so that a chunk sends few arrays, and each `at` once."""

    def __init__(self) -> None:
        self.values = 0  # that it holds
        self._stretches: dict[str, list[_Stretch]] = {}

    def add(self, traces: Sequence[Trace], offset: int) -> None:
        """Each trace's replications come `offset` later here."""
        for trace in traces:
            start = offset + trace.start
            stretches = self._stretches.setdefault(trace.name, [])
            if not stretches or stretches[-1].stop != start or stretches[-1].axis != trace.axis:
                stretches.append(_Stretch(start, start, trace.axis, []))
            stretches[-1].parts.append(trace.rows)
            stretches[-1].stop += len(trace.rows)
            self.values += trace.rows.size

    def traces(self) -> list[Trace]:
        return list(self._joined())

    def _joined(self) -> Iterator[Trace]:
        for name, stretches in self._stretches.items():
            for stretch in stretches:
                rows = stretch.parts[0] if len(stretch.parts) == 1 else np.concatenate(stretch.parts)
                yield Trace(UNPLACED, stretch.start, name, stretch.axis, rows)
