"""The modules that released pickles name for the models, which have moved since."""

import importlib
import sys
from types import ModuleType
from typing import Any

_MOVED = {
    "workers.command": "workers.models.command",
    "workers.steady_state": "workers.models.steady_state",
    "workers.vectorized": "workers.models.vectorized",
    "workers.pool": "workers.cluster.pool",
    "simselect.recorded": "simselect.data.recorded",
    "simselect.search.space": "simselect.designs.space",
    "simselect.events": "simselect.run.events",
}


class _Forwarder(ModuleType):
    """It imports the new module only when asked for a class, so that the command line comes up quickly."""

    def __getattr__(self, name: str) -> Any:
        if not name[:1].isupper():
            raise AttributeError(name)
        return getattr(importlib.import_module(_MOVED[self.__name__]), name)


def answer_to_old_names() -> None:
    for name in _MOVED:
        sys.modules.setdefault(name, _Forwarder(name))
