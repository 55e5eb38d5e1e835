"""Study files: a question for `select`, written in TOML."""

import copy
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from procedures.procedure import Procedure
from procedures.settings import Count, Natural, Settings
from procedures.table import from_settings
from simselect.loading import load_function
from simselect.options import Options, plain_errors
from simselect.run import Question
from simselect.staffing import Staffing
from simselect.systems import Systems, combinations, read_systems
from workers.errors import InputError
from workers.home import Home
from workers.model import Model, as_model
from workers.steady_state import SteadyState


class ModelTable(Settings):
    function: str
    constants: dict[str, Any] = {}
    batch: Count | None = None
    warmup: Natural | None = None

    def load(self, folder: Path) -> tuple[Model, Home]:
        function, home = load_function(self.function, folder)
        if self.batch is not None:
            return SteadyState(function, self.batch, self.warmup or 0), home
        if self.warmup is not None:
            raise InputError("model.warmup is for a steady-state run, which needs model.batch too.")
        return as_model(function), home


class WorkersTable(Settings):
    count: Natural | None = None
    address: str | None = None
    cpus_per_worker: Any = None  # Pool checks these four.
    timeout: Any = None
    retries: Any = None
    resident: Any = None


class StudyFile(Options):
    model: ModelTable
    systems: Any = None
    grid: dict[str, Any] | None = None
    procedure: Annotated[Procedure, BeforeValidator(from_settings)]
    workers: WorkersTable = WorkersTable()


@dataclass(frozen=True)
class Study:
    """A study file's content as written, and the folder that its paths start from."""

    content: dict[str, Any]
    folder: Path
    title: str

    @staticmethod
    def read(path: Path) -> "Study":
        if path.is_dir():
            path = path / "study.toml"
        try:
            content = tomllib.loads(path.read_text("utf-8-sig"))
        except OSError as error:
            raise InputError(
                f"Cannot read the study {path}: {error.strerror}. `simselect example` gives one to start from."
            ) from None
        except ValueError as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None
        return Study(content, Path(os.path.abspath(path)).parent, str(path))

    def changed(self, assignments: Sequence[str], values: dict[str, Any]) -> "Study":
        """With `--set` assignments, and then dotted keys set to the values that are not None."""
        content = copy.deepcopy(self.content)
        given = [(tuple(key.split(".")), value) for key, value in values.items() if value is not None]
        for key, value in [*map(_assignment, assignments), *given]:
            *tables, last = key
            table = content
            for name in tables:
                table = table.setdefault(name, {})
                if not isinstance(table, dict):
                    raise InputError(f"--set {'.'.join(key)}: {name} is not a table.")
            table[last] = value
        return Study(content, self.folder, self.title)

    def load(self) -> tuple[Question, Staffing]:
        self._refuse_misplaced()
        with plain_errors(f"{self.title}: "):
            study = StudyFile.model_validate(self.content)
        staffing = Staffing(
            study.workers.count, study.workers.model_dump(exclude={"count"}, exclude_none=True)
        )
        systems = _with_constants(self._systems(study), study.model.constants)
        model, home = study.model.load(self.folder)
        options = Options(**{key: getattr(study, key) for key in Options.model_fields})
        return Question(model, systems, study.procedure, options, home), staffing

    def _refuse_misplaced(self) -> None:
        """TOML puts a line into the table above it, which is rarely what a line added at the end means."""
        for name in ("model", "procedure", "workers", "systems", "grid"):
            table = self.content.get(name)
            for key, value in table.items() if isinstance(table, dict) else ():
                is_system = (name, type(value)) in (("systems", dict), ("grid", list))
                if key in (*Options.model_fields, "systems") and not is_system:
                    raise InputError(
                        f"{self.title}: {key} is inside [{name}]. Move it above the first table."
                    )

    def _systems(self, study: StudyFile) -> Systems:
        if (study.systems is None) == (study.grid is None):
            raise InputError(
                f"{self.title}: give either a [systems] table or a [grid] of lists, and not both."
            )
        return read_systems(study.systems if study.grid is None else combinations(study.grid))


def _with_constants(systems: Systems, constants: dict[str, Any]) -> Systems:
    for name, parameters in zip(systems.names, systems.parameters) if constants else ():
        if both := [key for key in constants if key in parameters]:
            raise InputError(
                f"{both[0]!r} is a constant, and a parameter of system {name!r} too. Remove one."
            )
    return (
        Systems(systems.names, [{**given, **constants} for given in systems.parameters])
        if constants
        else systems
    )


def _assignment(text: str) -> tuple[tuple[str, ...], Any]:
    """The key's parts and the value of `procedure.delta=0.5`. A value that is not TOML is text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"--set {text}: write KEY=VALUE, such as procedure.delta=0.5.")
    try:
        return tuple(key.split(".")), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return tuple(key.split(".")), value
