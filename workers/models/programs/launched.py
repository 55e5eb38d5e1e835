"""A program that is launched for each replication."""

import os
import subprocess
import sys
import tempfile
from typing import IO, Any

from workers.models.programs import launching
from workers.models.programs.answers import Unreadable, number_in
from workers.models.programs.recipe import Recipe
from workers.models.programs.workplace import Workplace
from workers.platforms import end_family

TAIL_BYTES = 2**20  # read from the end of each of a program's outputs
MOST_SEARCHED_BYTES = 2**28  # the same, when patterns are looked for
SEVERAL_NUMBERS = (
    "The program's output ends with several lines that each hold a number, and only the last is used. One launch is "
    "one replication. If the others are results too, print them as one JSON object, or launch it for each."
)


class Launched:
    def __init__(self, recipe: Recipe) -> None:
        self.findings: dict[str, str] = {}
        self._recipe = recipe
        self._workplace = Workplace(recipe.templates, recipe.output)

    def answer(self, values: dict[str, Any]) -> Any:
        recipe = self._recipe
        arguments = recipe.arguments_for(values)
        self._workplace.prepare(values)
        # Files, not pipes: a child that outlives the program would hold a pipe open.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            status = self._run(arguments, out, err)
            printed = _tail(out, MOST_SEARCHED_BYTES if recipe.metrics else TAIL_BYTES)
            errors = _tail(err, TAIL_BYTES)
        if status:
            raise launching.failure(arguments, f"{launching.ending(status)}.", errors)
        try:
            if recipe.output is None:
                value, before = recipe.read(printed, "printed")
                logs = before
            else:
                value, before = recipe.read_file(self._workplace, values)
                logs = printed.splitlines()
        except Unreadable as problem:
            raise launching.failure(arguments, str(problem), errors) from None
        if before and isinstance(value, float) and number_in(before[-1]) is not None:
            self.findings["several numbers"] = SEVERAL_NUMBERS
        sys.stderr.write("".join(f"{line}\n" for line in logs) + errors)
        return value

    def _run(self, arguments: list[str], out: IO[bytes], err: IO[bytes]) -> int:
        watchdog = self._workplace.watchdog
        program = launching.start(
            arguments, self._workplace.folder, stdin=subprocess.DEVNULL, stdout=out, stderr=err
        )
        with watchdog.watching(-program.pid):
            try:
                return program.wait()
            finally:
                end_family(program)

    def close(self) -> None:
        self._workplace.close()


def _tail(file: IO[bytes], size: int) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - size))
    return launching.decoded(file.read())
