"""Select the best of several simulated systems, in parallel, with a statistical guarantee.

Start with `select`. Names are imported on first use, so that the command line comes up quickly.
"""

import importlib
import logging
from typing import TYPE_CHECKING

from simselect.intruders import refuse_intruders

refuse_intruders()
logging.getLogger("simselect").addHandler(logging.NullHandler())

__all__ = [
    "BG",
    "KN",
    "Error",
    "InputError",
    "Kim",
    "ModelError",
    "Paulson",
    "Pool",
    "Result",
    "Selection",
    "grid",
    "select",
]

if TYPE_CHECKING:
    from simselect.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'simselect' has no attribute {name!r}")
        return getattr(importlib.import_module("simselect.public"), name)

    def __dir__() -> list[str]:
        return __all__
