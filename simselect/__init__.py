"""Select the best of several simulated systems, in parallel, with a statistical guarantee.

Start with `select`. Names are imported on first use, so that the command line comes up quickly.
"""

import importlib
import logging
import random
from typing import TYPE_CHECKING

from simselect.name_clashes import refuse_name_clashes

refuse_name_clashes()
importlib.import_module("workers")  # It makes the module names in released pickles known.
logging.getLogger("simselect").addHandler(logging.NullHandler())

# Workers unpickle these by their public names, and should not have to import the statistics for that.
_SENT_TO_WORKERS = {
    "Command": "workers.models.command",
    "Curve": "workers.models.output.curve",
    "SteadyState": "workers.models.steady_state",
    "Vectorized": "workers.models.vectorized",
    "Request": "simselect.pipeline.request",
    "replicate": "simselect.pipeline.replicating",
    "Error": "workers.errors",
    "InputError": "workers.errors",
    "ModelError": "workers.errors",
}

if TYPE_CHECKING:
    from simselect.public import *  # noqa: F403

    __version__: str
else:

    def _publish(name: str, value: object) -> None:
        if isinstance(value, type):
            value.__module__ = __name__  # Pickles name a class by this, so its file is free to move.
        globals()[name] = value

    def _publish_all() -> list[str]:
        state = random.getstate()  # Importing rich draws from the caller's generator.
        public = vars(importlib.import_module("simselect.public"))
        random.setstate(state)
        names = sorted(name for name in public if not name.startswith("_"))
        for name in names:
            _publish(name, public[name])
        globals()["__all__"] = names
        return names

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("simselect")
        if name in _SENT_TO_WORKERS:
            _publish(name, getattr(importlib.import_module(_SENT_TO_WORKERS[name]), name))
        elif name == "__all__":
            _publish_all()
        elif name.startswith("_") or name not in _publish_all():
            raise AttributeError(f"module 'simselect' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return [*_publish_all(), "__version__"]
