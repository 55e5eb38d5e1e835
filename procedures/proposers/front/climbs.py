"""Where a search for a front tries next: from a design on the front, a few steps up a possible surface."""

import numpy as np

from procedures.core.lattice import Lattice
from procedures.proposers.front.so_far import FrontSoFar
from procedures.stats.tally import Floats, Ints

# These were set on `benchmarks/search/front_problems.py`.
STEPS = 3  # in a climb
MOVES = 8  # that are tried on the surface in each step
MOVE_POWERS = (-2.3, -0.5)  # of ten: the range of a move's size, as a share of its axis
BY_PARTNER = 0.3  # the share of moves that go towards or away from another design on the front
TO_THE_END = 0.3  # the share of the moves past an axis's end that stop there. The others stop short of it.


class Climbs:
    """One climb for each ray, each on a possible surface of its own. Arrays are by climb, and then by move."""

    def __init__(self, lattice: Lattice, front: FrontSoFar, rays: Floats, rng: np.random.Generator) -> None:
        belief = front.belief
        starts = front.best_on(rays)
        self._lattice = lattice
        self._front = front
        self._rays = rays[:, None]
        self._rng = rng
        self._starts = belief.designs[starts]
        self._weights = belief.possible_weights(rng, len(rays))
        self._misfits = belief.misfits[starts, None]
        self._sds = belief.sds[starts, None]
        # Near its start, a design is taken to be as far off the surface as the start is.
        self._offsets = (belief.means[starts] - belief.predict(self._starts))[:, None]

    def ends(self) -> Ints:
        """The first step is always taken, and a later one only if it gains more than the surface may be wrong by.

        So where the surface fits badly, a climb is one nearly random move.
        """
        count, axes = self._starts.shape
        each = np.arange(count)
        designs = self._starts.copy()
        heights = np.full(count, -np.inf)
        for _ in range(STEPS):
            rows = self._lattice.snapped(self._moved(designs.repeat(MOVES, axis=0)))
            moved = rows.reshape(count, MOVES, axes)
            is_new = (moved != self._starts[:, None]).any(axis=2)
            penalties = np.where(is_new & self._lattice.allowed(rows).reshape(count, MOVES), 0, np.inf)
            shapes = self._front.belief.features.of(rows).reshape(count, MOVES, -1)
            means = shapes @ self._weights + self._offsets
            guesses = means + self._misfits * self._rng.standard_normal(means.shape)
            best = each, (self._scores(moved, guesses) - penalties).argmax(axis=1)
            is_higher = (self._scores(moved, means, misfits=1) - penalties)[best] > heights
            designs[is_higher] = moved[best][is_higher]
            heights[is_higher] = self._scores(moved, means)[best][is_higher]
        return designs

    def _scores(self, designs: Ints, means: Floats, misfits: float = 0) -> Floats:
        """After taking off so many `misfits`. Any design with enough room is ahead of all that lack it."""
        front = self._front
        doubts = misfits * self._misfits
        reach = front.frame.reach(front.merits_of(designs, means, doubts), self._rays)
        shortfalls = front.shortfalls_of(means, doubts, self._sds)
        return np.where(shortfalls > 0, -np.pi - shortfalls, np.arctan(reach))

    def _moved(self, designs: Ints) -> Ints:
        """A design near each, which differs from it on one axis or on several."""
        lattice = self._lattice
        rng = self._rng
        count, axes = shape = designs.shape
        steps = lattice.lengths * 10 ** rng.uniform(*MOVE_POWERS, shape) * rng.standard_normal(shape)
        steps = np.sign(steps) * np.ceil(np.abs(steps))
        partners = self._starts[rng.integers(len(self._starts), size=count)]
        by_partner = rng.random((count, 1)) < BY_PARTNER
        steps = np.where(by_partner, rng.uniform(-1, 1, (count, 1)) * (partners - designs), steps)
        within = steps.clip(-designs, lattice.lengths - 1 - designs)
        stops_short = (within != steps) & (rng.random(shape) >= TO_THE_END)
        steps = np.rint(np.where(stops_short, rng.random(shape) * within, within)).astype(np.int64)
        categories = np.where(by_partner, partners, lattice.uniform(rng, count))
        is_moved = rng.random(shape) < rng.random((count, 1))
        is_moved[np.arange(count), rng.integers(axes, size=count)] = True
        return np.where(is_moved, np.where(lattice.is_ordered, designs + steps, categories), designs)
