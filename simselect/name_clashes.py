"""Says so plainly when a user's module would be imported in place of one of simselect's packages."""

import importlib.util
import sys
from pathlib import Path

_MARKERS = {"workers": "runner.py", "procedures": "all_procedures.py", "orchestrator": "contest.py"}


def refuse_name_clashes() -> None:
    for name, marker in _MARKERS.items():
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            origin = getattr(importlib.util.find_spec(name), "origin", None)
        if origin and not (Path(origin).name == "__init__.py" and Path(origin).with_name(marker).exists()):
            raise ImportError(
                f"{origin} is in the way: simselect has a package of its own named {name!r}, and Python "
                "can import only one of the two. Rename yours."
            )
