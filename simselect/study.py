"""Study files: a question for `select`, written in TOML."""

import logging
import os
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from orchestrator.archive import Archive
from procedures.procedure import Procedure
from procedures.settings import Count, Natural, Settings
from procedures.table import PROCEDURES, from_settings
from simselect.files.text import decode, read_bytes
from simselect.loading import load_function
from simselect.options import Options, plain_errors
from simselect.question import Question, model_and_systems
from simselect.recorded import Recorded
from simselect.staffing import Staffing
from simselect.systems import Systems, combinations
from workers.command import Command
from workers.errors import InputError
from workers.home import Home
from workers.steady_state import SteadyState
from workers.vectorized import Vectorized


class ModelTable(Settings):
    function: str | None = None
    command: Any = None
    data: str | None = None
    constants: dict[str, Any] = {}
    block: Count | None = None
    batch: Count | None = None
    warmup: Natural | None = None

    def load(self, folder: Path) -> tuple[Any, Home]:
        given = sorted(self.model_fields_set - {"constants"})
        if (self.function is None and len(given) != 1) or len(
            {"function", "command", "data"}.intersection(given)
        ) != 1:
            raise InputError(
                f"[model] has {', '.join(given) or 'nothing'}, but needs one of function, command or data. Only a "
                "function takes block, batch or warmup."
            )
        if self.data is not None:
            return Recorded(_path(folder, self.data)), Home(str(folder))
        if self.function is None:
            return Command(self.command), Home(str(folder), is_study=True)
        function, home = load_function(self.function, folder)
        if self.block is not None and (self.batch, self.warmup) != (None, None):
            raise InputError(
                "model.block is for a vectorized model, and batch for a steady-state one. Give one."
            )
        if self.block is not None:
            return Vectorized(function, self.block), home
        if self.batch is not None:
            return SteadyState(function, self.batch, self.warmup or 0), home
        if self.warmup is not None:
            raise InputError("model.warmup is for a steady-state run, which needs model.batch too.")
        return function, home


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
    """A study file's text, the `--set` changes to it, and the folder that its paths start from."""

    text: str
    changes: tuple[str, ...]
    folder: Path
    title: str

    @staticmethod
    def read(path: Path) -> "Study":
        if path.is_dir():
            path = path / "study.toml"
        if not path.exists():
            raise InputError(f"There is no study {path}. `simselect example` gives one to start from.")
        text, encoding = decode(read_bytes(path), path)
        if not encoding.startswith("UTF"):
            logging.getLogger("simselect").warning(f"{path} is not UTF-8, and was read as {encoding}.")
        return Study(text, (), Path(os.path.abspath(path)).parent, str(path))

    @staticmethod
    def stored(archive: Archive) -> "Study":
        stored = archive.last_call.settings["study"]
        if stored is None:
            raise InputError(
                f"{archive.folder} was made from Python, so it does not name a model. To continue it, call "
                "select again with the same run_dir."
            )
        # The study may have moved together with the run folder, or the run folder alone.
        beside = Path(os.path.abspath(archive.folder / stored["from_run_dir"]))
        moved_too = (beside / Path(stored["title"]).name).exists()
        if not moved_too and not Path(stored["folder"]).is_dir():
            raise InputError(
                f"The study was in {stored['folder']}, which is gone. If it has moved, continue with: "
                f"simselect run STUDY --run-dir {archive.folder}"
            )
        return Study(
            stored["text"],
            tuple(stored["changes"]),
            beside if moved_too else Path(stored["folder"]),
            stored["title"],
        )

    def changed(self, changes: Sequence[str]) -> "Study":
        return replace(self, changes=(*self.changes, *changes))

    def load(self, run_dir: Path, address: str | None) -> tuple[Question, Staffing]:
        """The address is not stored with the study: a cluster's is seldom the same the next time."""
        set_by_hand = any(not change.startswith(("workers.count=", "seed=")) for change in self.changes)
        with plain_errors(f"{self.title}{' with --set' if set_by_hand else ''}: "):
            study = StudyFile.model_validate(self._content())
        pool = study.workers.model_dump(exclude={"count"}, exclude_none=True) | (
            {"address": address} if address else {}
        )
        staffing = Staffing(study.workers.count, pool)
        listed = self._systems(study)
        given, home = study.model.load(self.folder)
        model, systems = model_and_systems(given, listed, study.metric)
        systems = _with_constants(systems, study.model.constants)
        options = Options(**{key: getattr(study, key) for key in Options.model_fields})
        record = vars(self) | {
            "folder": str(self.folder),
            "from_run_dir": os.path.relpath(self.folder, run_dir),
        }
        return Question(model, systems, study.procedure, options, home, record), staffing

    def _content(self) -> dict[str, Any]:
        try:
            content = tomllib.loads(self.text)
        except tomllib.TOMLDecodeError as error:
            hint = (
                " Use straight quotation marks."
                if set("\u201c\u201d\u2018\u2019") & set(self.text)
                else " Write paths with / in place of a backslash."
                if "\\" in self.text
                else ' Text needs "quotation marks", numbers a decimal point, and true and false small letters.'
            )
            raise InputError(f"{self.title} is not valid TOML: {error}.{hint}") from None
        for change in self.changes:
            _apply(change, content)
        # TOML puts a line into the table above it, which is rarely what a line added at the end means.
        for name in ("model", "procedure", "workers", "systems", "grid"):
            table = content.get(name)
            for key, value in table.items() if isinstance(table, dict) else ():
                is_system = (name, type(value)) in (("systems", dict), ("grid", list))
                if key in (*Options.model_fields, "systems") and not is_system:
                    raise InputError(
                        f"{self.title}: {key} is inside [{name}]. Move it above the first table."
                    )
        return content

    def _systems(self, study: StudyFile) -> Any:
        given = (study.systems is not None) + (study.grid is not None)
        if given > 1 or not (given or study.model.data):
            raise InputError(
                f'{self.title}: give one of a [systems] table, a [grid] of lists, or systems = "designs.csv".'
            )
        if isinstance(study.systems, str):
            return _path(self.folder, study.systems)
        return study.systems if study.grid is None else combinations(study.grid)


def _path(folder: Path, written: str) -> Path:
    return folder / written.replace("\\", "/")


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


def _apply(change: str, content: dict[str, Any]) -> None:
    """Apply `procedure.delta=0.5`. A value that is not TOML is text, and none at all removes the key."""
    key, equals, value = (part.strip() for part in change.partition("="))
    if not key or not equals:
        raise InputError(f"--set {change}: write KEY=VALUE, such as procedure.delta=0.5.")
    *tables, last = key.split(".")
    for table in (
        ("procedure", "model", "workers") if not tables and key not in StudyFile.model_fields else ()
    ):
        if isinstance(content.get(table), dict) and key in content[table]:
            raise InputError(f"--set {change}: {key} is in [{table}]. Write --set {table}.{change}.")
    if key == "procedure.name" and value in PROCEDURES and isinstance(old := content.get("procedure"), dict):
        # Another procedure takes over the settings that it has too.
        content["procedure"] = {name: old[name] for name in old if name in PROCEDURES[value].model_fields}
    for name in tables:
        content = content.setdefault(name, {})
        if not isinstance(content, dict):
            raise InputError(f"--set {change}: {name} is not a table.")
    try:
        content[last] = tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        content[last] = value
    if not value:
        del content[last]
