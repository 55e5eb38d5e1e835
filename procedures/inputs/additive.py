"""Fits outputs as a sum of one curve for each input, so that no replication is judged by a fit that has seen it."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from procedures.inputs.terms import Terms
from procedures.stats.tally import Floats

SWEEPS = 6  # through all the blocks

Sources = Sequence[Hashable]  # for each input. Those with different sources are independent.


@dataclass(frozen=True)
class Fit:
    """The first axis of each array is the fold that was left out, and the last is the output."""

    terms: Terms
    means: Floats
    coefficients: Floats

    @cached_property
    def held_out(self) -> Floats:
        """For each replication and output, the value by the fit that left it out."""
        return self._held_out(slice(None)) + self.held_out_means

    @property
    def held_out_means(self) -> Floats:
        return self.means[self.terms.folds.numbers]

    def held_out_part(self, which: int) -> Floats:
        """What one input's curve adds to `held_out`."""
        return self._held_out(self.terms.columns(which))

    def _held_out(self, columns: slice) -> Floats:
        matrix = self.terms.matrix[:, columns]
        values = np.empty((len(matrix), self.means.shape[1]))
        for fold, rows in enumerate(self.terms.folds.rows):
            values[rows] = matrix[rows] @ self.coefficients[fold, columns]
        return values

    def without(self, fold: int) -> Floats:
        """For every replication, the value by the one fit that left out this fold."""
        return np.asarray(self.terms.matrix @ self.coefficients[fold] + self.means[fold])

    def given(self, which: int) -> Floats:
        """The outputs' means given one input, by the mean of all the fits. No bound may rest on it."""
        columns = self.terms.columns(which)
        coefficients = self.coefficients[:, columns].mean(axis=0)
        return np.asarray(self.terms.matrix[:, columns] @ coefficients + self.means.mean(axis=0))


class Fitter:
    """It holds the sums that ten fits need, each of which leaves out one fold. Many outputs are fitted at once.

    A fit goes round the blocks of terms. It fits each block to what the others leave, and shrinks it by James and
    Stein's factor, so that a block which shows little more than noise counts for nothing.
    """

    def __init__(self, terms: Terms, outputs: Floats) -> None:
        self._terms = terms
        matrix = terms.matrix
        folds = terms.folds.rows
        self._counts = np.array([len(matrix) - len(rows) for rows in folds])[:, None]
        term_sums = _without_each([matrix[rows].sum(axis=0) for rows in folds])
        output_sums = _without_each([outputs[rows].sum(axis=0) for rows in folds])
        self._term_means = term_sums / self._counts
        self._output_means = output_sums / self._counts

        gram = _without_each([matrix[rows].T @ matrix[rows] for rows in folds])
        products = _without_each([matrix[rows].T @ outputs[rows] for rows in folds])
        squares = _without_each([np.square(outputs[rows]).sum(axis=0) for rows in folds])
        self._gram = gram - term_sums[:, :, None] * self._term_means[:, None, :]
        self._products = products - term_sums[:, :, None] * self._output_means[:, None, :]
        self._squares = squares - output_sums * self._output_means

    @cached_property
    def of_all(self) -> Fit:
        return self._fit(range(len(self._terms.blocks)))

    def for_each_input(self, sources: Sources) -> Iterator[Fit]:
        """A fit of each input together with those that are independent of it, which only take noise away."""
        for which, source in enumerate(sources):
            independent = [other for other, its_source in enumerate(sources) if its_source != source]
            is_alone = len(independent) == len(sources) - 1
            yield self.of_all if is_alone else self._fit([which, *independent])

    def _fit(self, inputs: Sequence[int]) -> Fit:
        """The other inputs' coefficients are 0."""
        repeats = self._terms.folds.repeats
        blocks = [(block, repeats[which]) for which in inputs for block in self._terms.blocks[which]]
        coefficients = np.zeros_like(self._products)
        left = self._products.copy()  # each term's sum of products with what the fit leaves
        freedom = np.zeros_like(self._squares)  # about how many degrees of it the fit has used
        for _ in range(SWEEPS):
            explained = (coefficients * (self._products + left)).sum(axis=1)
            noise = np.maximum(self._squares - explained, 0) / np.maximum(self._counts - 1 - freedom, 1)
            freedom[:] = 0
            for block, repeat in blocks:
                plain = coefficients[:, block] + left[:, block] / self._counts[:, None]
                factor = self._shrinkage(plain, repeat * noise)
                change = plain * factor[:, None] - coefficients[:, block]
                coefficients[:, block] += change
                left -= self._gram[:, :, block] @ change
                freedom += factor * (block.stop - block.start)
        means = self._output_means - np.einsum("ft,fto->fo", self._term_means, coefficients)
        return Fit(self._terms, means, coefficients)

    def _shrinkage(self, coefficients: Floats, noise: Floats) -> Floats:
        """The factor for one block. Chance is allowed a chi-square's mean, and one standard deviation more."""
        size = coefficients.shape[1]
        by_chance = (size + math.sqrt(2 * size)) * noise
        seen = self._counts * np.square(coefficients).sum(axis=1)
        return np.asarray(np.divide(seen - by_chance, seen, out=np.zeros_like(seen), where=seen > by_chance))


def _without_each(sums: list[Floats]) -> Floats:
    """From each fold's sum, the sum of all the others."""
    stacked = np.array(sums)
    return np.asarray(stacked.sum(axis=0) - stacked)
