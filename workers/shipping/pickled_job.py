"""Pickles a job for the actors, and names the culprit when that fails."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cloudpickle

from workers.errors import InputError
from workers.messages import Job
from workers.models.arguments import title
from workers.models.model import unwrapped
from workers.shipping.model_folder import ModelFolder
from workers.shipping.pinned_modules import PinnedModules


@dataclass(frozen=True)
class PackedJob:
    folder: ModelFolder  # It has to be in place before the rest can be unpickled.
    modules: PinnedModules  # the same
    pickled: bytes


def pack(job: Job, folder: ModelFolder) -> PackedJob:
    modules = folder.pinned()
    try:
        return PackedJob(folder, modules, cloudpickle.dumps(job))
    except Exception as error:
        culprit = next((name for name, part in _parts(job) if not _pickles(part)), "The model")
        raise InputError(
            f"{culprit} cannot be pickled ({error}), so it cannot reach the workers. Create it inside the "
            "model instead (a class model's __init__ runs once on each worker), or use workers=0."
        ) from None


def _parts(job: Job) -> Iterator[tuple[str, Any]]:
    function = unwrapped(job.model.function)
    if not _pickles(job.model):
        held = dict(getattr(function, "__dict__", {})) | getattr(job.model.function, "keywords", {})
        if inspect.isfunction(function):
            closure = inspect.getclosurevars(function)
            held |= {**closure.globals, **closure.nonlocals}
        for key, value in held.items():
            if not key.startswith("__"):
                yield f"{key!r} (a {type(value).__name__}), which the model {title(function)} uses,", value
        yield f"The model {title(function)}", job.model
    for name, parameters in zip(job.names, job.parameters):
        for key, value in parameters.items():
            yield f"The parameter {key!r} (a {type(value).__name__}) of system {name!r}", value


def _pickles(part: Any) -> bool:
    try:
        cloudpickle.dumps(part)
    except Exception:
        return False
    return True
