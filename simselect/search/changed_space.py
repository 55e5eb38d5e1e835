"""Whether a run folder searched this space, and what is still of use if it searched another."""

import hashlib
import itertools
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np

from orchestrator.ordering import Ordering
from orchestrator.search.recalled import Recalled
from orchestrator.search.trials import Design, Proposal
from orchestrator.storage.archive import FolderReader
from procedures.core.lattice import Lattice
from procedures.stats.tally import Ints
from simselect.designs.space import Space
from simselect.search.stored import stored_recall
from workers.errors import InputError

DRAWN_AT_ONCE = 4000  # designs, for a digest
MOST_DRAWS = 25  # of so many
ENOUGH_ALLOWED = 200
DIGEST_DIGITS = 16

Search = Mapping[str, Any]  # what a call's settings record of its search
OwnValues = Callable[[Design], Design | None]  # None for a design that is not in the space


def digest_of(space: Space, lattice: Lattice) -> str:
    """A `where` is code, so it is known by which of a fixed sample of designs it allows."""
    rows = _allowed_sample(space, lattice)
    digest = hashlib.sha256(rows.astype("<i8").tobytes())
    for axis, places in zip(space.axes, rows.T):
        digest.update(
            repr([axis.values[place] for place in np.unique(places).tolist()]).encode(errors="replace")
        )
    return digest.hexdigest()[:DIGEST_DIGITS]


def _allowed_sample(space: Space, lattice: Lattice) -> Ints:
    if space.size <= DRAWN_AT_ONCE:
        rows = np.array(list(itertools.product(*map(range, lattice.lengths.tolist()))), np.int64)
        return rows[lattice.allowed(rows)]
    rng = np.random.default_rng(0)
    found = np.zeros((0, len(space.axes)), np.int64)
    for _ in range(MOST_DRAWS):
        rows = lattice.snapped(lattice.uniform(rng, DRAWN_AT_ONCE))
        found = np.concatenate([found, rows[lattice.allowed(rows)]])
        if len(found) >= ENOUGH_ALLOWED:
            break
    return found


def refuse_other_search(archive: FolderReader, stored: Search, search: Search) -> None:
    """A trial's output is for the parameters and the constants of its time."""
    names = list(stored["outline"]["axes"])
    if names != list(search["outline"]["axes"]):
        raise InputError(
            f"The run in {archive.folder} searched another space, on the axes {', '.join(names)}. Their values may "
            "change, but not their names or their order. Set those back, or use another folder."
        )
    if stored["constants"] != search["constants"]:
        raise InputError(
            f"The run in {archive.folder} searched with the constants {stored['constants']}. Set them back, or use "
            "another folder."
        )


def is_same_space(stored: Search, search: Search, proposals: list[Proposal], own_values: OwnValues) -> bool:
    """Release 0.3.0 stored no digest, and a digest may miss a few designs. So those that were tried are checked too."""
    if any(stored["outline"][key] != search["outline"][key] for key in ("size", "axes")):
        return False
    if stored.get("space", search["space"]) != search["space"]:
        return False
    recalled = stored_recall(stored)
    designs = [design for proposal in proposals[: recalled.rounds] for design in proposal.designs]
    in_use = [designs[trial] for trial in recalled.trials]
    in_use += [design for proposal in proposals[recalled.rounds :] for design in proposal.designs]
    return all(own_values(design) is not None for design in in_use)


def recall_all(
    archive: FolderReader, proposals: list[Proposal], own_values: OwnValues, failed: Container[int]
) -> Recalled:
    """Every trial that still lies in the space, and that is whole or has `failed`."""
    trials = [(design, proposal.count) for proposal in proposals for design in proposal.designs]
    stored = _stored_counts(archive, len(trials))
    kept = [
        trial
        for trial, (design, count) in enumerate(trials)
        if (stored[trial] >= count or trial in failed) and own_values(design) is not None
    ]
    return Recalled(len(proposals), kept)


def _stored_counts(archive: FolderReader, trials: int) -> Ints:
    """Of each trial, up to its first gap."""
    ordering = Ordering(trials)
    for chunk in archive.trial_chunks(trials):
        for trial, start, count in chunk.segments.tolist():
            ordering.put(trial, start, np.empty((count, 0)))
    return ordering.have
