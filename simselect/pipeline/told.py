"""Checks what `tell` is given, and turns it into columns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from orchestrator.metrics import Metrics
from procedures.stats.tally import Floats
from simselect.data.observations import columns_of, refuse_unusable
from simselect.pipeline.curve_values import columns_and_traces
from simselect.pipeline.values import Parts, parts_of
from workers.errors import InputError
from workers.messages import AREA, BARE, Columns, Segment
from workers.models.output.columns import unusable, usable_rows
from workers.traces import Trace

Log = list[tuple[Segment, Columns]]  # all that a phase was told, in order


@dataclass(frozen=True)
class Told:
    """Some replications of one system, with finite values of the metrics that are needed."""

    count: int
    columns: Columns
    are_batches: bool  # whether they are known to be a steady-state run's batch means
    has_failed: bool  # whether the model failed in the replication after them
    traces: list[Trace]  # its curves, numbered from 0


def checked(system: str, start: int, values: Any, metrics: Metrics) -> Told:
    parts = parts_of(values)
    columns, traces = columns_and_traces(system, start, parts.values)
    count = len(next(iter(columns.values())))
    if count:
        columns = _with_areas(system, columns, parts, metrics) if metrics.areas else columns
        keys = metrics.keys(columns)
        if metrics.areas:
            keys.append(AREA + keys[0])
        for key in keys:
            refuse_unusable(system, start, columns[key])
    return Told(count, columns, parts.areas is not None, parts.failure is not None, traces)


def up_to_failure(system: str, start: int, values: Any, metrics: Metrics) -> tuple[Told, str | None]:
    """The replications before the first that lacks a finite number, and the cause of the failure, if there is one."""
    parts = parts_of(values)
    columns, _ = columns_and_traces(system, start, parts.values)
    count = len(next(iter(columns.values())))
    # A lone NaN may stand in place of a mapping.
    is_lone_failure = BARE in columns and not usable_rows(columns, [BARE])[:1].all()
    keys = [BARE] if is_lone_failure else metrics.keys(columns) if count else []
    usable = usable_rows(columns, keys)
    cause = parts.failure
    if not usable.all():
        count = int(usable.argmin())
        key = next(key for key in keys if not usable_rows(columns, [key])[count])
        cause = unusable(columns[key][count], key).finding
    kept = {name: column[:count] for name, column in columns.items()}
    return Told(count, kept, parts.areas is not None, cause is not None, []), cause


def _with_areas(system: str, columns: Columns, parts: Parts, metrics: Metrics) -> Columns:
    """With the area statistics of the compared metric."""
    if parts.areas is None and "area" not in columns:
        raise InputError(
            "values has no 'area', but this estimator needs each batch's area statistic there. With replicate, the "
            "model must be a SteadyState."
        )
    if parts.areas is None:
        areas = columns.pop("area")
        return columns | {AREA + metrics.keys(columns)[0]: areas}
    compared = metrics.keys(columns)[0]
    return columns | {AREA + compared: _areas_of_batches(system, parts, compared)}


def _areas_of_batches(system: str, parts: Parts, metric: str) -> Floats:
    areas = columns_of(system, parts.areas).get(metric)
    if areas is None or np.isnan(areas).all():
        raise InputError(
            f"The batches of system {system!r} have no area statistic, which this estimator needs. Give the "
            "SteadyState a batch of 2 or more."
        )
    return areas
