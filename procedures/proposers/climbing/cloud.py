"""Where the climber thinks that the best design is: a normal distribution, and a chance for each category.

It moves as the distribution of CMA-ES does, to the weighted moments of designs that were drawn from it.
"""

from dataclasses import dataclass

import numpy as np

from procedures.core.lattice import Lattice
from procedures.stats.tally import Floats, Ints

LEARNING_RATE = 0.6  # the share of its spread and its chances that one move replaces
LEAST_DEVIATION = 0.35  # steps, so that the next design along an axis is still drawn now and then
ANY_CATEGORY = 0.15  # the share of designs that take a category at random
MOST_TRIES = 50  # batches of designs, to find some that `where` allows


@dataclass(frozen=True)
class Cloud:
    lattice: Lattice
    centre: Floats  # on the ordered axes
    covariance: Floats
    chances: list[Floats]  # for each of the other axes

    @staticmethod
    def over(lattice: Lattice, designs: Ints, widening: float) -> "Cloud":
        """One that has the spread of some designs, once it is widened."""
        places = designs[:, lattice.is_ordered]
        chances = [np.full(length, 1 / length) for length in lattice.lengths[~lattice.is_ordered]]
        return Cloud(lattice, places.mean(axis=0), np.diag(places.var(axis=0)) / widening**2, chances)

    def _spread(self, widening: float) -> Floats:
        return widening**2 * self.covariance + LEAST_DEVIATION**2 * np.eye(len(self.centre))

    @property
    def deviations(self) -> Floats:
        """In steps, on every axis. It is 1 on an axis of categories."""
        deviations = np.ones(len(self.lattice.axes))
        deviations[self.lattice.is_ordered] = np.sqrt(self._spread(1).diagonal())
        return deviations

    def standardised(self, designs: Ints, widening: float) -> Floats:
        """The ordered axes, in standard deviations from the centre."""
        deviations = np.sqrt(self._spread(widening).diagonal())
        return (designs[:, self.lattice.is_ordered] - self.centre) / deviations

    def draw(self, rng: np.random.Generator, count: int, widening: float = 1) -> Ints:
        """Allowed designs. There are fewer than `count` if `where` allows very few here."""
        root = np.linalg.cholesky(self._spread(widening))
        found = np.zeros((0, len(self.lattice.axes)), np.int64)
        for _ in range(MOST_TRIES):
            places = self.centre + rng.standard_normal((count, len(self.centre))) @ root.T
            categories = [self._some_categories(rng, chances, count) for chances in self.chances]
            designs = self._designs(self._reflected(places), categories)
            found = np.concatenate([found, designs[self.lattice.allowed(designs)]])
            if len(found) >= count:
                break
        return found[:count]

    @staticmethod
    def _some_categories(rng: np.random.Generator, chances: Floats, count: int) -> Ints:
        return rng.choice(len(chances), count, p=(1 - ANY_CATEGORY) * chances + ANY_CATEGORY / len(chances))

    def _reflected(self, places: Floats) -> Floats:
        """Cutting off what lies beyond an axis would spend too many trials at its ends."""
        first, last = (end[self.lattice.is_ordered] for end in self.lattice.ends)
        low = first - 0.5
        high = last + 0.5
        return high - np.abs(high - low - np.abs(places - low))

    def _designs(self, places: Floats, categories: list[Ints]) -> Ints:
        is_ordered = self.lattice.is_ordered
        designs = np.zeros((len(places), len(is_ordered)), np.int64)
        designs[:, is_ordered] = np.rint(places)
        for axis, column in zip(np.flatnonzero(~is_ordered), categories):
            designs[:, axis] = column
        return self.lattice.snapped(designs)

    def middle(self) -> Ints:
        """As a row of designs, which is empty if that design is not allowed."""
        likeliest = [np.array([chances.argmax()]) for chances in self.chances]
        designs = self._designs(self.centre[None], likeliest)
        return designs[self.lattice.allowed(designs)]

    def around(self, design: Ints) -> "Cloud":
        """One that is half as wide, with this design at its centre."""
        centre = design[self.lattice.is_ordered].astype(float)
        return Cloud(self.lattice, centre, self.covariance / 4, self.chances)

    def towards(self, designs: Ints, weights: Floats) -> "Cloud":
        """The spread is taken about the old centre, so the cloud stretches along a slope and shrinks on a hilltop."""
        places = designs[:, self.lattice.is_ordered]
        steps = places - self.centre
        sample_size = 1 / float(weights @ weights)
        covariance = _blended(self.covariance, _shrunk((steps.T * weights) @ steps, sample_size))
        categories = designs[:, ~self.lattice.is_ordered].T
        chances = [
            _blended(before, np.bincount(column, weights, len(before)).astype(float))
            for before, column in zip(self.chances, categories)
        ]
        return Cloud(self.lattice, weights @ places, covariance, chances)


def _shrunk(covariance: Floats, sample_size: float) -> Floats:
    """With few designs for each axis, the correlations are mostly chance, and would flatten the cloud."""
    by_chance = min(2 * len(covariance) / sample_size, 1)
    return (1 - by_chance) * covariance + by_chance * np.diag(covariance.diagonal())


def _blended(old: Floats, new: Floats) -> Floats:
    return (1 - LEARNING_RATE) * old + LEARNING_RATE * new
