"""Output that already exists, as a model whose replications are looked up."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from workers.inspection.seeding import Seeding
from workers.messages import Columns, Job, Needed
from workers.models.model import Model, Sampler
from workers.models.output.columns import Output, needed_keys, usable_rows


@dataclass(frozen=True)
class Recording(Model, Sampler):
    columns: list[Columns]  # for each of a call's systems
    needed: Needed
    findings: Mapping[str, str]  # of the reading
    function: Any = None

    @cached_property
    def supply(self) -> list[int]:
        """It ends with a system's first unusable replication, which is an error once it is needed."""
        rows = (usable_rows(columns, needed_keys(list(columns), self.needed)) for columns in self.columns)
        return [len(usable) if usable.all() else int(usable.argmin()) + 1 for usable in rows]

    def shape(self) -> dict[str, int]:
        return {"recorded": 1}

    def reading(self) -> dict[str, str]:
        return dict(self.findings)

    def check(self, names: Iterable[str], parameters: Iterable[Mapping[str, Any]]) -> None:
        """Parameters only describe these systems."""

    def takes(self, key: str) -> bool:
        return True

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return self

    def fill(self, system: int, start: int, stop: int, output: Output, deadline: float) -> None:
        output.extend({name: values[start:stop] for name, values in self.columns[system].items()})

    def again(self, system: int, replication: int, key: bytes, output: Output) -> None:
        self.fill(system, replication, replication + 1, output, 0)
