"""What a study file may say: its TOML, its tables, and `--set` changes to it."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from procedures.core.fields import Count, Natural, Settings
from procedures.core.procedure import Procedure
from procedures.registry import PROCEDURES, from_settings
from simselect.data.recorded import Recorded
from simselect.run.options import Options, plain_errors
from simselect.study.model_import import load_function
from workers.errors import InputError
from workers.models.command import Command
from workers.models.steady_state import SteadyState
from workers.models.vectorized import Vectorized
from workers.shipping.model_folder import ModelFolder

COMMAND_SETTINGS = ("request", "templates", "output", "metrics")
RECORDED_SETTINGS = ("by", "sheet", "replication")
TABLE_ENDINGS = (".csv", ".tsv", ".xlsx", ".parquet")
CURLY_QUOTES = set("\u201c\u201d\u2018\u2019")


class ModelTable(Settings):
    function: str | None = None
    command: Any = None
    request: Any = None  # Command checks these four.
    templates: Any = ()
    output: Any = None
    metrics: Any = None
    data: Any = None
    by: Any = None
    sheet: str | None = None
    replication: str | None = None
    reduce: Any = None  # for a program, or for recorded output
    constants: dict[str, Any] = {}
    block: Count | None = None
    batch: Count | None = None
    warmup: Natural | None = None
    batches_per_run: Count | None = None

    def load(self, folder: Path) -> tuple[Any, ModelFolder]:
        self._require_one_source()
        if self.data is not None:
            return self._recorded(folder), ModelFolder(str(folder))
        if self.function is None:
            settings = {key: getattr(self, key) for key in COMMAND_SETTINGS}
            command = Command(self.command, reduce=self.reduce, **settings)
            return command.in_folder(str(folder)), ModelFolder(str(folder), is_study=True)
        function, model_folder = load_function(self.function, folder)
        return self._wrapped(function), model_folder

    def _recorded(self, folder: Path) -> Recorded:
        written = self.data if isinstance(self.data, list) else [self.data]
        if not written or not all(isinstance(path, str) for path in written):
            raise InputError(
                f"model.data = {self.data!r:.100}, but it must be the path of a file or a folder, or a list of paths."
            )
        paths = [path_in(folder, path) for path in written]
        return Recorded(paths, self.by, sheet=self.sheet, replication=self.replication, reduce=self.reduce)

    def _require_one_source(self) -> None:
        given = sorted(self.model_fields_set - {"constants", "reduce", *RECORDED_SETTINGS, *COMMAND_SETTINGS})
        if self.command is None and (stray := self.model_fields_set.intersection(COMMAND_SETTINGS)):
            raise InputError(f"model.{min(stray)} is for a program, which needs model.command too.")
        sources = {"function", "command", "data"}.intersection(given)
        has_stray_settings = self.function is None and len(given) > 1
        if len(sources) != 1 or has_stray_settings:
            raise InputError(
                f"[model] has {', '.join(given) or 'nothing'}, but needs one of function, command or data. Only a "
                "function takes block, batch, warmup or batches_per_run."
            )
        if self.function is not None and self.reduce is not None:
            raise InputError(
                "model.reduce is for a program or for recorded output. A function returns its own means."
            )
        if self.data is None and (stray := self.model_fields_set.intersection(RECORDED_SETTINGS)):
            raise InputError(f"model.{min(stray)} is for recorded output, which needs model.data too.")

    def _wrapped(self, function: Any) -> Any:
        of_a_run = [key for key in ("batch", "warmup", "batches_per_run") if getattr(self, key) is not None]
        if self.block is not None and of_a_run:
            raise InputError(
                "model.block is for a vectorized model, and batch for a steady-state one. Give one."
            )
        if self.block is not None:
            return Vectorized(function, self.block)
        if self.batch is not None:
            return SteadyState(function, self.batch, self.warmup or 0, self.batches_per_run)
        if of_a_run:
            raise InputError(f"model.{of_a_run[0]} is for a steady-state run, which needs model.batch too.")
        return function


class WorkersTable(Settings):
    count: Natural | None = None
    address: str | None = None
    cpus_per_worker: Any = None  # Pool checks the rest.
    timeout: Any = None
    retries: Any = None
    resident: Any = None
    own_folder: Any = None
    ray_actor_options: Any = None
    wait: Any = None


class StudyFile(Options):
    model: ModelTable
    systems: Any = None
    grid: dict[str, Any] | None = None
    vary: dict[str, Any] | None = None
    space: dict[str, Any] | None = None
    uncertain: Any = None
    procedure: Annotated[Procedure, BeforeValidator(from_settings)]
    workers: WorkersTable = WorkersTable()


def parse(text: str, changes: Sequence[str], title: str) -> StudyFile:
    set_by_hand = any(not change.startswith(("workers.count=", "seed=")) for change in changes)
    source = f"{title} with its changes from the command line" if set_by_hand else title
    with plain_errors(f"{source}: "):
        return StudyFile.model_validate(_content(text, changes, title))


def path_in(folder: Path, written: str) -> Path:
    return folder / written.replace("\\", "/")


def _content(text: str, changes: Sequence[str], title: str) -> dict[str, Any]:
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{title} is not valid TOML: {error}. {_syntax_hint(text)}") from None
    for change in changes:
        _apply(change, content)
    _refuse_misplaced_options(content, title)
    return content


def _syntax_hint(text: str) -> str:
    if CURLY_QUOTES & set(text):
        return "Use straight quotation marks."
    if "\\" in text:
        return "Write paths with / in place of a backslash."
    return 'Text needs "quotation marks", numbers a decimal point, and true and false small letters.'


def _refuse_misplaced_options(content: dict[str, Any], title: str) -> None:
    """TOML puts a line into the table above it, which is rarely what a line added at the end means."""
    for name in (
        "model",
        "procedure",
        "workers",
        "systems",
        "grid",
        "vary",
        "space",
        "statistics",
        "uncertain",
    ):
        table = content.get(name)
        if not isinstance(table, dict):
            continue
        for key, value in table.items():
            is_named_table = name in ("systems", "statistics") and isinstance(value, dict)
            is_axis = name in ("grid", "vary", "space", "uncertain") and isinstance(value, list | dict)
            is_a_parameter = key == "statistics" and name in ("systems", "grid", "vary", "space")
            is_a_parameter |= key == "initial" and name == "uncertain"
            are_designs = key == "initial" and name == "space" and _is_list_of_tables(value)
            # A parameter may have that name too, but is hardly a table's path.
            is_table_of_draws = key == "uncertain" and str(value).lower().endswith(TABLE_ENDINGS)
            if (
                is_table_of_draws
                or are_designs
                or (
                    not is_a_parameter
                    and key in (*Options.model_fields, "systems")
                    and not is_named_table
                    and not is_axis
                )
            ):
                raise InputError(f"{title}: {key} is inside [{name}]. Move it above the first table.")


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, dict) for item in value)


def _apply(change: str, content: dict[str, Any]) -> None:
    """Apply `procedure.delta=0.5`. A value that is not TOML is text, and none at all removes the key."""
    key, equals, value = (part.strip() for part in change.partition("="))
    if not key or not equals:
        raise InputError(f"--set {change}: write KEY=VALUE, such as procedure.delta=0.5.")
    *tables, last = key.split(".")
    if not tables and key not in StudyFile.model_fields:
        _refuse_key_without_its_table(key, change, content)
    if key == "procedure.name" and value in PROCEDURES:
        _keep_shared_settings(PROCEDURES[value], content)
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


def _refuse_key_without_its_table(key: str, change: str, content: dict[str, Any]) -> None:
    for table in ("procedure", "model", "workers"):
        if isinstance(content.get(table), dict) and key in content[table]:
            raise InputError(f"--set {change}: {key} is in [{table}]. Write --set {table}.{change}.")


def _keep_shared_settings(successor: type[Procedure], content: dict[str, Any]) -> None:
    """Another procedure takes over the settings that it has too.

    `Pareto` does not take over limits: a command from before it had them must give the same answer.
    """
    old = content.get("procedure")
    if isinstance(old, dict):
        shared = set(successor.model_fields)
        if successor is PROCEDURES["pareto"] and old.get("name") != "pareto":
            shared.remove("subject_to")
        content["procedure"] = {name: old[name] for name in old if name in shared}
