"""Reference values were computed independently of this project; the rest are closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

from procedures.stats import constants


@pytest.mark.parametrize(
    ("function", "arguments", "expected"),
    [
        ("rinott", (2, 10, 0.05), "2.6141"),
        ("rinott", (5, 10, 0.05), "3.6926"),
        ("rinott", (3, 5, 0.1), "3.0582"),
        ("rinott", (10, 20, 0.05), "3.8753"),
        ("rinott", (1000, 10, 0.05), "7.7314"),
        ("rinott", (10**6, 20, 0.05), "9.6132"),
        ("rinott", (1016127, 50, 0.025), "8.4448"),
        ("largest_t", (3, 20, 0.05), "2.1923"),
        ("largest_t", (4, 36, 0.05), "2.2384"),
        ("largest_t", (4, math.inf, 0.05), "2.1603"),
        ("largest_t", (9, math.inf, 0.05), "2.417"),
        ("largest_t", (99, 891, 0.05), "3.0511"),
        ("dudewicz_dalal", (2, 19, 0.1), "1.8957"),
        ("dudewicz_dalal", (5, 19, 0.1), "2.7471"),
        ("dudewicz_dalal", (5, 19, 0.05), "3.258"),
        ("dudewicz_dalal", (10, 39, 0.05), "3.5386"),
        ("bechhofer_turnbull", (2, 10, 0.1), "3.084 1.715"),
        ("bechhofer_turnbull", (3, 10, 0.05), "3.961 2.230"),
        ("bechhofer_turnbull", (4, 10, 0.05), "4.042 2.327"),
        ("bechhofer_turnbull", (5, 10, 0.05), "4.107 2.400"),
        ("nelson_goldsman_crn", (5, 10, 0.05), "3.982 2.301"),
    ],
)
def test_constants_match_the_reference_values_to_their_last_digit(function, arguments, expected):
    for ours, theirs in zip(
        np.atleast_1d(getattr(constants, function)(*arguments)), expected.split(), strict=True
    ):
        assert ours == pytest.approx(float(theirs), abs=10.0 ** -len(theirs.split(".")[1]))


@pytest.mark.parametrize("alpha", [0.49, 0.05, 1e-6])
def test_two_systems_and_one_degree_of_freedom_give_cauchy_quantiles(alpha):
    cauchy = stats.cauchy.isf(alpha)
    assert constants.rinott(2, 2, alpha) == pytest.approx(2 * cauchy, rel=1e-5)
    assert constants.dudewicz_dalal(2, 1, alpha) == pytest.approx(2 * cauchy, rel=1e-5)
    assert constants.largest_t(1, 1, alpha) == pytest.approx(cauchy, rel=1e-5)


@pytest.mark.parametrize("n0", [2, 10, 10**5])
def test_one_alternative_gives_twice_the_threshold(n0):
    t = stats.t.isf(0.05, n0 - 1)
    assert constants.bechhofer_turnbull(1, n0, 0.05) == pytest.approx((2 * t, t))
    assert constants.nelson_goldsman(1, n0, 0.05, known=True) == pytest.approx((2 * t, t))
    assert constants.nelson_goldsman_crn(1, n0, 0.05) == pytest.approx((2 * t, t))
    g, h = constants.nelson_goldsman(1, n0, 0.05, known=False)
    assert (g, h) == pytest.approx((2 * h, constants.dudewicz_dalal(2, n0 - 1, 0.05)))


def test_a_million_cauchy_systems_follow_the_extreme_value_limit():
    """Each rival errs with probability 1/(pi h), which swamps the best system's own tail."""
    expected = 10**6 / (math.pi * -math.log(0.95))
    assert constants.rinott(10**6, 2, 0.05) == pytest.approx(expected, rel=1e-4)
    assert constants.dudewicz_dalal(10**6, 1, 0.05) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("known", [True, False])
def test_nelson_goldsmans_pair_solves_its_equations_by_monte_carlo(known):
    (g, h), k, rng = constants.nelson_goldsman(3, 6, 0.1, known), 3, np.random.default_rng(1)
    inverse = 5 / rng.chisquare(5, (k + 1, 400_000))  # row 0: the standard; row 1: the best
    inverse[0] *= not known
    keeps = stats.norm.cdf(h / np.sqrt(inverse[0] + inverse[1:])).prod(axis=0)
    limits = np.array([[g - h], [g], [g]])
    selects = stats.norm.cdf(limits / np.sqrt(inverse[1] + inverse[[0, 2, 3]])).prod(axis=0)
    for chance in (keeps, selects):
        assert abs(chance.mean() - 0.9) < 4 * chance.std() / np.sqrt(len(chance))
