"""The shapes that a fitted surface is made of, in groups that are each given a weight of their own by the data."""

import itertools

import numpy as np

from procedures.proposers.box import Box
from procedures.stats.tally import Floats, Ints

MOST_PAIRS = 110  # of axes or categories, whose products are shapes
MOST_BUMPS = 170  # on all the axes together
BUMP_COUNTS = (5, 13, 37)  # across one axis, from coarse to fine
WAVES = ((1.5, 40), (4.0, 60))  # for shapes of several axes: the frequency across half the box, and how many
MOST_CATEGORY_COLUMNS = 200
MOST_EXPONENT = 30  # of a bump, as numbers that underflow are slow
SPAN = 1.5  # box radii, within which the bumps lie


class Features:
    """`groups` gives each column's group. Within a group, the squares add up to about 1."""

    def __init__(self, box: Box, rng: np.random.Generator) -> None:
        self._box = box
        lattice = box.lattice
        self._categories = np.flatnonzero(~lattice.is_ordered)
        ordered = int(lattice.is_ordered.sum())
        category_owners = ordered + np.arange(len(self._categories)).repeat(self._sizes)
        owners = np.concatenate([np.arange(ordered), category_owners])  # each input's axis
        self._pairs = _pairs(owners, rng)
        totals = np.cumsum(BUMP_COUNTS) * ordered
        self._bump_counts = [count for count, total in zip(BUMP_COUNTS, totals) if total <= MOST_BUMPS]
        self._waves = []
        for frequency, count in WAVES if len(lattice.axes) > 1 else ():
            scale = frequency / np.sqrt(len(lattice.axes) / 2)
            frequencies = scale * rng.standard_normal((len(owners), count))
            phases = rng.uniform(0, 2 * np.pi, count)
            self._waves.append((frequencies, phases))
        widths = [part.shape[1] for part in self._parts(box.low[None])]
        self.groups: Ints = np.arange(len(widths)).repeat(widths)
        self.group_count = len(widths)

    @property
    def _sizes(self) -> Ints:
        return np.minimum(self._box.lattice.lengths[self._categories], MOST_CATEGORY_COLUMNS)

    def of(self, designs: Ints) -> Floats:
        return np.hstack(self._parts(designs), dtype=float)

    def _parts(self, designs: Ints) -> list[np.ndarray]:
        x = self._box.scaled(designs).astype(np.float32)
        count, ordered = x.shape
        marks = [
            designs[:, [axis]] % size == np.arange(size) for axis, size in zip(self._categories, self._sizes)
        ]
        categories = np.hstack([x[:, :0], *marks], dtype=np.float32)
        inputs = np.hstack([x, categories])
        each = 1 / np.sqrt(max(ordered, 1))
        products = inputs[:, self._pairs[:, 0]] * inputs[:, self._pairs[:, 1]]
        parts = [
            np.ones((count, 1)),
            each * x,
            each * (2 * x * x - 1),
            categories / np.sqrt(max(len(marks), 1)),
            products * 2 / np.sqrt(max(len(self._pairs), 1)),
        ]
        for bumps in self._bump_counts:
            centres = np.linspace(-SPAN, SPAN, bumps, dtype=np.float32)
            distances = (x[:, :, None] - centres) / (centres[1] - centres[0])
            exponents = np.minimum(distances * distances, MOST_EXPONENT)
            parts.append(each * np.exp(-exponents).reshape(count, -1))
        for frequencies, phases in self._waves:
            angles = (inputs @ frequencies + phases).astype(np.float32)
            parts.append(np.sqrt(2 / len(phases)) * np.cos(angles))
        return parts


def _pairs(owners: Ints, rng: np.random.Generator) -> Ints:
    """Of inputs from different axes. Of too many, some at random."""
    every_pair = itertools.combinations(range(len(owners)), 2)
    mixed = [(one, other) for one, other in every_pair if owners[one] != owners[other]]
    pairs = np.array(mixed, np.int64).reshape(-1, 2)
    if len(pairs) > MOST_PAIRS:
        return pairs[rng.permutation(len(pairs))[:MOST_PAIRS]]
    return pairs
