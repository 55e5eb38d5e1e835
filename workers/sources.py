"""Has a worker import the user's modules as they were when its job began, whatever the disk holds now.

Otherwise a worker that replaces another would pick up an edit made during the run, and a warm pool would miss
one made between two runs.
"""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType
from typing import Any

_pinned: dict[str, bytes] = {}  # by path
_in_use: set[str] = set()  # the modules that the worker itself runs on


def loaded_modules() -> dict[str, str]:
    """The file of each module that has one."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__") for name, module in list(sys.modules.items())
    }
    return {name: file for name, file in files.items() if isinstance(file, str)}


def pin(sources: dict[str, bytes]) -> None:
    if _Finder not in sys.meta_path:
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
        _in_use.update(sys.modules)
    if all(_pinned.get(path) == source for path, source in sources.items()):
        return
    loaded = {
        name: file for name, file in loaded_modules().items() if file in sources and name not in _in_use
    }
    if any(_pinned.get(file) != sources[file] for file in loaded.values()):
        for name in loaded:  # All of them, as one may hold on to parts of another.
            del sys.modules[name]
    _pinned.update(sources)


def forget(folder: str) -> None:
    """Modules from a copy that is deleted could no longer find the files beside them."""
    for name, file in loaded_modules().items():
        if file.startswith(os.path.join(folder, "")):
            del sys.modules[name]


class Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        """Not through the bytecode cache, which misses an edit of the same length made within the second."""
        source = _pinned[self.path] if self.path in _pinned else self.get_data(self.path)
        return compile(source, self.path, "exec", dont_inherit=True)


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None and spec.origin is not None and spec.origin in _pinned:
            spec.loader = Loader(name, spec.origin)
        return spec
