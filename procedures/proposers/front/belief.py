"""What the trials say about each design that was tried, in a search for a front.

A surface through all the trials averages their noise away, but cannot follow a cliff. A design's own trials follow
anything, but are noisy. So each estimate starts from the surface, and moves towards the design's own mean as far as the
surface misses the trials nearby by more than their noise.
"""

from dataclasses import dataclass

import numpy as np

from procedures.core.lattice import Lattice
from procedures.proposers.box import Box
from procedures.proposers.features import Features
from procedures.proposers.responses import Responses
from procedures.proposers.surface import Surface, fit
from procedures.stats.tally import Bools, Floats, Ints

NEIGHBOURS = 16  # trials, that show the noise and the misfit around one


@dataclass(frozen=True)
class TrialMeans:
    """A row for each trial. The figures have a column for each column of the output."""

    designs: Ints
    blocks: Ints
    counts: Ints  # replications
    means: Floats
    shows_noise: Bools  # whether it has several replications, or repeats a design
    variances: Floats  # of one replication; 0 if it shows no noise
    own_variances: Floats  # the same, without the luck that its block shares

    @staticmethod
    def of_block(number: int, designs: Ints, output: Floats) -> "TrialMeans":
        trials, count, _ = output.shape
        means = output.mean(axis=1)
        deviations = output - means[:, None]
        freedom = max(count - 1, 1)
        variances = np.square(deviations).sum(axis=1) / freedom
        luck = np.median(deviations, axis=0) if trials > 2 else 0
        own = np.square(deviations - luck).sum(axis=1) / freedom
        counts = np.full(trials, count)
        return TrialMeans(designs, np.full(trials, number), counts, means, counts > 1, variances, own)

    def with_repeats(self) -> "TrialMeans":
        """A lone replication shows the noise by how far it is from the trial of its design that came before it."""
        order = np.lexsort(self.designs.T)
        later, earlier = order[1:], order[:-1]
        is_repeat = (self.designs[later] == self.designs[earlier]).all(axis=1) & ~self.shows_noise[later]
        is_repeat &= self.blocks[later] != self.blocks[earlier]
        later, earlier = later[is_repeat], earlier[is_repeat]
        squares = np.square(self.means[later] - self.means[earlier]) / (1 + 1 / self.counts[earlier, None])
        trials = self.at(np.arange(len(order)))
        trials.shows_noise[later] = True
        trials.variances[later] = trials.own_variances[later] = squares
        return trials

    @staticmethod
    def joined(parts: "list[TrialMeans]") -> "TrialMeans":
        return TrialMeans(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

    def at(self, places: Ints | Bools) -> "TrialMeans":
        return TrialMeans(*(column[places] for column in vars(self).values()))


class FrontBelief:
    """`designs` are the distinct ones among the trials. The figures are by design and column of the output."""

    def __init__(
        self,
        lattice: Lattice,
        trials: TrialMeans,
        columns: list[int],
        earlier: "FrontBelief | None",
        rng: np.random.Generator,
    ) -> None:
        """Only the `columns` are fitted, and the others' figures are 0."""
        self.designs, firsts, owners = np.unique(
            trials.designs, axis=0, return_index=True, return_inverse=True
        )
        self.owners = owners.ravel()  # each trial's design
        self.counts = np.bincount(self.owners, trials.counts)  # replications
        self.first_blocks = trials.blocks[firsts]  # in which each design was first tried
        box = _box_around(lattice, self.designs)
        self.features = Features(box, rng)
        self.surfaces: dict[int, Surface] = {}
        shape = len(self.designs), trials.means.shape[1]
        self.means = np.zeros(shape)
        self.errors = np.zeros(shape)  # the standard errors of those
        self.misfits = np.zeros(shape)  # the standard deviations of true means about the surface, nearby
        self.sds = np.zeros(shape)  # of one replication, nearby
        shapes = self.features.of(self.designs)
        near = _neighbours(box, self.designs, trials.designs)
        noisy = np.flatnonzero(trials.shows_noise) if trials.shows_noise.any() else np.arange(1)
        near_noisy = noisy[_neighbours(box, self.designs, trials.designs[noisy])]
        expected = np.median(trials.means, axis=0) if earlier is None else earlier.predict(trials.designs)
        misses = trials.means - expected
        for column in columns:
            before = None if earlier is None else earlier.surfaces[column]
            self._fit(column, trials, shapes, near, near_noisy, misses[:, column], before)

    def _fit(
        self,
        column: int,
        trials: TrialMeans,
        shapes: Floats,
        near: Ints,
        near_noisy: Ints,
        misses: Floats,
        before: Surface | None,
    ) -> None:
        """`misses` are by an earlier surface. They keep a cliff or a noisy region from ruling the fit."""
        owners = self.owners
        values = trials.means[:, column]
        _, blocks = np.unique(trials.blocks, return_inverse=True)
        noise = trials.own_variances[near_noisy, column].mean(axis=1)
        total_noise = trials.variances[near_noisy, column].mean(axis=1)
        shared = max(float(np.median(total_noise - noise)), 0)
        luck_variances = shared * np.bincount(blocks) / np.bincount(blocks, trials.counts)
        trial_noise = noise[owners] / trials.counts

        def misfit_of(residuals: Floats) -> Floats:
            return np.asarray((np.square(residuals) - trial_noise)[near].mean(axis=1).clip(min=0))

        variances = (
            trial_noise + misfit_of(_without_luck(misses, trial_noise, blocks, luck_variances))[owners]
        )
        responses = Responses(values, variances, blocks, luck_variances, 0, np.ones(len(values)))
        surface = self.surfaces[column] = fit(self.features, shapes[owners], responses, before)
        fitted = shapes @ surface.weights
        residuals = _without_luck(values - fitted[owners], variances, blocks, luck_variances)
        misfit = misfit_of(residuals)
        own_residuals = np.bincount(owners, trials.counts * residuals) / self.counts
        own_noise = noise / self.counts
        trust = np.divide(misfit, misfit + own_noise, out=np.ones(len(misfit)), where=own_noise > 0)
        self.means[:, column] = fitted + trust * own_residuals
        self.errors[:, column] = np.sqrt(
            trust * own_noise + np.square((1 - trust) * surface.deviations(shapes))
        )
        self.misfits[:, column] = np.sqrt(misfit)
        self.sds[:, column] = np.sqrt(total_noise)

    def predict(self, designs: Ints) -> Floats:
        """By the surfaces alone."""
        shapes = self.features.of(designs)
        means = np.zeros((len(designs), self.means.shape[1]))
        for column, surface in self.surfaces.items():
            means[:, column] = shapes @ surface.weights
        return means

    def possible_weights(self, rng: np.random.Generator, count: int) -> Floats:
        """Of some possible surfaces: by world, shape and column."""
        weights = np.zeros((count, len(self.features.groups), self.means.shape[1]))
        for column, surface in self.surfaces.items():
            weights[:, :, column] = surface.draws(rng, np.ones(count)).T
        return weights


def _box_around(lattice: Lattice, designs: Ints) -> Box:
    low = designs.min(axis=0)
    high = designs.max(axis=0)
    return Box(lattice, (low + high) / 2, np.maximum((high - low) / 2, 1))


def _neighbours(box: Box, designs: Ints, tried: Ints) -> Ints:
    """For each design, the trials that are nearest. Another category is half the box away."""
    points = box.scaled(designs)
    others = box.scaled(tried)
    distances = np.square(others).sum(axis=1) - 2 * points @ others.T  # less what is the same along a row
    for axis in np.flatnonzero(~box.lattice.is_ordered):
        distances += designs[:, [axis]] != tried[:, axis]
    count = min(NEIGHBOURS, len(tried))
    return np.argpartition(distances, count - 1, axis=1)[:, :count]


def _without_luck(residuals: Floats, variances: Floats, blocks: Ints, luck_variances: Floats) -> Floats:
    """Take out each block's weighted mean, shrunk as far as the trials' own noise could explain it."""
    if not luck_variances.any():
        return residuals
    weights = luck_variances[blocks] / np.maximum(variances, 1e-6 * luck_variances[blocks])
    luck = np.bincount(blocks, weights * residuals) / (1 + np.bincount(blocks, weights))
    return np.asarray(residuals - luck[blocks])
