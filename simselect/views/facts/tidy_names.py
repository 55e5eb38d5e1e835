"""A record as it is shown: with density=0.35 for density=0.35000000000000003, and #17 for a very long name."""

from dataclasses import replace
from typing import Any

from procedures.core.float_noise import tidied
from simselect.views.facts.numbered_names import Record, with_numbered_names

# The fields that hold names, or sentences with names in them.
_OF_RECORD = ("selected", "leader", "baseline", "guarantee", "survivors", "chosen", "subset", "warnings")
_OF_ROWS = {
    "systems": ("name", "eliminated_by", "against", "outcome"),
    "estimates": ("system", "baseline"),
    "curves": ("system", "baseline"),
    "influence": ("system", "baseline"),
    "pairs": ("a", "b"),
}


def with_tidy_names(record: Record) -> Record:
    return with_numbered_names(_without_noise(record))


def _without_noise(record: Record) -> Record:
    """The record itself if no name has noise, or if only noise tells two names apart."""
    names = [system.name for system in record.systems]
    tidy = list(map(tidied, names))
    if tidy == names or len(set(tidy)) < len(names):
        return record
    fields = dict(record)
    changes = {key: _tidy(fields[key]) for key in _OF_RECORD if key in fields}
    for key, row_fields in _OF_ROWS.items():
        if key in fields:
            changes[key] = [_tidy_row(row, row_fields) for row in fields[key]]
    return record.model_copy(update=changes)  # type: ignore[return-value]


def _tidy(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(tidied, value))
    return tidied(value) if isinstance(value, str) else value


def _tidy_row(row: Any, keys: tuple[str, ...]) -> Any:
    changes = {}
    for key in keys:
        text = getattr(row, key, None)
        if text and (tidy := tidied(text)) != text:
            changes[key] = tidy
    return replace(row, **changes) if changes else row
