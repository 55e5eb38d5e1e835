"""A digest of a model's source. A change only makes the check of a run folder more thorough."""

import contextlib
import hashlib
import inspect
import os

from simselect.run.parameters_json import described
from workers.models.model import Model, unwrapped
from workers.shipping.model_folder import ModelFolder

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


def source_digest(model: Model, folder: ModelFolder) -> str:
    """Of the model's own file, the user's modules, a study's data, and the values that the model closes over."""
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
    held = [model.files(), getattr(model.function, "keywords", None), getattr(function, "__defaults__", None)]
    if inspect.isfunction(function):
        with contextlib.suppress(ValueError):  # a variable that has no value yet
            closure = inspect.getclosurevars(function)
            held += [
                item
                for item in sorted((dict(closure.globals) | dict(closure.nonlocals)).items())
                if not inspect.ismodule(item[1])
            ]
    elif not inspect.isclass(function):
        held.append(function)
    digest.update(ascii(described(held)).encode())
    return digest.hexdigest()
