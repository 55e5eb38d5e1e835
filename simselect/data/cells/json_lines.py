"""Reads the cells of a JSON Lines file, which has an object for each row."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from simselect.data.cells.formats import not_read
from simselect.data.cells.frames import column_cells, record_columns
from simselect.data.cells.values import Cells
from workers.errors import InputError

_NOT_JSON = (ValueError, RecursionError)


def is_json(text: str) -> bool:
    """A table's header may start with a bracket too, as NetLogo's does."""
    return re.match(r'\s*(\{\s*["}]|\[\s*[{\[]|\[[-+.,\deE\s]*\]\s*$)', text) is not None


def read_json_lines(text: str, source: str, by: Sequence[str]) -> Cells:
    objects = _objects(text, source)
    if len(objects) == 1:
        (only,) = objects.values()
        if only and all(isinstance(value, dict) for value in only.values()):
            raise not_read(source, "nested JSON")
    records = [dict(_flattened(given, "", source)) for given in objects.values()]
    return column_cells(source, "JSON Lines", record_columns(records), by, list(objects))


def _objects(text: str, source: str) -> dict[int, dict[str, Any]]:
    """By the number of their lines. The file of a single run may spread its one object over several."""
    try:
        whole = json.loads(text)
    except _NOT_JSON:
        lines = enumerate(text.split("\n"), 1)
        return {number: _object(line, number, source) for number, line in lines if line.strip()}
    if not isinstance(whole, dict):
        raise not_read(source, "a JSON array")
    return {1: whole}


def _object(line: str, number: int, source: str) -> dict[str, Any]:
    try:
        found = json.loads(line)
    except _NOT_JSON:
        found = None
    if not isinstance(found, dict):
        raise InputError(
            f"{source}, row {number}: {line.strip()[:60]!r} is not a whole JSON object, as each line of JSON Lines "
            "must be. Correct the line, or delete it."
        )
    return found


def _flattened(given: dict[str, Any], prefix: str, source: str) -> Iterator[tuple[str, Any]]:
    """An inner object's keys are joined with a dot, as in a model's output."""
    for key, value in given.items():
        if isinstance(value, list):
            raise not_read(source, f"nested JSON, with a list under {prefix + key!r}")
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.", source)
        else:
            yield prefix + key, value
