"""All that a worker needs to run a `Command`, and to read its answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from workers.models.programs import answers
from workers.models.programs.launching import decoded
from workers.models.programs.placeholders import filled, on_one_line
from workers.models.programs.templates import Template
from workers.models.programs.workplace import Workplace


@dataclass(frozen=True)
class Recipe:
    arguments: tuple[str, ...]
    request: str | None
    templates: tuple[Template, ...]
    output: str | None
    metrics: Mapping[str, str] | None

    def arguments_for(self, values: Mapping[str, Any]) -> list[str]:
        return [filled(argument, values) for argument in self.arguments]

    def request_for(self, values: Mapping[str, Any]) -> str:
        return filled(self.request or "", values, on_one_line)

    def read(self, text: str, verb: str) -> tuple[Any, list[str]]:
        """The answer in a program's whole output, and the lines before it."""
        lines = text.strip().splitlines()
        if self.metrics:
            return answers.matched(self.metrics, text, verb), []
        if (found := answers.final_answer(lines)) is None:
            raise answers.no_answer(lines, verb)
        value, start = found
        return value, lines[:start]

    def read_file(self, workplace: Workplace, values: Mapping[str, Any]) -> tuple[Any, list[str]]:
        return self.read(decoded(workplace.read_output(values)), f"wrote to {self.output}")
