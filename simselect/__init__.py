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

if TYPE_CHECKING:
    from simselect.public import *  # noqa: F403
else:

    def _public() -> dict[str, object]:
        state = random.getstate()  # Importing rich draws from the caller's generator.
        names = vars(importlib.import_module("simselect.public"))
        random.setstate(state)
        public = {name: value for name, value in names.items() if not name.startswith("_")}
        globals().update(public, __all__=sorted(public))
        return public

    def __getattr__(name: str) -> object:
        if (name == "__all__" or not name.startswith("_")) and name in {"__all__", *_public()}:
            return globals()[name]
        raise AttributeError(f"module 'simselect' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(_public())
