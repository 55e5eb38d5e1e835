"""Finds the function or class that a study names."""

import contextlib
import importlib
import os
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from procedures.core.fields import suggest
from workers.errors import InputError
from workers.shipping.model_folder import ModelFolder
from workers.shipping.shadowing import check_folder


def load_function(
    reference: str, folder: Path, key: str = "model.function", imported: ModelFolder | None = None
) -> tuple[Any, ModelFolder]:
    """If the file is the one that was just `imported`, it is not run a second time."""
    source, _, name = reference.rpartition(":")
    setting = f"{key} = {reference!r}"
    if not source or not name:
        raise InputError(f"{setting}, but it must be 'file.py:name' or 'package.module:name'.")
    if source.endswith(".py"):
        source = source.replace("\\", "/")
        if not (folder / source).is_file():
            raise InputError(
                f"{setting}, but there is no {folder / source}. Paths start at the study's folder."
            )
        model_folder = ModelFolder(str(folder), (os.path.dirname(source) or ".", "."), source, is_study=True)
    else:
        model_folder = ModelFolder(str(folder), (".",), is_study=True)
    for entry in model_folder.imports:
        check_folder(str(folder / entry))
    found: Any = _module_of(folder / source) if model_folder == imported else None
    try:
        with contextlib.chdir(folder):
            found = found or model_folder.prepare_imports() or importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"{setting}, but importing it failed with {failure(error, folder)}") from None
    return _attribute(found, name, f"{setting}, but {source}"), model_folder


def _module_of(file: Path) -> ModuleType | None:
    module = sys.modules.get(file.stem)
    return module if getattr(module, "__file__", None) == os.path.normpath(file) else None


def failure(error: BaseException, folder: Path) -> str:
    """The error, and the last line of the study's own code that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.filename.startswith(str(folder))]
    where = f" ({own[-1].filename}, line {own[-1].lineno})" if own else ""
    hint = " Write it as 'package.module:name'." if "relative import" in str(error) else ""
    return f"{type(error).__name__}: {error}{where}.{hint}"


def _attribute(found: Any, name: str, error_opening: str) -> Any:
    for part in name.split("."):
        if not hasattr(found, part):
            known = [key for key in dir(found) if not key.startswith("_") and callable(getattr(found, key))]
            raise InputError(f"{error_opening} has no {part!r}. {suggest(part, known)}")
        found = getattr(found, part)
    return found
