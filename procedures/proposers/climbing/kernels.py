"""The ways in which a mean, and the noise about it, may vary over the designs. The data give each way its size."""

from dataclasses import dataclass

import numpy as np

from procedures.stats.tally import Floats, Ints

BUMP_CENTRES = np.linspace(-4, 4, 13)  # along each axis, in standard deviations of the cloud
SLOPE = 1  # the places of two kernels among those of the mean
ROUGH = 2


@dataclass(frozen=True)
class Points:
    """Designs, as the cloud sees them."""

    places: Floats  # on the ordered axes, in its standard deviations from its centre
    categories: Ints

    @property
    def remoteness(self) -> Floats:
        """The squared distance from the centre, which is about 1 for a design of the cloud."""
        return np.square(self.places).sum(axis=1) / max(self.places.shape[1], 1)

    @property
    def bumps(self) -> Floats:
        heights = np.exp(-np.square(self.places[:, :, None] - BUMP_CENTRES).clip(max=30))
        return heights.reshape(len(self.places), -1) / np.sqrt(2)

    def at(self, rows: Ints) -> "Points":
        return Points(self.places[rows], self.categories[rows])


def of_mean(some: Points, others: Points) -> list[Floats]:
    """The covariance of each pair of points under each kernel. It is about 1 for a design of the cloud with itself."""
    axes = max(some.places.shape[1], 1)
    products = some.places @ others.places.T / axes
    unlike = np.zeros_like(products)  # the share of the categories in which they differ
    for own, other in zip(some.categories.T, others.categories.T):
        unlike += (own[:, None] != other) / some.categories.shape[1]
    squared_distances = some.remoteness[:, None] + others.remoteness - 2 * products + 2 * unlike
    level = np.ones_like(products)
    rough = _matern(np.sqrt(squared_distances.clip(min=0)) / 2)
    any_quadratic = np.square(products)
    curve_on_each_axis = np.square(some.places) @ np.square(others.places).T / (2 * axes)
    round_hill = np.outer(some.remoteness, others.remoteness)
    shape_on_each_axis = some.bumps @ others.bumps.T / axes
    kernels = [level, products, rough, any_quadratic, curve_on_each_axis, round_hill, shape_on_each_axis]
    return [*kernels, 1 - unlike] if some.categories.size else kernels


def of_noise(points: Points, blocks: Ints, counts: Ints, means: list[Floats]) -> list[Floats]:
    """`means` are the points' kernels of the mean. The first of these is the luck that a whole block shares.

    A block's random numbers also tilt and bend its surface, which is why near designs are easy to compare under CRN.
    """
    luck = (blocks[:, None] == blocks) / counts
    own = np.diag(1 / counts)
    own_further_off = np.diag(points.remoteness / counts)
    misfit_further_off = np.diag(points.remoteness**3 / 10)  # as in the remainder of a Taylor series
    return [luck, luck * means[SLOPE], luck * means[ROUGH], own, own_further_off, misfit_further_off]


def _matern(distances: Floats) -> Floats:
    scaled = np.sqrt(5) * distances
    return (1 + scaled + np.square(scaled) / 3) * np.exp(-scaled)
