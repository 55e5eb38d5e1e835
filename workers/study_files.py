"""A study's files, and their trip to nodes that cannot see them."""

import os
import stat
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from workers.platforms import path_from, remove_file

MOST_BYTES, MOST_FILES = 512 * 2**20, 20_000
_LEFT_BEHIND = {"__pycache__", "node_modules", "simselect-runs"}
_MARKS_LEFT_BEHIND = {"run.sqlite", "pyvenv.cfg", "conda-meta"}  # run folders and environments


@dataclass(frozen=True)
class StudyFiles:
    """A study's files. Ray's own `working_dir` would skip what git ignores, which is often the data."""

    sizes: dict[str, tuple[int, int]]  # path: size and time of last change
    contents: dict[str, tuple[int, bytes]] | None  # path: mode and bytes; None if past the limits

    @staticmethod
    def of(folder: str) -> "StudyFiles":
        found: dict[str, os.stat_result] = {}
        for path in study_files(folder):
            found[path_from(Path(folder), Path(path))] = os.stat(path)
            if len(found) > MOST_FILES:
                break
        sizes = {name: (status.st_size, int(status.st_mtime)) for name, status in found.items()}
        if len(found) > MOST_FILES or sum(size for size, _ in sizes.values()) > MOST_BYTES:
            return StudyFiles(sizes, None)
        return StudyFiles(
            sizes, {name: (found[name].st_mode, Path(folder, name).read_bytes()) for name in found}
        )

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
            if not _holds(path, data):  # Windows does not let a DLL that is loaded be replaced.
                remove_file(path)
                path.write_bytes(data)
            path.chmod(stat.S_IMODE(mode))


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False


def study_files(folder: str) -> Iterator[str]:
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
