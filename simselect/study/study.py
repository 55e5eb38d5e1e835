"""A study: found in a file or a run folder, and turned into the inputs of a call."""

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from orchestrator.crews import WorkerChoice
from orchestrator.storage.archive import FolderReader
from simselect.data.cells.encodings import decode, read_bytes
from simselect.designs.space import space_of
from simselect.designs.systems import Systems, combinations
from simselect.run.inputs import Inputs, model_and_systems
from simselect.run.options import Options, plain_errors
from simselect.study.designs import axes_and_where, varied_systems
from simselect.study.toml_file import StudyFile, parse, path_in
from workers.errors import InputError
from workers.platforms import path_from
from workers.shipping.model_folder import ModelFolder


@dataclass(frozen=True)
class Study:
    """A study file's text, the `--set` changes to it, and the folder that its paths start from."""

    text: str
    changes: tuple[str, ...]
    folder: Path
    title: str
    max_seconds: float | None = None  # for this call alone
    last_seconds: float | None = None  # that of the call before, for a procedure that cannot end without one

    @staticmethod
    def read(path: Path) -> "Study":
        if os.path.isdir(path):
            path = path / "study.toml"
        if not os.path.exists(path):
            raise InputError(f"There is no study {path}. `simselect example` gives one to start from.")
        text, encoding = decode(read_bytes(path), path)
        if not encoding.startswith("UTF"):
            logging.getLogger("simselect").warning(f"{path} is not UTF-8, and was read as {encoding}.")
        return Study(text, (), Path(os.path.abspath(path)).parent, str(path))

    @staticmethod
    def stored(archive: FolderReader) -> "Study":
        stored = archive.last_call.settings["study"]
        if stored is None:
            raise InputError(
                f"{archive.folder} was made from Python, so it does not name a model. To continue it, call "
                "select again with the same run_dir."
            )
        folder = _folder_now(stored, archive.folder)
        if not folder.is_dir():
            raise InputError(
                f"The study was in {folder}, which is gone. If it has moved, continue with: "
                f"simselect run STUDY --run-dir {archive.folder}"
            )
        changes = tuple(stored["changes"])
        return Study(stored["text"], changes, folder, stored["title"], last_seconds=stored.get("max_seconds"))

    @property
    def file(self) -> Path:
        return self.folder / Path(self.title).name

    def is_edited(self) -> bool:
        """Whether its file now says something else. A file that is gone says nothing."""
        return self.file.is_file() and _text_of(self.file) != self.text

    def changed(self, changes: Sequence[str], max_seconds: float | None) -> "Study":
        return replace(self, changes=(*self.changes, *changes), max_seconds=max_seconds)

    def load(self, run_dir: Path, address: str | None) -> tuple[Inputs, WorkerChoice]:
        """The address is not stored with the study: a cluster's is seldom the same the next time."""
        study = parse(self.text, self.changes, self.title)
        pool = study.workers.model_dump(exclude={"count"}, exclude_none=True)
        if address:
            pool["address"] = address
        choice = WorkerChoice(study.workers.count, pool)
        self._require_one_table_of_systems(study)
        given, model_folder = study.model.load(self.folder)
        listed = self._systems(study, model_folder)
        model, systems = model_and_systems(given, listed, study.procedure, study, self._uncertain(study))
        if study.vary is None:
            systems = _with_constants(systems, study.model.constants)
        seconds = self.max_seconds
        if seconds is None and study.procedure.requirements.needs_limit:
            seconds = self.last_seconds
        options = _options(study, seconds)
        record = {
            "text": self.text,
            "changes": self.changes,
            "title": self.title,
            "max_seconds": seconds,
            "folder": str(self.folder),
            "from_run_dir": path_from(Path(os.path.abspath(run_dir)), self.folder),
        }
        return Inputs(model, systems, study.procedure, options, model_folder, record), choice

    def _require_one_table_of_systems(self, study: StudyFile) -> None:
        given = [one for one in (study.systems, study.grid, study.vary, study.space) if one is not None]
        if len(given) > 1 or (not given and not study.model.data):
            how_many = "only one" if given else "one"
            raise InputError(
                f"{self.title}: give {how_many} of a [systems] table, a [grid] of lists, a [vary] of changes, a "
                '[space] to search, or systems = "designs.csv".'
            )
        if study.explore is not None and study.space is None:
            raise InputError(
                f"{self.title}: explore = {study.explore}, but that is for a [space], and these systems are "
                "listed. Leave it out."
            )

    def _uncertain(self, study: StudyFile) -> Any:
        """Any text in it is the path of a table."""

        def located(given: Any) -> Any:
            return path_in(self.folder, given) if isinstance(given, str) else given

        if isinstance(study.uncertain, dict):
            return {label: located(given) for label, given in study.uncertain.items()}
        return located(study.uncertain)

    def _systems(self, study: StudyFile, model_folder: ModelFolder) -> Any:
        if study.space is not None:
            return space_of(*axes_and_where(study.space, "space", model_folder))
        if study.grid is not None:
            return combinations(*axes_and_where(study.grid, "grid", model_folder))
        if study.vary is not None:
            return varied_systems(study.vary, study.model.constants)
        if isinstance(study.systems, str):
            return path_in(self.folder, study.systems)
        return study.systems


def _folder_now(stored: dict[str, Any], run_dir: Path) -> Path:
    """The study may have moved together with the run folder, or the run folder alone."""
    original = Path(stored["folder"])
    beside = Path(os.path.abspath(run_dir / stored["from_run_dir"]))
    file = beside / Path(stored["title"]).name
    if not file.is_file():
        return original
    if not original.is_dir():
        return beside
    return beside if _text_of(file) == stored["text"] else original


def _text_of(file: Path) -> str:
    text, _ = decode(read_bytes(file), file)
    return text


def _options(study: StudyFile, max_seconds: float | None) -> Options:
    settings = {key: getattr(study, key) for key in Options.model_fields}
    if max_seconds is not None:
        settings["max_seconds"] = max_seconds
    with plain_errors():
        return Options(**settings)


def _with_constants(systems: Systems, constants: dict[str, Any]) -> Systems:
    if not constants:
        return systems
    for name, parameters in zip(systems.names, systems.parameters):
        if both := [key for key in constants if key in parameters]:
            raise InputError(
                f"{both[0]!r} is a constant, and a parameter of system {name!r} too. Remove one."
            )
    space = None if systems.space is None else replace(systems.space, constants=constants)
    return replace(systems, parameters=[{**given, **constants} for given in systems.parameters], space=space)
