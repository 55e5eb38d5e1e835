"""A program that is launched for each replication."""

import os
import subprocess
import sys
import tempfile
from typing import IO, Any

from workers.models.programs import launching
from workers.models.programs.answers import Unreadable
from workers.models.programs.reading import Answer
from workers.models.programs.recipe import Recipe
from workers.models.programs.workplace import Workplace
from workers.platforms import end_family

TAIL_BYTES = 2**20  # read from the end of each of a program's outputs
MOST_SEARCHED_BYTES = 2**28  # the same, for patterns or a table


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
            is_searched = recipe.output is None and (recipe.metrics or recipe.reduce)
            printed = _tail(out, MOST_SEARCHED_BYTES if is_searched else TAIL_BYTES)
            is_cut = out.tell() > MOST_SEARCHED_BYTES
            errors = _tail(err, TAIL_BYTES)
        if status:
            problem = f"{launching.ending(status)}.{self._workplace.what_it_lacks()}"
            written = launching.decoded(self._workplace.written(values))
            raise launching.failure(arguments, problem, errors, printed, written)
        try:
            answer = self._read(printed, is_cut, values)
        except Unreadable as unreadable:
            logs = "" if recipe.output is None else printed
            raise launching.failure(arguments, unreadable, errors, logs) from None
        self.findings |= answer.findings
        lines = answer.logs if recipe.output is None else printed.splitlines()
        sys.stderr.write("".join(f"{line}\n" for line in lines) + errors)
        return answer.value

    def _read(self, printed: str, is_cut: bool, values: dict[str, Any]) -> Answer:
        recipe = self._recipe
        if recipe.output is not None:
            return recipe.read_file(self._workplace.read_output(values))
        if is_cut and recipe.reduce not in (None, "last"):
            raise Unreadable(
                f"printed over {MOST_SEARCHED_BYTES // 2**20} MiB, which is too much to reduce. Write it to a file, "
                "and name that as output."
            )
        return recipe.read(printed, "printed")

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
