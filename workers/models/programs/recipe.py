"""All that a worker needs to run a `Command`, and to read its answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workers.models.programs.launching import decoded
from workers.models.programs.placeholders import filled, on_one_line
from workers.models.programs.reading import Answer, answer_in
from workers.models.programs.templates import Template
from workers.reducing import Reduce

TABLE_NEEDS_OUTPUT = (
    "Nothing would show where a kept program's table ends. Write it to a file, name that as output, and print 'done'. "
    "Set reduce if it has several rows."
)


@dataclass(frozen=True)
class Recipe:
    arguments: tuple[str, ...]
    request: str | None
    templates: tuple[Template, ...]
    output: str | None
    metrics: Mapping[str, str] | None
    reduce: Reduce | None

    def arguments_for(self, values: Mapping[str, Any]) -> list[str]:
        return [filled(argument, values) for argument in self.arguments]

    def request_for(self, values: Mapping[str, Any]) -> str:
        return filled(self.request or "", values, on_one_line)

    @property
    def prints_matches(self) -> bool:
        return bool(self.metrics) and self.output is None

    def read(self, text: str, verb: str) -> Answer:
        return answer_in(text, verb, self.metrics, self.reduce)

    def read_file(self, data: bytes) -> Answer:
        return self.read(decoded(data), f"wrote to {self.output}")
