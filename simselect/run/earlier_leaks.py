"""A model whose systems overwrite each other's settings leaves them all overwritten, and the next call in this
process could no longer tell. So the finding is remembered, for that function and those kinds of system."""

import contextlib
import weakref
from typing import Any

from workers.messages import Job

_leaks: weakref.WeakKeyDictionary[Any, dict[frozenset[tuple[str, ...]], str]] = weakref.WeakKeyDictionary()


def with_earlier_leak(job: Job, findings: dict[str, str]) -> dict[str, str]:
    with contextlib.suppress(TypeError):  # The model cannot be weakly referred to.
        if "leak" in findings or job.model.function in _leaks:
            kinds, known = frozenset(map(tuple, job.parameters)), _leaks.setdefault(job.model.function, {})
            if "leak" in findings and len(kinds) > 1:
                known[kinds] = (
                    f"{findings['leak']} (An earlier call found this, and may have left them changed.)"
                )
            elif kinds in known:
                return {"leak": known[kinds]} | findings
    return findings
