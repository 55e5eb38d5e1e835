"""Command models: a program in any language, run once for each replication."""

import contextlib
import difflib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np

from workers.errors import InputError
from workers.inspection.seeding import Seeding
from workers.messages import Job
from workers.models.function import FunctionSampler
from workers.models.model import Model, Sampler
from workers.models.output.columns import BadOutput
from workers.platforms import command_line, end_family
from workers.processes import Watchdog

TAIL = 2**20  # bytes read from the end of each of a program's outputs
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_NEARLY_PLACEHOLDER = re.compile(r"(?<!\$)\{(\s*\w+\s*)\}")  # ${word} is a shell's


@dataclass(frozen=True)
class Command(Model):
    """A program that is run once for each replication, without a shell.

    The last line that the program prints is a number, or a JSON object of numbers.

    Args:
        arguments: The program, and then each of its arguments. `{name}` is replaced where it names a parameter,
            `seed` or `replication`; other braces stay.

    Example:
        simselect.Command(["./sim", "--seed", "{seed}", "--beds", "{beds}"])
    """

    arguments: Sequence[str | os.PathLike[str]]

    def __post_init__(self) -> None:
        given = self.arguments
        if (
            not isinstance(given, list | tuple)
            or not given
            or not all(isinstance(a, str | os.PathLike) for a in given)
        ):
            raise InputError(
                f"command = {given!r:.200}, but it must be a list of texts, one for each argument, as no shell "
                "splits it: ['./sim', '--seed', '{seed}']."
            )
        object.__setattr__(self, "arguments", tuple(map(os.fspath, given)))

    @property
    def function(self) -> "Program":
        return Program(list(map(str, self.arguments)))

    def files(self) -> list[str]:
        program, *rest = map(str, self.arguments)
        return [program if os.path.dirname(program) else shutil.which(program) or program, *rest]

    def parameter_names(self) -> list[str]:
        return [key for argument in self.arguments for key in _PLACEHOLDER.findall(str(argument))]

    def takes(self, key: str) -> bool:
        return key in self.parameter_names()

    def may_vary_without_seed(self) -> bool:
        return self.takes("replication")

    def check_keys(self, keys: Iterable[str], system: str) -> None:
        if unused := [key for key in keys if not self.takes(key)]:
            slip = next((word for word, meant in self._slips(keys).items() if meant == unused[0]), None)
            raise InputError(
                f"System {system!r} has the parameter {unused[0]!r}, which the command does not take. Put "
                f"{{{unused[0]}}} in one of its arguments, or remove the parameter."
                + (f" Is {{{slip}}} a slip for it?" if slip else "")
            )

    def _slips(self, keys: Iterable[str]) -> dict[str, str]:
        """The words in braces that are nearly placeholders, and what each may mean."""
        known = {key.lower(): key for key in (*dict.fromkeys(keys), "seed", "replication")}
        words = (word for argument in self.arguments for word in _NEARLY_PLACEHOLDER.findall(str(argument)))
        found = {}
        for word in (word for word in words if word not in known.values()):
            typed = word.strip().lower()
            near = difflib.get_close_matches(typed, known, n=1, cutoff=0.7)
            near += [
                key
                for key in known
                if len(typed) > 2 and (key.startswith(typed) or typed.endswith(f"_{key}"))
            ]
            if near:
                found[word] = known[near[0]]
        return found

    def cautions(self, keys: Iterable[str]) -> dict[str, str]:
        return {
            f"placeholder {word}": f"The command has {{{word}}}, which is no placeholder, so it reaches the program as "
            f"text. Did you mean {{{meant}}}?"
            for word, meant in self._slips(keys).items()
        }

    def sampler(self, job: Job, resident: int, seeding: Seeding) -> Sampler:
        return FunctionSampler(self.function, job, seeding)


class Program:
    def __init__(self, template: list[str]) -> None:
        self.template = template
        self._watchdog: Watchdog | None = None

    def __call__(self, /, rng: object, seed: int, replication: int, **parameters: Any) -> Any:
        values = {key: _plain(value) for key, value in parameters.items()} | {
            "seed": seed,
            "replication": replication,
        }
        arguments = [
            _PLACEHOLDER.sub(lambda found: str(values.get(found[1], found[0])), a) for a in self.template
        ]
        # Files, not pipes: a child that outlives the program would hold a pipe open.
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            status = self._run(arguments, out, err)
            (*lines, last), errors = _tail(out).strip().splitlines() or [""], _tail(err)
        problem = _failure(status)
        value = _parsed(last)
        if problem is None and value is not None:
            sys.stderr.write("".join(f"{line}\n" for line in lines) + errors)
            return value
        problem = problem or f"printed {last[-200:]!r} last, which is neither a number nor a JSON object"
        ending = "\n".join(errors.splitlines()[-20:])[-4000:]
        raise BadOutput(
            f"`{command_line(arguments)}` {problem}." + (f" Its stderr ends:\n{ending}" if ending else "")
        )

    def _run(self, arguments: list[str], out: IO[bytes], err: IO[bytes]) -> int:
        self._watchdog = (
            self._watchdog or Watchdog()
        )  # A timeout kills this worker, and must end the program.
        try:
            program = subprocess.Popen(
                arguments, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
            )
        except OSError as error:
            name = arguments[0]
            fix = (
                f" Write ./{name} for the file there."
                if not os.path.dirname(name) and os.path.isfile(name)
                else ""
            )
            raise BadOutput(f"{name!r} could not start in {os.getcwd()}: {error.strerror}.{fix}") from None
        with self._watchdog.watching(-program.pid):
            try:
                return program.wait()
            finally:
                end_family(program)


def _failure(status: int) -> str | None:
    if status > 0:
        return f"exited with status {status}"
    if status < 0:
        return f"was ended by signal {-status}"
    return None


def _plain(value: Any) -> Any:
    """NumPy's own text names its types, and leaves out the middle of a long array."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _tail(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL))
    return file.read().decode("utf-8-sig", errors="replace")


class _RepeatedKeys:
    """A JSON object with all its entries, where a dict would hide one behind another."""

    def __init__(self, pairs: list[tuple[str, Any]]) -> None:
        self._pairs = pairs

    def keys(self) -> list[str]:
        return [key for key, _ in self._pairs]

    def items(self) -> list[tuple[str, Any]]:
        return self._pairs

    def __repr__(self) -> str:
        return repr(dict(self._pairs))


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | _RepeatedKeys:
    entries = dict(pairs)
    return entries if len(entries) == len(pairs) else _RepeatedKeys(pairs)


def _parsed(line: str) -> Any:
    with contextlib.suppress(ValueError):
        if line.lstrip().startswith("{"):
            return json.loads(line, object_pairs_hook=_json_object)
        return float(line)
    return None
