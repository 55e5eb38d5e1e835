"""A digest of a model's source. A change only makes the check of a run folder more thorough."""

import contextlib
import hashlib
import inspect
import os
import sys

from simselect.describing import described
from workers.home import Home
from workers.model import Model, unwrapped


def source_digest(model: Model, home: Home) -> str:
    """Of the model's own file, the modules loaded from its folder, and the values that it closes over."""
    function, digest = unwrapped(model.function), hashlib.sha256()
    code = function if inspect.isroutine(function) or inspect.isclass(function) else type(function)
    files = {getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values())}
    inside = home.folder.rstrip(os.sep) + os.sep
    paths = {
        file
        for file in files
        if isinstance(file, str) and file.startswith(inside) and "-packages" not in file
    }
    with contextlib.suppress(OSError, TypeError):
        paths.add(inspect.getfile(code))
        digest.update(inspect.getsource(code).encode())  # A notebook's cells are not files.
    for path in sorted(paths | {os.path.join(home.folder, name) for name in model.files()}):
        if os.path.isfile(path):
            with contextlib.suppress(OSError), open(path, "rb") as file:
                digest.update(file.read(2**26))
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
