"""Adds to a fit what inputs do only together, as a price and a quantity do."""

import math

import numpy as np

from procedures.inputs.additive import Fit
from procedures.inputs.terms import REPLICATIONS_PER_TERM, Terms, new_directions
from procedures.stats.tally import Floats, Ints

FACTORS_PER_INPUT = 12
MOST_FACTORS = 60  # unless there are more inputs
MOST_PRODUCTS = 60  # in one fit
MOST_SEARCHED = 10  # outputs, in which products are looked for. Those found are fitted to every output.
ROUNDS = 2  # A large product hides the smaller ones until it has been taken out.


def held_out_with_pairs(fit: Fit, outputs: Floats) -> Floats:
    """As `Fit.held_out`, with the products of two inputs' terms that stand out in what each fit leaves."""
    factors = _factors(fit.terms)
    values = fit.held_out.copy()
    by_mean = np.argsort(outputs.mean(axis=0), kind="stable")
    searched = by_mean[np.unique(np.linspace(0, len(by_mean) - 1, MOST_SEARCHED).astype(int))]
    repeats = max(fit.terms.folds.repeats)
    for fold, rows in enumerate(fit.terms.folds.rows):
        residuals = np.delete(outputs - fit.without(fold), rows, axis=0)
        values[rows] += _predicted(
            np.delete(factors, rows, axis=0), residuals, searched, factors[rows], repeats
        )
    return values


def _factors(terms: Terms) -> Floats:
    """A constant and each input's smoothest terms, made uncorrelated, as those of a table's columns are not."""
    count = len(terms.blocks)
    each = min(max(MOST_FACTORS // count, 1), FACTORS_PER_INPUT)
    factors = np.ones((len(terms.matrix), 1))
    for place in range(each):
        for which in range(count):
            column = terms.matrix[:, terms.columns(which)][:, place : place + 1]
            factors = np.hstack([factors, new_directions(column, factors)])
    return factors


def _predicted(seen: Floats, residuals: Floats, searched: Ints, unseen: Floats, repeats: float) -> Floats:
    """Fit the residuals at the `seen` factors, and give that fit's values at the `unseen` ones."""
    first, second = np.triu_indices(seen.shape[1])
    threshold = repeats * (2 * math.log(len(first)) + 2)  # Noise seldom takes any of the products beyond it.
    most = min(MOST_PRODUCTS, int(len(seen) / repeats) // REPLICATIONS_PER_TERM)
    chosen = np.zeros(0, int)
    weights: np.ndarray = np.zeros((0, residuals.shape[1]))
    left = residuals[:, searched]
    for _ in range(ROUNDS):
        evidence = np.max([_evidence(seen, residual)[first, second] for residual in left.T], axis=0)
        strongest = np.argsort(-evidence, kind="stable")[: most - len(chosen)]
        found = strongest[evidence[strongest] > threshold]
        if not len(found):
            break
        chosen = np.union1d(chosen, found)
        products = seen[:, first[chosen]] * seen[:, second[chosen]]
        weights = np.linalg.lstsq(products, residuals, rcond=None)[0]
        left = residuals[:, searched] - products @ weights[:, searched]
    return np.asarray((unseen[:, first[chosen]] * unseen[:, second[chosen]]) @ weights)


def _evidence(factors: Floats, residual: Floats) -> Floats:
    """For every two factors, the square of the z score of their product's mean with the residual."""
    weighted = factors * residual[:, None]
    sums = factors.T @ weighted
    squares = np.square(factors).T @ np.square(weighted)
    return np.asarray(np.divide(np.square(sums), squares, out=np.zeros_like(sums), where=squares > 0))
