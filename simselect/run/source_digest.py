"""A digest of a model's source. A change only makes the check of a run folder more thorough."""

import contextlib
import hashlib
import inspect
import os
from typing import Any

from workers.inspection.outline import Place, marks_of, outline_of
from workers.inspection.reach import Reach, is_own
from workers.models.model import Model, unwrapped
from workers.shipping.model_folder import ModelFolder
from workers.shipping.pickling import dumps_to_compare
from workers.turns import between_chunks

MOST_READ = 2**28  # bytes, of all files together
_DATA = (
    ".csv",
    ".tsv",
    ".xlsx",
    ".json",
    ".yaml",
    ".yml",
    ".ini",
    ".xml",
    ".npy",
    ".npz",
    ".parquet",
    ".dat",
)


def source_digest(model: Model, folder: ModelFolder, reach: Reach) -> str:
    """Of the model's own file, the user's modules, a study's data, and the code and values that it reaches."""
    function, digest = unwrapped(model.function), hashlib.sha256()
    code = function if inspect.isroutine(function) or inspect.isclass(function) else type(function)
    paths = set(folder.files(*_DATA))
    with contextlib.suppress(OSError, TypeError):
        paths.add(inspect.getfile(code))
        digest.update(inspect.getsource(code).encode())  # A notebook's cells are not files.
    paths |= {os.path.join(folder.path, name) for name in model.files()}
    for path in sorted(paths):
        if os.path.isfile(path):
            with contextlib.suppress(OSError), open(path, "rb") as file:
                digest.update(file.read(MOST_READ // len(paths)) + b"%d" % os.path.getsize(path))
    digest.update(ascii(model.files()).encode())
    if model.supply is None:
        roots: list[tuple[Place, Any]] = [(("model",), model.function)]
        roots += [(place, value) for place, value in reach.variables.items() if is_own(place[0])]
        with between_chunks():
            marks = marks_of(outline_of(roots, dumps_to_compare))
        digest.update(ascii(marks).encode())
    return digest.hexdigest()
