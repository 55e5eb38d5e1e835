"""Select the best of several simulated systems, in parallel, with a statistical guarantee.

Start with `select`. Names are imported on first use, so that the command line comes up quickly.
"""

import importlib
import logging
import random
from typing import TYPE_CHECKING

from simselect.intruders import refuse_intruders

refuse_intruders()
logging.getLogger("simselect").addHandler(logging.NullHandler())

__all__ = [
    "BEM",
    "BG",
    "KN",
    "MSS",
    "OCBA",
    "Analysis",
    "Bechhofer",
    "BechhoferTurnbull",
    "ClarkYang",
    "Command",
    "DudewiczDalal",
    "Envelope",
    "Error",
    "Evaluation",
    "InputError",
    "Kim",
    "KnowledgeGradient",
    "ModelError",
    "NelsonGoldsman",
    "NelsonMatejcik",
    "Paulson",
    "Pool",
    "Recorded",
    "Result",
    "Rinott",
    "Selection",
    "SteadyState",
    "Vectorized",
    "analyze",
    "evaluate",
    "grid",
    "select",
]

if TYPE_CHECKING:
    from simselect.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'simselect' has no attribute {name!r}")
        state = random.getstate()  # Importing rich draws from the caller's generator.
        globals()[name] = getattr(importlib.import_module("simselect.public"), name)
        random.setstate(state)
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
