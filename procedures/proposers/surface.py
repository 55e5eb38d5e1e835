"""A Bayesian linear fit of one metric over a box, with a term for the luck that each block of trials shares.

The groups' prior variances and the noise's scale are set by MacKay's (1992) updates for the evidence.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from procedures.proposers.features import Features
from procedures.proposers.responses import Responses
from procedures.stats.tally import Floats

UPDATES = 3  # in each fit, which starts from the variances of the fit before
FIRST_VARIANCE = 0.3  # of a group, in units of the responses' variance within blocks, as are the next
LEAST_VARIANCE = 3e-4
LEAST_SMOOTH_VARIANCE = 5e-3  # of the slopes, the curvatures and the categories, so that doubt never vanishes
MOST_VARIANCE = 30.0
LEAST_NOISE = 1e-4
SMOOTH_GROUPS = slice(0, 4)
LEAST_NOISE_FACTOR = 0.8


@dataclass(frozen=True)
class Surface:
    """Its values are in the metric's own units."""

    weights: Floats
    root: Floats  # This times standard normal values gives deviations of the weights.
    group_variances: Floats
    noise_factor: float  # Far above 1, the shapes cannot follow the metric across the box.

    def draws(self, rng: np.random.Generator, inflation: Floats) -> Floats:
        """The weights of possible surfaces, a column for each factor by which the doubt is inflated."""
        deviations = self.root @ rng.standard_normal((len(self.weights), len(inflation)))
        return self.weights[:, None] + inflation * deviations

    def deviations(self, shapes: Floats) -> Floats:
        return np.sqrt(np.square(shapes @ self.root).sum(axis=1))


def fit(features: Features, shapes: Floats, responses: Responses, earlier: Surface | None) -> Surface:
    """`shapes` are the features of the trials."""
    centre = float(responses.values.mean())
    block_means = np.bincount(responses.blocks, responses.values) / np.bincount(responses.blocks)
    scale = float(np.std(responses.values - block_means[responses.blocks]) or responses.values.std() or 1.0)
    gram, moments, total = _moments(shapes, responses, centre, scale)
    variances = np.full(features.group_count, FIRST_VARIANCE) if earlier is None else earlier.group_variances
    least = np.full(features.group_count, LEAST_VARIANCE)
    least[SMOOTH_GROUPS] = LEAST_SMOOTH_VARIANCE
    noise_factor = 1.0 if earlier is None else earlier.noise_factor
    for _ in range(UPDATES):
        variances = variances.copy()
        variances[0] = MOST_VARIANCE
        priors = variances[features.groups]
        precision = gram / noise_factor + np.diag(1 / priors)
        root = scipy.linalg.lapack.dtrtri(scipy.linalg.cholesky(precision, check_finite=False))[0]
        weights = root @ (root.T @ moments) / noise_factor
        determined = 1 - np.square(root).sum(axis=1) / priors
        by_group = np.bincount(features.groups, determined, features.group_count)
        squares = np.bincount(features.groups, np.square(weights), features.group_count)
        variances = np.clip(squares / np.maximum(by_group, 1e-9), least, MOST_VARIANCE)
        misfit = total - 2 * weights @ moments + weights @ gram @ weights
        noise_factor = max(misfit / max(len(shapes) - determined.sum(), 1), LEAST_NOISE_FACTOR)
    weights = scale * weights
    weights[0] += centre
    return Surface(weights, scale * root, variances, noise_factor)


def _moments(
    shapes: Floats, responses: Responses, centre: float, scale: float
) -> tuple[Floats, Floats, float]:
    """X'PX, X'Py and y'Py, where P is the inverse of the noise's covariance, by Woodbury's identity."""
    columns = np.column_stack([shapes, (responses.values - centre) / scale])
    precisions = 1 / (responses.variances / scale**2 + LEAST_NOISE)
    weighted = columns * np.sqrt(precisions)[:, None]
    is_member = responses.blocks == np.arange(len(responses.block_variances))[:, None]
    members = is_member * (precisions * responses.loadings)
    shared = responses.block_variances / scale**2
    sums = (members @ columns) * np.sqrt(shared / (1 + shared * (members @ responses.loadings)))[:, None]
    products = weighted.T @ weighted - sums.T @ sums
    return products[:-1, :-1], products[:-1, -1], float(products[-1, -1])
