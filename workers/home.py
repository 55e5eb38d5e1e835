"""The folder that a model lives in: its working directory, its imports, and its trip to other nodes."""

import importlib.util
import os
import stat
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

MOST_BYTES, MOST_FILES = 512 * 2**20, 20_000
_LEFT_BEHIND = {"__pycache__", "node_modules", "simselect-runs"}
_MARKS_LEFT_BEHIND = {"run.sqlite", "pyvenv.cfg", "conda-meta"}  # run folders and environments


@dataclass(frozen=True)
class Home:
    folder: str
    imports: tuple[str, ...] = ()  # folders to import from, absolute or relative to `folder`
    module_file: str | None = None  # the model's source, relative to `folder`
    is_study: bool = False  # Only a study's folder is sent to other nodes.

    @staticmethod
    def of_caller() -> "Home":
        """The working directory, and the part of the import path that is not the Python installation."""
        installed = (os.path.join(sys.base_prefix, "lib"), os.path.join(sys.prefix, "lib"))
        own = (entry for entry in sys.path if not entry.startswith(installed))
        return Home(os.getcwd(), tuple(os.path.abspath(entry) for entry in own))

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


def _import_file(path: Path) -> ModuleType:
    name = path.stem.replace(".", "_")
    if name in sys.stdlib_module_names or name in ("numpy", "scipy", "ray", "simselect"):
        name = f"study_{name}"  # queue.py is a natural name for a model, and must not replace Python's.
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # Not through the bytecode cache, which misses an edit of the same length made within the second.
    exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    return module


@dataclass(frozen=True)
class Parcel:
    """A study's files. Ray's own `working_dir` would skip what git ignores, which is often the data."""

    sizes: dict[str, tuple[int, int]]  # path: size and time of last change
    contents: dict[str, tuple[int, bytes]] | None  # path: mode and bytes; None if past the limits

    @staticmethod
    def of(folder: str) -> "Parcel":
        found: dict[str, os.stat_result] = {}
        for path in _files(folder):
            found[os.path.relpath(path, folder)] = os.stat(path)
            if len(found) > MOST_FILES:
                break
        sizes = {name: (status.st_size, int(status.st_mtime)) for name, status in found.items()}
        if len(found) > MOST_FILES or sum(size for size, _ in sizes.values()) > MOST_BYTES:
            return Parcel(sizes, None)
        return Parcel(sizes, {name: (found[name].st_mode, Path(folder, name).read_bytes()) for name in found})

    def is_at(self, folder: str) -> bool:
        """Whether this node already sees the files, as on a shared disk. Logs may have grown since."""
        try:
            now = {name: os.stat(os.path.join(folder, name)) for name in self.sizes}
        except OSError:
            return False
        same = [(now[name].st_size, int(now[name].st_mtime)) == was for name, was in self.sizes.items()]
        logs = [name.endswith((".log", ".out", ".err")) for name in self.sizes]
        return self.contents is None or all(equal or log for equal, log in zip(same, logs))

    def unpack(self, folder: str) -> None:
        if self.contents is None:
            raise OSError(
                f"this node cannot see the study's folder, which is too large to send (over {MOST_FILES:,} "
                f"files or {MOST_BYTES // 2**20} MiB). Put it on a shared disk, or move what is not needed"
            )
        for name, (mode, data) in self.contents.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            path.chmod(stat.S_IMODE(mode))


def _files(folder: str) -> Iterator[str]:
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen or (parent != folder and _MARKS_LEFT_BEHIND.intersection(folders + files)):
            folders.clear()
            continue
        seen.add(real)
        folders[:] = [name for name in folders if not name.startswith(".") and name not in _LEFT_BEHIND]
        paths = (os.path.join(parent, name) for name in files if not name.startswith("run.sqlite"))
        yield from (path for path in paths if os.path.isfile(path) and os.access(path, os.R_OK))
