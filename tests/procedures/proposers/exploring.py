"""Drives an explorer by hand, with no workers."""

import math

import numpy as np

from procedures.core.lattice import Axis, Lattice
from procedures.proposers.explorer import Explorer


def plane(length=41, where=None):
    return Lattice([Axis(name, range(length), is_ordered=True) for name in "xy"], where)


def explored(lattice, aim, output, budget=math.inf, seed=0):
    """The explorer at its end, and its rounds. `output(x, y, noise)` gives a list of columns."""
    rng = np.random.default_rng(seed)
    anywhere = lattice.uniform(rng, 200)
    explorer = Explorer(lattice, aim, seed, anywhere[lattice.allowed(anywhere)])
    rounds = []
    while (next_round := explorer.propose(budget, budget - sum(done.size for done in rounds))) is not None:
        rounds.append(next_round)
        designs = next_round.designs
        noise = rng.standard_normal((len(designs), next_round.count))
        columns = output(designs[:, [0]], designs[:, [1]], noise)
        explorer.tell(designs, next_round.blocks, np.stack(columns, axis=2))
    return explorer, rounds
