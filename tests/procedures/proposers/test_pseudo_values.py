"""The values that stand for a ratio or a quantile while a search explores."""

import math

import numpy as np
import pytest

from procedures.proposers.nearby import TrialsSoFar
from procedures.proposers.pseudo_values import of_quantile, of_ratio

TRIALS = 2000
COUNT = 3


def on_a_line(*columns):
    """Each column has a row for each trial."""
    output = np.stack(columns, axis=2).astype(float)
    return TrialsSoFar(np.array([True])).add(np.arange(len(output))[:, None], output)


def ratios(above, below):
    return np.array([of_ratio(nearby, 0, 1) for nearby in on_a_line(above, below)])


def quantiles(values, p, *aims):
    return np.array([of_quantile(nearby, 0, p, aims) for nearby in on_a_line(values)])


def test_a_share_counts_customers_and_not_days():
    is_busy = np.random.default_rng(0).random((TRIALS, COUNT)) < 0.15
    values = ratios(60 * is_busy, 100 + 200 * is_busy)
    # The mean of the days' shares is 0.03, and that of the trials' is 0.052.
    assert values.mean() == pytest.approx(9 / 130, abs=0.007)


def test_a_denominator_without_noise_gives_each_design_its_own_ratio():
    units = np.geomspace(1, 1000, 30)[:, None].repeat(COUNT, axis=1)
    assert ratios(500 + 2 * units, units) == pytest.approx(500 / units + 2)


def test_a_count_that_is_often_zero_by_chance_still_has_a_ratio():
    counts = np.random.default_rng(0).poisson(0.3, (TRIALS, COUNT))
    assert ratios(7 * counts, counts) == pytest.approx(7)


def test_a_negative_denominator_gives_the_ratio_its_sign():
    below = np.random.default_rng(0).normal(-10, 3, (100, COUNT))
    assert ratios(-4 * below, below) == pytest.approx(-4)


def test_a_denominator_that_is_always_zero_gives_no_ratio():
    below = np.array([0] * 10 + [5] * 10)[:, None].repeat(COUNT, axis=1)
    values = ratios(below + 10, below)
    assert np.isnan(values[:10]).all() and values[10:] == pytest.approx(3)


@pytest.mark.parametrize("p", [0.1, 0.5, 0.95])
@pytest.mark.parametrize("factor", [0.8, 1.25])
def test_a_skewed_quantile_is_put_on_the_right_side_of_a_near_aim(p, factor):
    quantile = -math.log(1 - p)
    values = quantiles(np.random.default_rng(0).standard_exponential((TRIALS, COUNT)), p, factor * quantile)
    assert (values.mean() < factor * quantile) == (factor > 1)
    assert values.mean() == pytest.approx(quantile, rel=0.15)


def test_a_quantile_shows_the_way_far_from_the_aim():
    levels = np.linspace(100, 1100, 100)[:, None]
    values = quantiles(levels + np.random.default_rng(0).random((100, COUNT)), 0.9, 0)
    assert values.mean(axis=1) == pytest.approx(levels[:, 0] + 0.9, abs=3)


@pytest.mark.parametrize(("chance", "is_within"), [(0.03, True), (0.07, False)])
def test_a_value_at_the_aim_is_within_it(chance, is_within):
    counts = 4 + (np.random.default_rng(0).random((TRIALS, COUNT)) < chance)
    assert (quantiles(counts, 0.95, 4).mean() <= 4) == is_within


def test_a_limit_with_two_sides_goes_by_the_nearer_one():
    values = np.random.default_rng(0).random((100, COUNT))
    assert (quantiles(values, 0.9, -50, 0.9) == quantiles(values, 0.9, 0.9)).all()
    assert (quantiles(values, 0.9, -50) != quantiles(values, 0.9, 0.9)).any()


def test_a_trial_borrows_from_its_own_category_first():
    designs = np.array([[0, 0], [0, 1], [5, 0], [10, 0], [0, 0]])
    output = np.arange(5.0).reshape(5, 1, 1).repeat(COUNT, axis=1)
    last = TrialsSoFar(np.array([True, False])).add(designs, output)[-1]
    assert last.pool(0, 2 * COUNT + 1).means.tolist() == [4, 0, 2]
