"""Trials that ask no surface, and so may land on what the surfaces cannot see: a narrow ridge, or a cliff's edge."""

import numpy as np

from procedures.core.lattice import Lattice
from procedures.proposers.front.so_far import FrontSoFar
from procedures.stats.tally import Bools, Floats, Ints

# These were set on `benchmarks/search/front_problems.py`.
MANY_AXES = 8  # that are ordered. With fewer, leaning designs cost a smooth problem more than they find.
LEANING = 0.5  # the share of scattered designs whose axes all lean towards the same end
FROM_ISOLATED = (
    0.9  # the share of jumps that start from a design with unusual output, and not from a ray's best
)
NUDGE_POWERS = (-2.3, -0.7)  # of ten: the range of a nudge's size, as a share of its axis
LEAST_GAP = 0.02  # between two designs, as a share of the axes, below which a cliff counts as no steeper


def scattered(lattice: Lattice, rng: np.random.Generator, count: int) -> Ints:
    """Designs from all over the space.

    With many axes, every uniform draw is middling on the whole. So some designs lean, and are low or high throughout.
    """
    designs = lattice.uniform(rng, count)
    if lattice.is_ordered.sum() < MANY_AXES:
        return lattice.snapped(designs)
    ends = np.where(rng.random((count, 1)) < 0.5, *lattice.ends)
    leans = rng.random((count, 1)) * (rng.random((count, 1)) < LEANING)
    return lattice.snapped(_shifted(lattice, designs, leans * (ends - designs)))


class Jumps:
    """One jump for each ray. Each kind of jump gives a design for every start, and one of the kinds is drawn."""

    def __init__(self, lattice: Lattice, front: FrontSoFar, rays: Floats, rng: np.random.Generator) -> None:
        self._lattice = lattice
        self._front = front
        self._rng = rng
        eligible = front.eligible
        weights = np.square(front.isolation(eligible)) + np.finfo(float).tiny
        isolated = rng.choice(eligible, len(rays), p=weights / weights.sum())
        is_isolated = rng.random(len(rays)) < FROM_ISOLATED * front.breadth
        self._places = np.where(is_isolated, isolated, front.best_on(rays))
        self._starts = front.belief.designs[self._places]

    def ends(self) -> Ints:
        count = len(self._starts)
        kinds = [
            (0.35, self._towards_cliffs()),
            (0.25, self._redrawn()),
            (0.2, self._crossed()),
            (0.15, self._nudged()),
            (0.05, scattered(self._lattice, self._rng, count)),
        ]
        shares, designs = zip(*kinds)
        drawn = self._rng.choice(len(kinds), count, p=shares)
        return self._lattice.snapped(np.stack(designs)[drawn, np.arange(count)])

    def _towards_cliffs(self) -> Ints:
        """About halfway to a design that is near, but has very different output. A gap in the front may lie between."""
        designs = self._front.belief.designs
        rises = self._squared_distances(self._front.merits / self._front.frame.spans)
        runs = self._squared_distances(designs / self._lattice.lengths) + LEAST_GAP**2
        others = designs[(self._rng.random(rises.shape) * rises / runs).argmax(axis=1)]
        shares = self._rng.uniform(0.25, 0.75, (len(others), 1))
        return _shifted(self._lattice, self._starts, shares * (others - self._starts))

    def _squared_distances(self, points: Floats) -> Floats:
        """From each start to each design."""
        return np.asarray(np.square(points[self._places, None] - points).sum(axis=2))

    def _redrawn(self) -> Ints:
        """Half of the new values crowd towards the ends of their axis, where a scale or a rate changes fastest."""
        shape = self._starts.shape
        drawn = self._lattice.uniform(self._rng, len(self._starts))
        ends = np.where(self._rng.random(shape) < 0.5, *self._lattice.ends)
        pulls = (1 - self._rng.random(shape) ** 3) * (self._rng.random(shape) < 0.5)
        return np.where(
            self._few_axes(), _shifted(self._lattice, drawn, pulls * (ends - drawn)), self._starts
        )

    def _crossed(self) -> Ints:
        """Each value comes from the start, or from another design on the front."""
        partners = self._front.belief.designs[self._rng.choice(self._front.members, len(self._starts))]
        return np.where(self._rng.random(partners.shape) < 0.5, partners, self._starts)

    def _nudged(self) -> Ints:
        sizes = 10 ** self._rng.uniform(*NUDGE_POWERS, (len(self._starts), 1))
        steps = self._lattice.lengths * sizes * self._rng.standard_normal(self._starts.shape)
        return _shifted(
            self._lattice, self._starts, np.sign(steps) * np.ceil(np.abs(steps)) * self._few_axes()
        )

    def _few_axes(self) -> Bools:
        """For each start, one axis at least and about two on average."""
        count, axes = shape = self._starts.shape
        is_moved = self._rng.random(shape) < 1 / axes
        is_moved[np.arange(count), self._rng.integers(axes, size=count)] = True
        return is_moved


def _shifted(lattice: Lattice, designs: Ints, steps: Floats) -> Ints:
    """Categories stay as they are."""
    return np.asarray(designs + np.rint(steps * lattice.is_ordered).astype(np.int64))
