"""A study's files, and their trip to nodes that cannot see them."""

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from workers.libraries import copy_library
from workers.platforms import path_from, remove_file

MOST_BYTES, MOST_FILES = 512 * 2**20, 20_000
_OF_NO_USE = {"__pycache__", "simselect-runs", ".git"}  # to a model, as run folders are
_ENVIRONMENT_MARKS = ("pyvenv.cfg", "conda-meta")


@dataclass
class Folders:
    """The folders that no file of a copy brings along, by their whole paths."""

    empty: list[str] = field(default_factory=list)
    libraries: list[str] = field(default_factory=list)  # `node_modules`, which are copied with their links
    left_out: list[str] = field(default_factory=list)  # hidden folders, and Python environments


@dataclass(frozen=True)
class StudyFiles:
    """A study's files. Ray's own `working_dir` would skip what git ignores, which is often the data."""

    sizes: dict[str, tuple[int, int]]  # path: size and time of last change
    contents: dict[str, tuple[int, bytes]] | None  # path: mode and bytes; None if past the limits
    root: str
    folders: Folders

    @staticmethod
    def of(folder: str) -> "StudyFiles":
        found: dict[str, os.stat_result] = {}
        folders = Folders()
        for path in study_files(folder, folders):
            found[path_from(Path(folder), Path(path))] = os.stat(path)
            if len(found) > MOST_FILES:
                break
        sizes = {name: (status.st_size, int(status.st_mtime)) for name, status in found.items()}
        if len(found) > MOST_FILES or sum(size for size, _ in sizes.values()) > MOST_BYTES:
            return StudyFiles(sizes, None, folder, folders)
        contents = {name: (found[name].st_mode, Path(folder, name).read_bytes()) for name in found}
        return StudyFiles(sizes, contents, folder, folders)

    def is_at(self, folder: str) -> bool:
        """Whether this node already sees the files, as on a shared disk. Logs may have grown since."""
        try:
            now = {name: os.stat(os.path.join(folder, name)) for name in self.sizes}
        except OSError:
            return False
        same = [(now[name].st_size, int(now[name].st_mtime)) == was for name, was in self.sizes.items()]
        logs = [name.endswith((".log", ".out", ".err")) for name in self.sizes]
        return self.contents is None or all(equal or log for equal, log in zip(same, logs))

    def unpack(self, folder: str) -> list[str]:
        """Return the folders that the copy lacks."""
        if self.contents is None:
            raise OSError(
                f"this node cannot see the study's folder, which is too large to send (over {MOST_FILES:,} "
                f"files or {MOST_BYTES // 2**20} MiB). Put it on a shared disk, or move what is not needed"
            )
        for name, (mode, data) in self.contents.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            if not _holds(path, data):  # Windows does not let a DLL that is loaded be replaced.
                remove_file(path)
                path.write_bytes(data)
            path.chmod(stat.S_IMODE(mode))
        for empty in self.folders.empty:
            Path(folder, self._name_of(empty)).mkdir(parents=True, exist_ok=True)
        lacking = list(self.folders.left_out)
        for library in self.folders.libraries:
            if not copy_library(Path(library), Path(self.root), Path(folder), MOST_BYTES):
                lacking.append(library)
        return sorted(map(self._name_of, lacking))

    def _name_of(self, path: str) -> str:
        return path_from(Path(self.root), Path(path))


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def study_files(folder: str, passed_over: Folders | None = None) -> Iterator[str]:
    passed_over = passed_over or Folders()
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        real = os.path.realpath(parent)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = [name for name in folders if _is_copied(os.path.join(parent, name), passed_over)]
        if not folders and not files:
            passed_over.empty.append(parent)
        paths = (os.path.join(parent, name) for name in files if not name.startswith("run.sqlite"))
        yield from (path for path in paths if os.path.isfile(path) and os.access(path, os.R_OK))


def _is_copied(path: str, passed_over: Folders) -> bool:
    name = os.path.basename(path)
    if name in _OF_NO_USE or os.path.exists(os.path.join(path, "run.sqlite")):
        return False
    if name == "node_modules":
        passed_over.libraries.append(path)
        return False
    if name.startswith(".") or any(os.path.exists(os.path.join(path, mark)) for mark in _ENVIRONMENT_MARKS):
        passed_over.left_out.append(path)
        return False
    return True
