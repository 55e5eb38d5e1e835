"""The draws of the uncertain inputs, as columns of the observations."""

from collections.abc import Callable, Iterable

import numpy as np

from orchestrator.storage.archive import FolderReader
from simselect.records import ResultRecord
from simselect.uncertain.kept_draws import KeptDraws
from simselect.views.exports.used_observations import free_heading
from workers.errors import InputError
from workers.models.uncertain.sources import Drawn

Draws = Callable[[str, int], Drawn]


def draws_in_folder(archive: FolderReader, result: ResultRecord) -> Draws | None:
    """For a result that does not hold them, as one from JSON does not."""
    if not result.uncertain:
        return None
    uncertain = archive.uncertain
    if uncertain is None or set(uncertain.names) != {one.input for one in result.uncertain}:
        raise InputError(f"{archive.folder} no longer holds the run that gave this result.")
    known = archive.own_draws({system.name: system.n for system in result.systems})
    return KeptDraws(uncertain, result, known)


def input_columns(draws: Draws | None, result: ResultRecord, taken: Iterable[str]) -> Drawn:
    """System after system, in replication order, under headings that are not `taken`."""
    if draws is None:
        return {}
    each = [draws(system.name, system.n) for system in result.systems]
    taken = set(taken)
    columns = Drawn()
    for one in result.uncertain:
        heading = free_heading(one.input, "input", taken | columns.keys())
        columns[heading] = np.concatenate([drawn[one.input] for drawn in each])
    return columns
