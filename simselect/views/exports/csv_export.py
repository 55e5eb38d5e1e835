"""A run's observations, its estimates and its curves, as CSV."""

import csv
import json
import math
from dataclasses import fields
from operator import attrgetter
from typing import IO, Any, TypeVar

from orchestrator.storage.archive import FolderReader
from simselect.data.tables.column import FORMULA
from simselect.records import CurvePoint, Estimate, ResultRecord
from simselect.views.exports.input_columns import draws_in_folder, input_columns
from simselect.views.exports.used_observations import headings, used_observations

Record = TypeVar("Record", Estimate, CurvePoint)


def _inert(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula. Our reader takes it off."""
    return f"'{text}" if FORMULA.match(text) else text


def _cell(drawn: Any) -> Any:
    if isinstance(drawn, list | dict):
        return json.dumps(drawn)
    return _inert(drawn) if isinstance(drawn, str) else drawn


def write_csv(archive: FolderReader, result: ResultRecord, file: IO[str]) -> None:
    writer = csv.writer(file)
    columns = used_observations(archive, result)
    header = ["system", "replication", *headings(columns)]
    inputs = input_columns(draws_in_folder(archive, result), result, header)
    writer.writerow(map(_inert, [*header, *inputs]))
    start = 0
    for system in result.systems:
        name = _inert(system.name)
        rows = zip(*(values[start : start + system.n].tolist() for values in columns.values()))
        drawn = [values[start : start + system.n].tolist() for values in inputs.values()]
        for replication, row in enumerate(rows):
            cells = ["" if math.isnan(value) else value for value in row]
            writer.writerow([name, replication, *cells, *(_cell(values[replication]) for values in drawn)])
        start += system.n


def write_records(kind: type[Record], records: list[Record], file: IO[str]) -> None:
    """A row for each, under the names of that kind's fields."""
    writer = csv.writer(file)
    names = [field.name for field in fields(kind)]
    writer.writerow(names)
    for cells in map(attrgetter(*names), records):
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in cells)
