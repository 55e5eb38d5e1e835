"""Copies `node_modules` for a program. A link to it would let the program change the user's own files."""

import os
import shutil
from pathlib import Path


def copy_library(library: Path, root: Path, copy: Path, most_bytes: int) -> bool:
    """From the folder `root` to its `copy`. False if this node does not see it, or if it is too large."""
    target = copy / library.relative_to(root)
    if target.exists():
        return True
    try:
        files = (Path(parent, name) for parent, _, names in os.walk(library) for name in names)
        if sum(path.lstat().st_size for path in files) > most_bytes:
            return False
        shutil.copytree(library, target, symlinks=True)
        _redirect_links(library, target, root, copy)
    except OSError:
        return False
    return True


def _redirect_links(library: Path, target: Path, root: Path, copy: Path) -> None:
    """A link to a part of the folder, such as a package of the user's own, must lead to that part's copy."""
    moved = {library.resolve(): target, root.resolve(): copy}
    for parent, folders, names in os.walk(target):
        for link in filter(Path.is_symlink, (Path(parent, name) for name in (*folders, *names))):
            end = (library / link.relative_to(target)).resolve()
            ends = (new / end.relative_to(old) for old, new in moved.items() if end.is_relative_to(old))
            link.unlink()
            link.symlink_to(next(ends, end))
