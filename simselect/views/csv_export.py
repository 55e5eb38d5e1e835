"""A run's observations as CSV."""

import csv
import math
from typing import IO

import numpy as np

from orchestrator.archive import Archive
from simselect.data.column import FORMULA
from simselect.records import ResultRecord
from simselect.views.used_observations import used_observations
from workers.messages import BARE


def _inert(text: str) -> str:
    """With the apostrophe that keeps a spreadsheet from running it as a formula. Our reader takes it off."""
    return f"'{text}" if FORMULA.match(text) else text


def write_csv(archive: Archive, result: ResultRecord, file: IO[str]) -> None:
    writer, names = csv.writer(file), [system.name for system in result.systems]
    for system, columns in enumerate(used_observations(archive, result, np.arange(len(names)))):
        if system == 0:
            taken = {BARE: "value", "system": "system (metric)", "replication": "replication (metric)"}
            writer.writerow(["system", "replication", *(taken.get(name, _inert(name)) for name in columns)])
        name, rows = _inert(names[system]), zip(*(values.tolist() for values in columns.values()))
        writer.writerows(
            (name, j, *("" if math.isnan(value) else value for value in row)) for j, row in enumerate(rows)
        )
