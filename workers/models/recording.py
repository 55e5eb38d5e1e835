"""Output that already exists, as a model whose replications are looked up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from workers.messages import Columns, Job
from workers.models.model import Model, Sampler
from workers.models.output import Output


@dataclass(frozen=True)
class Recording(Model, Sampler):
    columns: list[Columns]  # for each of a call's systems
    key: str
    function: Any = None

    uses_globals = False

    @property
    def supply(self) -> list[int]:
        return [len(columns[self.key]) for columns in self.columns]

    def shape(self) -> dict[str, int]:
        return {"recorded": 1}

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        """Parameters only describe these systems."""

    def sampler(self, job: Job, resident: int) -> Sampler:
        return self

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        output.extend({name: values[start:stop] for name, values in self.columns[system].items()}, self.key)
