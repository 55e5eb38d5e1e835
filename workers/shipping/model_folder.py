"""The folder that a model lives in: its working directory, and its imports."""

import contextlib
import glob
import importlib.util
import itertools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from workers.inspection.reach import OURS, is_installed_file
from workers.shipping.pinned_modules import Loader, PinnedModules
from workers.study_files import MOST_FILES, study_files

Folders = tuple[str, ...]  # each with a separator at its end


@dataclass(frozen=True)
class ModelFolder:
    path: str
    imports: tuple[str, ...] = ()  # folders to import from, absolute or relative to `path`
    module_file: str | None = None  # the model's source, relative to `path`
    is_study: bool = False  # Only a study's folder is sent to other nodes.

    @staticmethod
    def of_caller() -> "ModelFolder":
        """The working directory, and the part of the import path that is not the Python installation."""
        own = (entry for entry in sys.path if not is_installed_file(entry))
        return ModelFolder(os.getcwd(), tuple(os.path.abspath(entry) for entry in own))

    def files(self, *data: str) -> list[str]:
        """The user's Python files that the model may import, and a study's data files with these suffixes."""
        own, installed = self._import_folders()
        return self._files(own, _loaded_from(own, installed), data)

    def _files(self, own: Folders, modules: dict[str, str], data: tuple[str, ...] = ()) -> list[str]:
        # A model may import a module as it runs, so take the neighbours of those that are loaded too.
        folders = {*own, *map(os.path.dirname, modules.values())}
        paths = [path for folder in folders for path in glob.glob(os.path.join(glob.escape(folder), "*.py"))]
        paths += itertools.islice(study_files(self.path), MOST_FILES) if self.is_study else []
        wanted = {path for path in paths if path.endswith((".py", *data))}
        return sorted(path for path in wanted if os.path.isfile(path) and os.access(path, os.R_OK))

    def written(self, since: float) -> list[str]:
        """The files in it that have been changed since this time."""
        found = []
        for path in itertools.islice(study_files(self.path), MOST_FILES):
            with contextlib.suppress(OSError):
                found += [os.path.relpath(path, self.path)] if os.path.getmtime(path) >= since else []
        return sorted(found)

    def pinned(self) -> PinnedModules:
        own, installed = self._import_folders()
        modules = _loaded_from(own, installed)
        return PinnedModules({path: Path(path).read_bytes() for path in self._files(own, modules)}, modules)

    def _import_folders(self) -> tuple[Folders, Folders]:
        """The user's own, and those that hold installed packages, as pip's --target makes."""
        folders = [os.path.normpath(os.path.join(self.path, entry)) + os.sep for entry in self.imports]
        installed = tuple(path for path in folders if glob.glob("*.dist-info", root_dir=path))
        return tuple(path for path in folders if path not in installed), installed

    def prepare_imports(self) -> ModuleType | None:
        """Extend the import path, and import the model's file if there is one."""
        # After the standard library, so that a study's queue.py cannot break Ray; before other packages.
        place = next((at for at, entry in enumerate(sys.path) if entry.endswith("-packages")), len(sys.path))
        for entry in reversed(self.imports):
            path = os.path.normpath(os.path.join(self.path, entry))
            if path not in sys.path and os.path.exists(path):
                sys.path.insert(place, path)
        importlib.invalidate_caches()
        return None if self.module_file is None else _import_file(Path(self.path, self.module_file))


def _loaded_from(own: Folders, installed: Folders) -> dict[str, str]:
    """The file of each of the user's modules that is loaded."""
    found = {}
    for name, module in sys.modules.copy().items():
        file = str(getattr(module, "__dict__", {}).get("__file__"))
        is_own = file.startswith(own) and not file.startswith(installed) and not is_installed_file(file)
        if is_own and name.partition(".")[0] not in {"__main__", *OURS}:
            found[name] = file
    return found


def _import_file(path: Path) -> ModuleType:
    name = path.stem.replace(".", "_")
    if name in sys.stdlib_module_names or name in ("numpy", "scipy", "ray", "simselect"):
        name = f"study_{name}"  # queue.py is a natural name for a model, and must not replace Python's.
    loader = Loader(name, os.path.normpath(path))
    spec = importlib.util.spec_from_file_location(name, loader.path, loader=loader)
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module
