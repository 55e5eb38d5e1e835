"""The values that `replicate` gives and `tell` takes. They are lists and dicts, which any pipeline can carry."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from simselect.pipeline.curve_values import curves_as_lists
from workers.messages import AREA, BARE, Columns
from workers.traces import Trace, without_checksums

BATCH_MEANS = "batch means"
BATCH_AREAS = "batch areas"
BEFORE_FAILURE = "before failure"
FAILURE = "failure"


@dataclass(frozen=True)
class Parts:
    """What some values consist of."""

    values: Any  # a sequence, or a mapping of metrics to sequences
    areas: Any  # the same for their area statistics, if they are a steady-state run's batch means
    failure: str | None  # the message, if the model failed in the replication after them


def values_from(
    columns: Columns, traces: Sequence[Trace], failure: str | None
) -> list[float] | dict[str, Any]:
    """`failure` is the message, if the model failed in the next replication."""
    means = {name: columns[name] for name in without_checksums(columns) if not name.startswith(AREA)}
    areas = {name.removeprefix(AREA): column for name, column in columns.items() if name.startswith(AREA)}
    values = _as_lists(means)
    if traces:
        metrics = values if isinstance(values, dict) else {}
        values = metrics | curves_as_lists(traces, count=len(next(iter(columns.values()))))
    if areas:
        values = {BATCH_MEANS: values, BATCH_AREAS: _as_lists(areas)}
    return values if failure is None else {BEFORE_FAILURE: values, FAILURE: failure}


def _as_lists(columns: Columns) -> list[float] | dict[str, Any]:
    lists = {name: column.tolist() for name, column in columns.items()}
    return lists.get(BARE, []) if lists.keys() <= {BARE} else lists


def parts_of(values: Any) -> Parts:
    failure = None
    if _has_just(values, BEFORE_FAILURE, FAILURE):
        failure = str(values[FAILURE])
        values = values[BEFORE_FAILURE]
    if _has_just(values, BATCH_MEANS, BATCH_AREAS):
        return Parts(values[BATCH_MEANS], values[BATCH_AREAS], failure)
    return Parts(values, None, failure)


def _has_just(values: Any, *keys: str) -> bool:
    return isinstance(values, dict) and values.keys() == set(keys)
