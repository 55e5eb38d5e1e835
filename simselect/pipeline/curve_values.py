"""Curves among the values that `replicate` gives and `tell` takes.

Under a curve's name, `replicate` gives a list with a dict of `at` and `values` for each replication, or None.
"""

from collections.abc import Sequence
from typing import Any

from simselect.data.observations import columns_of
from workers.errors import InputError
from workers.messages import VALUE, Columns
from workers.models.output.curve import Curve, row_count
from workers.models.output.curve_parts import BadCurve
from workers.models.output.curve_rows import checksum_columns, traces_of_many
from workers.models.output.flattening import holds_curves, labelled
from workers.traces import Trace, places_of

AT = "at"
VALUES = "values"


def curves_as_lists(traces: Sequence[Trace], count: int) -> dict[str, list[Any]]:
    """For traces that are numbered from 0, among `count` replications."""
    lists: dict[str, list[Any]] = {}
    for trace in traces:
        at = places_of(trace.axis)
        items = lists.setdefault(trace.name, [None] * count)
        items[trace.start : trace.stop] = [{AT: at, VALUES: row} for row in trace.rows.tolist()]
    return lists


def columns_and_traces(system: str, start: int, values: Any) -> tuple[Columns, list[Trace]]:
    """Of what `tell` is given. The traces are numbered from 0."""
    is_labelled = getattr(values, "ndim", None) != 1
    entries = (labelled(values) if is_labelled else None) or [(VALUE, values)]
    curves = {name: found for name, given in entries if holds_curves(found := _with_curves(given))}
    if not curves:
        return columns_of(system, values), []
    metrics = {name: given for name, given in entries if name not in curves}
    columns = columns_of(system, metrics) if metrics else {}
    first = next(iter((columns or curves).values()))
    count = row_count(first) if isinstance(first, Curve) else len(first)
    try:
        traces = traces_of_many(curves, count)
    except BadCurve as fault:
        raise InputError(f"In the values for system {system!r}, from replication {start}, {fault}") from None
    return columns | checksum_columns(traces, count), traces


def _with_curves(given: Any) -> Any:
    """A `Curve` in place of each dict that `replicate` made of one. Anything else stays as it is."""
    if getattr(given, "dtype", None) == "O":  # such as a DataFrame's column
        given = list(given)
    if type(given) is not list or not _is_plain_curve(
        next((item for item in given if item is not None), None)
    ):
        return given
    return [Curve(item[VALUES], item[AT]) if _is_plain_curve(item) else item for item in given]


def _is_plain_curve(item: Any) -> bool:
    return isinstance(item, dict) and item.keys() == {AT, VALUES}
