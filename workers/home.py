"""The folder that a model lives in: its working directory, and its imports."""

import glob
import importlib.util
import itertools
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from workers.parcel import MOST_FILES, study_files
from workers.sources import Loader, loaded_modules

_INSTALLED = (os.path.join(sys.base_prefix, "lib"), os.path.join(sys.prefix, "lib"))
_OURS = ("simselect", "orchestrator", "procedures", "workers")


@dataclass(frozen=True)
class Home:
    folder: str
    imports: tuple[str, ...] = ()  # folders to import from, absolute or relative to `folder`
    module_file: str | None = None  # the model's source, relative to `folder`
    is_study: bool = False  # Only a study's folder is sent to other nodes.

    @staticmethod
    def of_caller() -> "Home":
        """The working directory, and the part of the import path that is not the Python installation."""
        own = (entry for entry in sys.path if not entry.startswith(_INSTALLED))
        return Home(os.getcwd(), tuple(os.path.abspath(entry) for entry in own))

    def files(self, *suffixes: str) -> list[str]:
        """Of these kinds: the user's own modules that are loaded, and what a study may load later."""
        folders = [
            os.path.join(os.path.abspath(os.path.join(self.folder, entry)), "")
            for entry in (".", *self.imports)
        ]
        # Packages can be installed anywhere, as by pip's --target.
        roots, installed = tuple(folders), (*_INSTALLED, *filter(_holds_packages, folders))
        paths = [
            file
            for name, file in loaded_modules().items()
            if file.startswith(roots) and not file.startswith(installed) and "-packages" not in file
            if name.partition(".")[0] not in _OURS
        ]
        paths += itertools.islice(study_files(self.folder), MOST_FILES) if self.is_study else []
        return sorted({path for path in paths if path.endswith(suffixes) and os.path.isfile(path)})

    def prepare_imports(self) -> ModuleType | None:
        """Extend the import path, and import the model's file if there is one."""
        # After the standard library, so that a study's queue.py cannot break Ray; before other packages.
        place = next((at for at, entry in enumerate(sys.path) if entry.endswith("-packages")), len(sys.path))
        for entry in reversed(self.imports):
            path = os.path.normpath(os.path.join(self.folder, entry))
            if path not in sys.path and os.path.exists(path):
                sys.path.insert(place, path)
        importlib.invalidate_caches()
        return None if self.module_file is None else _import_file(Path(self.folder, self.module_file))


def _holds_packages(folder: str) -> bool:
    return bool(glob.glob("*.dist-info", root_dir=folder))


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
