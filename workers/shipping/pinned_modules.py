"""The user's modules as they were when a call began, for workers to import whatever the disk holds by then.

Otherwise a worker that replaces another would pick up an edit made during the run.
"""

import os
import sys
import tempfile
from dataclasses import dataclass, field
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType
from typing import Any

_pinned: dict[str, bytes] = {}


@dataclass(frozen=True)
class PinnedModules:
    code: dict[str, bytes] = field(default_factory=dict)  # by path
    paths: dict[str, str] = field(default_factory=dict)  # by name, of the modules that the driver has loaded

    def conflicts(self, other: "PinnedModules") -> list[str]:
        """The files that a process cannot have imported in both ways."""
        edited = [path for path, code in self.code.items() if other.code.get(path, code) != code]
        return edited + [path for name, path in self.paths.items() if other.paths.get(name, path) != path]

    def __or__(self, other: "PinnedModules") -> "PinnedModules":
        return PinnedModules(self.code | other.code, self.paths | other.paths)

    def pin(self) -> None:
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
        _pinned.update(self.code)


class Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Not through the bytecode cache, which misses an edit of the same length made within the second."""
        source = self.get_data(self.path)
        if _pinned.get(self.path, source) != source:
            source = _pinned[self.path]
            # numba would keep what it compiles from the old source as if it came from the edited file.
            os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="simselect-")
        return compile(source, self.path, "exec", dont_inherit=True)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and spec.origin is not None and spec.origin in _pinned:
            spec.loader = Loader(name, spec.origin)
        return spec
