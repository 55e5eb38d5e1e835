"""A space that is small enough to list, and is searched all the same."""

import math

import numpy as np

from procedures.core.lattice import LEAST_FOUND
from procedures.proposers.census import Census
from procedures.questions.searched_limits import lattice_within
from simselect.designs.space import Space
from simselect.search.asked import Asked

TRIALS_SHARE = 0.25  # the most of the budget, beyond a first stage, that the trials take


def census_of(space: Space, asked: Asked) -> Census | None:
    """None if it takes an explorer: the designs are too many to list, or to give each a trial and a first stage."""
    listed = space.listed()
    if listed is None:
        return None
    lattice = lattice_within(space, vars(asked.procedure).get("subject_to"))
    designs = np.array(list(map(space.places_of, listed)), np.int64)
    allowed = int(lattice.allowed(designs).sum())
    spare = (asked.max_replications or math.inf) / max(allowed, 1) - asked.procedure.requirements.n0
    is_searchable = allowed >= min(LEAST_FOUND, space.size)
    if spare < 1 and is_searchable:
        return None
    most = asked.procedure.requirements.n0 if asked.skip_failures else 1  # A design may fail only at times.
    return Census(lattice, designs, count=int(max(min(most, TRIALS_SHARE * spare), 1)))
