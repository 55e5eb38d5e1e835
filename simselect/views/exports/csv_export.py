"""A run's observations, its estimates and its curves, as CSV."""

import csv
import math
from dataclasses import fields
from operator import attrgetter
from typing import IO, TypeVar

from orchestrator.storage.archive import FolderReader
from simselect.data.tables.column import FORMULA
from simselect.records import CurvePoint, Estimate, ResultRecord
from simselect.views.exports.used_observations import headings, used_observations

Record = TypeVar("Record", Estimate, CurvePoint)


def _inert(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula. Our reader takes it off."""
    return f"'{text}" if FORMULA.match(text) else text


def write_csv(archive: FolderReader, result: ResultRecord, file: IO[str]) -> None:
    writer = csv.writer(file)
    columns = used_observations(archive, result)
    writer.writerow(["system", "replication", *map(_inert, headings(columns))])
    start = 0
    for system in result.systems:
        name = _inert(system.name)
        rows = zip(*(values[start : start + system.n].tolist() for values in columns.values()))
        for replication, row in enumerate(rows):
            cells = ["" if math.isnan(value) else value for value in row]
            writer.writerow([name, replication, *cells])
        start += system.n


def write_records(kind: type[Record], records: list[Record], file: IO[str]) -> None:
    """A row for each, under the names of that kind's fields."""
    writer = csv.writer(file)
    names = [field.name for field in fields(kind)]
    writer.writerow(names)
    for cells in map(attrgetter(*names), records):
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in cells)
