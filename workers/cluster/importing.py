"""A worker's import of the model's modules, and what to tell the user when that fails."""

import contextlib
import importlib
import os
import socket
import sys
import time
import traceback

from workers.errors import Error
from workers.inspection.reach import is_installed_file
from workers.shipping.model_folder import ModelFolder
from workers.shipping.packed_job import PackedJob


def import_model(packed: PackedJob, folder: ModelFolder) -> range:
    """Return the clock's seconds during which anything was imported. `folder` is the worker's own."""
    began = int(time.time())
    modules = len(sys.modules)
    packed.modules.pin()
    folder.prepare_imports()
    is_copy = folder.path != packed.folder.path  # Then nothing may run in the user's own folder.
    for name in dict.fromkeys(root[0] for root in packed.roots):
        _import(name, [] if is_copy else _earlier_folders(name, packed))
    # A model may import a library only as it runs, which would be too late to give that its settings.
    for name in packed.packages.intersection(library for library, _ in packed.settings):
        with contextlib.suppress(ImportError):
            importlib.import_module(name)
    return range(began, int(time.time()) + 1 if len(sys.modules) > modules else began)


def _earlier_folders(module: str, packed: PackedJob) -> list[str]:
    """Where the caller was started, where the module is, and where its script is."""
    beside_module = os.path.dirname(packed.modules.paths.get(module, ""))
    return list(filter(None, [packed.launch.folder, beside_module, *packed.folder.imports]))


def _import(name: str, earlier_folders: list[str]) -> None:
    """The caller may have left the folder in which it imported the module. A missed file shows which that was."""
    try:
        importlib.import_module(name)
    except FileNotFoundError as error:
        missed = str(error.filename or error).removesuffix(" not found.")  # NumPy names it only in words.
        holders = [folder for folder in earlier_folders if os.path.exists(os.path.join(folder, missed))]
        if not holders:
            raise
        with contextlib.chdir(holders[0]):
            importlib.import_module(name)


def cannot_load(error: BaseException) -> Error:
    what = "".join(traceback.format_exception_only(error)).strip()
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if frame.name == "<module>" and not is_installed_file(frame.filename)]
    advice = "Every node needs the packages and modules that the model imports."
    if own and not isinstance(error, ImportError):
        advice = (
            f"Each worker imports {own[-1].filename} itself, in the folder {os.getcwd()}, and that failed at line "
            f"{own[-1].lineno}. Find files from the module's `__file__`, and put what only the script should do "
            'under `if __name__ == "__main__":`.'
        )
    elif not isinstance(error, ImportError):
        advice += (
            " If it has them, one of the model's values may not survive pickling: make that inside the model."
        )
    return Error(f"A worker could not load the model, on {socket.gethostname()}: {what}\n{advice}")
