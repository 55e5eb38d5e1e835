"""Output that already exists: each system's replications, by metric."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.tally import Floats
from simselect.systems import distinct
from workers.errors import InputError
from workers.messages import Columns
from workers.output import LARGEST, BadOutput, by_metric, compared, numbers


@dataclass(frozen=True)
class Observations:
    systems: dict[str, Columns]

    def key(self, metric: str | None) -> str:
        keys = dict.fromkeys(key for columns in self.systems.values() for key in columns)
        try:
            return compared(list(keys), metric)
        except BadOutput as error:
            raise InputError(str(error)) from None

    def compared(self, metric: str | None) -> dict[str, Floats]:
        key = self.key(metric)
        for name, columns in self.systems.items():
            if key not in columns:
                raise InputError(f"System {name!r} has no values for {key!r}. Give every system that metric.")
            refuse_unusable(name, 0, columns[key])
        return {name: columns[key] for name, columns in self.systems.items()}


def read_observations(source: Any) -> Observations:
    if not hasattr(source, "items") or not len(source):
        raise InputError(
            f"The data is {source!r:.100}, but it must be a mapping of each system's name to its values."
        )
    names = distinct([str(name) for name, _ in source.items()])
    return Observations({name: columns_of(name, values) for name, (_, values) in zip(names, source.items())})


def columns_of(system: str, values: Any) -> Columns:
    """From a sequence of numbers, or a mapping of metrics to such sequences."""
    if getattr(values, "ndim", None) == 1:  # A pandas Series here holds replications, not metrics.
        values = np.asarray(values)
    columns = {key: numbers(given) for key, given in by_metric(values).items()}
    if len({column.shape for column in columns.values()}) != 1 or any(c.ndim != 1 for c in columns.values()):
        raise InputError(
            f"values = {values!r:.100} for system {system!r}, but it must be a sequence of numbers, or a "
            "mapping of metrics to such sequences, all of one length."
        )
    return columns


def refuse_unusable(system: str, start: int, values: Floats) -> None:
    if not (usable := np.abs(values) < LARGEST).all():
        raise InputError(
            f"Replication {start + int(usable.argmin())} of system {system!r} is not a finite number. Leaving "
            "it out would bias the result, so run it again, or make the model return a number there."
        )
