"""A model whose systems overwrite each other's settings leaves them all overwritten, if it runs in this process.

The next call could no longer tell. So the finding is remembered, for as long as the model stays as it was left.
"""

import contextlib
import weakref
from typing import Any, NamedTuple

from procedures.core.finding import Finding
from simselect.designs.parameters_json import all_described
from simselect.run.source_digest import source_digest
from workers.inspection.reach import Reach
from workers.messages import Job
from workers.shipping.model_folder import ModelFolder


class _Leak(NamedTuple):
    finding: Finding
    parameters: list[dict[str, Any]]
    digest: str  # of the model's code and variables, at the end of the call


_leaks: weakref.WeakKeyDictionary[Any, _Leak] = weakref.WeakKeyDictionary()


def remember_leak(job: Job, folder: ModelFolder, finding: Finding) -> None:
    """Only systems that set different parameters can come to inherit the same values."""
    if len(set(map(tuple, job.parameters))) > 1:
        leak = _Leak(finding, list(all_described(job.parameters)), _digest(job, folder))
        with contextlib.suppress(TypeError):  # The model cannot be weakly referred to.
            _leaks[job.model.function] = leak


def earlier_leak(job: Job, folder: ModelFolder) -> Finding | None:
    """Ask before the model runs."""
    leak = next((leak for function, leak in _leaks.items() if function is job.model.function), None)
    if leak is None or leak.parameters != list(all_described(job.parameters)):
        return None
    return leak.finding if leak.digest == _digest(job, folder) else None


def _digest(job: Job, folder: ModelFolder) -> str:
    return source_digest(job.model, folder, Reach(job.model.function, job.parameters))
