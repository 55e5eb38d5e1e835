"""The designs that go on to be confirmed beside a favourite: its neighbours, and the best from elsewhere."""

import numpy as np

from procedures.core.lattice import Lattice
from procedures.proposers.belief import Belief
from procedures.proposers.climbing.climber import Climber
from procedures.proposers.explorer import Explorer
from procedures.proposers.responses import Summary
from procedures.stats.tally import Bools, Floats, Ints

OTHERS = 3  # designs that may be best, beside the favourite's neighbours
# Further finalists are sought at so many tolerances inside the limits.
ROOMS = (0.5, 1.45, 1.9, 2.3, 2.8, 8)
LEAST_STEP_IN_ROOM = 0.25  # tolerances
MOST_NEIGHBOURS = 120
WAY_POINTS = 7  # on the line between two designs, at which a valley is looked for
FAR = 1.5  # box radii from the favourite, beyond which a design is from another region


def beside_explorer(explorer: Explorer) -> Ints:
    """The most wanted first. Some may be the same."""
    belief = explorer.belief
    if belief is None:
        return explorer.optima
    groups = [_with_other_room(explorer, belief), _others(explorer, belief), _neighbours(explorer, belief)]
    return np.concatenate(groups)


def beside_climber(climber: Climber) -> Ints:
    """Its favourite's neighbours, and for a shortlist the best of its trials; the most promising first."""
    lattice = climber.lattice
    steps = np.where(_is_fine(lattice), np.ceil(climber.cloud.deviations), 1).astype(np.int64)
    tried = distinct(climber.fitted)
    shortlisted = climber.ranked(tried)[: 2 * (climber.aim.answers - 1)]
    designs = np.concatenate([lattice.neighbours(climber.favourite, steps), shortlisted])
    return climber.ranked(designs)[:MOST_NEIGHBOURS]


def _is_fine(lattice: Lattice) -> Bools:
    return np.array([axis.is_fine for axis in lattice.axes])


def distinct(designs: Ints) -> Ints:
    _, firsts = np.unique(designs, axis=0, return_index=True)
    return designs[np.sort(firsts)]


def _with_other_room(explorer: Explorer, belief: Belief) -> Ints:
    """A design that is only just inside the limits takes long to confirm, and may prove to be outside."""
    if not belief.limits:
        return explorer.optima[:0]
    return belief.optima(belief.wary(np.array(ROOMS)), explorer.rng, explorer.favourite[None])


def _others(explorer: Explorer, belief: Belief) -> Ints:
    """Possible optima in other regions; and the best mean from further off."""
    optima = explorer.optima
    if explorer.aim.answers > 1:
        optima = distinct(np.concatenate([optima, belief.designs]))
        scores = belief.scores(optima, belief.likeliest(np.ones(1)))[:, 0]
        optima = optima[np.argsort(-scores, kind="stable")[: 2 * explorer.aim.answers + OTHERS]]
        return np.concatenate([optima, _best_elsewhere(explorer)])
    chosen = explorer.favourite[None]
    for design in optima:
        if len(chosen) < OTHERS and all(_are_apart(explorer, belief, design, other) for other in chosen):
            chosen = np.concatenate([chosen, design[None]])
    return np.concatenate([chosen, _best_elsewhere(explorer)])


def _are_apart(explorer: Explorer, belief: Belief, one: Ints, other: Ints) -> bool:
    """Whether they differ in category, or have a valley between them. Two on one hilltop cost much to tell apart."""
    if (one != other)[~explorer.lattice.is_ordered].any():
        return True
    shares = np.linspace(0, 1, WAY_POINTS)[:, None]
    way = np.rint(one + shares * (other - one)).astype(np.int64)
    merits = belief.merits(way, belief.likeliest(np.ones(1)))[:, 0]
    return bool(merits.min() < min(merits[0], merits[-1]) - explorer.delta)


def _best_elsewhere(explorer: Explorer) -> Ints:
    """By the trials' plain means, each measured from its block's."""
    if explorer.aim.constraints:
        return explorer.optima[:0]
    summary = Summary.joined(explorer.summaries[0])
    is_far = _distances(explorer, explorer.designs, explorer.favourite[None])[:, 0] > FAR
    order = np.argsort(-summary.mean[is_far], kind="stable")
    return explorer.designs[is_far][order[:1]]


def _distances(explorer: Explorer, designs: Ints, others: Ints) -> Floats:
    """In box radii, on the axis where they differ most. Another category is far."""
    gaps = np.abs(designs[:, None] - others[None])
    return np.where(explorer.lattice.is_ordered, gaps / explorer.box.radius, 2 * FAR * (gaps > 0)).max(axis=2)


def _neighbours(explorer: Explorer, belief: Belief) -> Ints:
    """The most promising first. On a fine axis, a step is the box's radius."""
    lattice = explorer.lattice
    steps = np.where(_is_fine(lattice), np.ceil(explorer.box.radius), 1).astype(np.int64)
    neighbours = lattice.neighbours(explorer.favourite, steps)
    if len(neighbours) and explorer.aim.prices is not None:
        neighbours = neighbours[_differ_enough(explorer, belief, neighbours)]
    if not len(neighbours):
        return neighbours
    scores = belief.scores(neighbours, belief.likeliest(np.ones(1)))[:, 0]
    return neighbours[np.argsort(-scores, kind="stable")[:MOST_NEIGHBOURS]]


def _differ_enough(explorer: Explorer, belief: Belief, neighbours: Ints) -> Bools:
    """A neighbour with much the same cost and room as the favourite only adds a close call."""
    favourite = explorer.favourite[None]
    gaps = belief.rooms(neighbours) - belief.rooms(favourite)
    has_other_room = (np.abs(gaps) > LEAST_STEP_IN_ROOM).any(axis=1)
    is_other_category = (neighbours != favourite)[:, ~explorer.lattice.is_ordered].any(axis=1)
    saves = belief.costs(favourite) - belief.costs(neighbours) > explorer.delta
    return has_other_room | is_other_category | saves
