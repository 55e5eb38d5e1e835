"""A Gaussian process through the trials near the cloud.

Its kernels' sizes are set by MacKay's (1992) updates for the evidence, each fit going on from the one before.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from procedures.proposers.climbing import kernels
from procedures.proposers.climbing.kernels import Points
from procedures.stats.tally import Floats, Ints

UPDATES = 3  # in each fit
USUAL_SIZE = 0.1  # of a kernel, in squared units, to which each is drawn
USUAL_WEIGHT = 0.3  # of that, in trials. Without it a kernel that is not needed now could never come back.
CLIFF = 3  # units behind its block's best, beyond which a trial is made less extreme
CLIFF_DOUBT = 0.3  # of what is left of its fall beyond that, as a deviation that is added to its noise
SUNKEN = 30  # times as far below the usual block as blocks usually are from it, which is no longer luck
ROUNDING = 1e-8  # of a point's variance, which is added so that a matrix can be factored


@dataclass(frozen=True)
class Outputs:
    """The trials' means, in a unit that follows the cloud as it closes in. Larger is better."""

    values: Floats
    doubts: Floats  # variances
    origin: float
    unit: float  # how far a trial of the cloud usually is behind the best of its block

    @staticmethod
    def of(means: Floats, blocks: Ints, remoteness: Floats) -> "Outputs":
        """A cliff, as where a queue overloads, would spoil the fit. So a long fall counts by its logarithm."""
        bests = np.full(blocks.max() + 1, -np.inf)
        np.maximum.at(bests, blocks, means)
        behind = bests[blocks] - means
        unit = _usual(behind[behind > 0], remoteness[behind > 0]) or float(np.ptp(means)) or 1.0
        origin = float(np.median(bests[blocks]))
        tops = _raised(bests[blocks] - origin, unit)
        drops = (tops - (means - origin)) / unit
        fall = CLIFF * np.log(np.maximum(drops, CLIFF) / CLIFF)
        values = tops / unit - np.minimum(drops, CLIFF) - fall
        return Outputs(values, np.square(CLIFF_DOUBT * fall), origin, unit)


def _raised(tops: Floats, unit: float) -> Floats:
    """A block may lie wholly below a cliff. Its trials' falls then count from the usual block's best, which is 0."""
    usual_luck = max(float(np.median(np.abs(tops))), unit)
    return np.where(tops < -SUNKEN * usual_luck, 0.0, tops)


def _usual(figures: Floats, remoteness: Floats) -> float:
    """The median of those in the cloud, or of the nearest third if that is more. It is 0 if there are none."""
    if not len(figures):
        return 0.0
    reach = max(float(np.quantile(remoteness, 1 / 3)), 1.5)
    return float(np.median(figures[remoteness <= reach]))


class Process:
    def __init__(
        self, points: Points, means: Floats, blocks: Ints, counts: Ints, earlier: "Process | None"
    ) -> None:
        self._points = points
        self._outputs = Outputs.of(means, blocks, points.remoteness)
        of_mean = kernels.of_mean(points, points)
        parts = np.array([*of_mean, *kernels.of_noise(points, blocks, counts, of_mean)])
        self._sizes: Floats = np.full(len(parts), USUAL_SIZE) if earlier is None else earlier._sizes.copy()
        self._mean_parts = len(of_mean)
        self._solve(parts)
        for _ in range(UPDATES):
            self._resize(parts.reshape(len(parts), -1))
            self._solve(parts)

    def _solve(self, parts: Floats) -> None:
        values = self._outputs.values
        self._sizes[0] = 100 + np.square(values).mean()  # Nothing is assumed of the level.
        covariance = np.tensordot(self._sizes, parts, 1)
        covariance += np.diag(self._outputs.doubts + ROUNDING * covariance.diagonal())
        root = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        self._inverse_root = scipy.linalg.lapack.dtrtri(root, lower=True)[0]
        self._weights = self._inverse_root.T @ (self._inverse_root @ values)

    def _resize(self, flat_parts: Floats) -> None:
        precision = self._inverse_root.T @ self._inverse_root
        squares = np.square(self._sizes) * (flat_parts @ np.outer(self._weights, self._weights).ravel())
        determined = self._sizes * (flat_parts @ precision.ravel())
        self._sizes = (squares.clip(min=0) + USUAL_WEIGHT * USUAL_SIZE) / (
            determined.clip(min=0) + USUAL_WEIGHT
        )

    def _covariance(self, some: Points, others: Points) -> Floats:
        parts = kernels.of_mean(some, others)
        return np.tensordot(self._sizes[: self._mean_parts], parts, 1)

    @property
    def noise(self) -> float:
        """About the standard deviation of one replication in the cloud, in the metric's own units."""
        return self._outputs.unit * float(np.sqrt(self._sizes[self._mean_parts :].sum()))

    def means(self, points: Points) -> Floats:
        """In the metric's own units."""
        return self._in_own_units(self._covariance(points, self._points) @ self._weights)

    def possible_means(self, points: Points, rng: np.random.Generator, worlds: int) -> Floats:
        """Draws from the posterior, by point and world.

        A factoring with pivots would need no `ROUNDING`. But its order turns on the last bits, so each kind of
        processor would draw other worlds.
        """
        across = self._covariance(points, self._points)
        explained = self._inverse_root @ across.T
        prior = self._covariance(points, points)
        covariance = prior - explained.T @ explained + np.diag(ROUNDING * prior.diagonal())
        root = scipy.linalg.cholesky(covariance, lower=True, check_finite=False)
        deviations = root @ rng.standard_normal((len(root), worlds))
        return self._in_own_units((across @ self._weights)[:, None] + deviations)

    def _in_own_units(self, values: Floats) -> Floats:
        return self._outputs.origin + self._outputs.unit * values
