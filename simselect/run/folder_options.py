"""What a call is told of its run folder, and what the folder records of the call."""

import contextlib
import functools
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from orchestrator.storage.archive import FolderReader
from procedures.statistics.setting import stored_statistics
from simselect.run.inputs import Inputs
from workers.errors import InputError


@dataclass(frozen=True)
class FolderOptions:
    """Where a call keeps its run, and whether it verifies what is there."""

    path: Path
    verify: bool = True
    on_open: Callable[[], object] = lambda: None  # once the folder has been found to fit the call

    def stored_seed(self) -> int | None:
        """None if there is none to read. Claiming the folder then says what is wrong, if anything is."""
        with contextlib.suppress(InputError), FolderReader.opened(self.path) as archive:
            return archive.identity.seed
        return None


def call_settings(inputs: Inputs) -> dict[str, Any]:
    settings = inputs.options.model_dump(include={"goal", "metric", "max_replications", "max_seconds"})
    if inputs.options.statistics:
        settings["statistics"] = stored_statistics(inputs.options.statistics)
    if reading := inputs.model.reading():
        settings["reading"] = reading
    return settings | {
        "procedure": inputs.procedure.model_dump(mode="json"),
        "study": inputs.study,
        "versions": _versions(),
    }


@functools.cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in ("simselect", "numpy", "scipy")}
