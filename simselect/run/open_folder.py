"""One call's use of its run folder."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from orchestrator.contest import Contest
from orchestrator.replay import Replayed, all_stored, replay, witnesses
from orchestrator.storage.archive import FolderReader, Identity
from orchestrator.storage.claim import FolderWriter
from orchestrator.storage.journal import Journal
from procedures.stats.tally import Floats, Ints
from simselect.run.inputs import Inputs
from simselect.run.parameters_json import all_described, leaves_things_out
from simselect.run.source_digest import source_digest
from workers.errors import InputError
from workers.inspection.reach import Reach
from workers.messages import Repeats


@dataclass(frozen=True)
class Resumed:
    journal: Journal
    replayed: Replayed
    to_verify: dict[int, Floats]  # stored values that the model must still give
    owes_checks: bool  # whether the run is finished, but for the checks that close it


@dataclass(frozen=True)
class FolderOptions:
    path: Path
    verify: bool = True
    on_open: Callable[[], object] = lambda: None

    def stored_seed(self) -> int | None:
        """None if there is none to read, and then `open` says what is wrong, if anything is."""
        with contextlib.suppress(InputError), FolderReader.opened(self.path) as archive:
            return archive.identity.seed
        return None

    @contextlib.contextmanager
    def open(self, inputs: Inputs, contest: Contest, inline: bool, reach: Reach) -> Iterator[Resumed]:
        """Claim the folder, and bring the contest as far as the stored observations take it."""
        problem = contest.problem
        source = source_digest(inputs.model, inputs.model_folder, reach)
        settings = call_settings(inputs, inline, source)
        identity = Identity(problem.seed, problem.crn, inputs.model.shape())
        with FolderWriter.claimed(self.path) as folder:
            parameters = list(all_described(inputs.systems.parameters))
            journal, systems = folder.begin(identity, problem.names, parameters, settings)
            with contextlib.closing(journal):
                replayed = Replayed()
                to_verify = {}
                owes_checks = False
                if (archive := folder.archive) is None:
                    journal.commit()  # From here on, a run that is killed can be resumed.
                else:
                    replayed = replay(archive, systems, contest)
                    if self.verify and inputs.model.supply is not None:
                        to_verify = all_stored(archive, systems, contest)
                    elif self.verify and replayed.repeats is not Repeats.NO:
                        owes_checks = contest.done and archive.is_unchecked()
                        thorough = owes_checks or _may_have_changed(archive, source, systems, parameters)
                        to_verify = witnesses(archive, systems, contest, thorough)
                self.on_open()
                yield Resumed(journal, replayed, to_verify, owes_checks)


def call_settings(inputs: Inputs, inline: bool, source: str) -> dict[str, Any]:
    """What the folder records of a call."""
    options = inputs.options.model_dump(include={"goal", "metric", "max_replications", "max_seconds"})
    if inputs.search is not None:
        options["search"] = inputs.search
    if reading := inputs.model.reading():
        options["reading"] = reading
    return options | {
        "procedure": _without_unused_additions(inputs.procedure.model_dump(mode="json")),
        "inline": inline,
        "study": inputs.study,
        "source": source,
        "versions": _versions(),
    }


def _without_unused_additions(settings: dict[str, Any]) -> dict[str, Any]:
    """Release 0.2.0 refuses a setting that it does not know, which is right only if the setting is used."""
    added = ("ranges", "delta") if settings["name"] == "cheapest" else ("ranges",)
    return {key: value for key, value in settings.items() if key not in added or value is not None}


@functools.cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in ("simselect", "numpy", "scipy")}


def _may_have_changed(
    archive: FolderReader, source: str, systems: Ints, parameters: list[dict[str, Any]]
) -> bool:
    last = archive.last_call
    left_out = np.setdiff1d(systems[systems < len(archive.names)], last.systems)  # and so not checked then
    return last.settings["source"] != source or len(left_out) > 0 or leaves_things_out(parameters)
