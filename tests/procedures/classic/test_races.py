"""The sequential procedures against their literal versions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simselect
from procedures.classic.sequential import elimination as screening
from simselect import BG, KN, Kim, Paulson
from tests.driving import counts, normal_data, told_as_asked, told_shuffled
from tests.procedures import literal

seeds, sizes, flags = st.integers(0, 10**6), st.integers(2, 9), st.booleans()
n0s, alphas = st.sampled_from([5, 10, 17]), st.sampled_from([0.02, 0.05, 0.3])


def outcome(result):
    return int(result.selected), counts(result)


@given(seeds, sizes, n0s, alphas, flags)
def test_kn_matches_its_literal_version(seed, k, n0, alpha, crn):
    data = normal_data(seed, k, correlation=0.6 * crn)
    result = told_shuffled(KN(delta=0.5, n0=n0, alpha=alpha), data, seed, crn=crn)
    assert outcome(result) == literal.kn(data, 0.5, alpha, n0, crn)


@pytest.mark.parametrize("seed", range(4))
def test_kn_matches_it_when_eliminators_fall_within_a_block(seed, monkeypatch):
    monkeypatch.setattr(screening, "PAIRS_AT_ONCE", 500)
    data = normal_data(seed, 60, n=8000, spread=0.4)
    result = told_shuffled(KN(delta=1.0, n0=5), data, seed)
    assert outcome(result) == literal.kn(data, 1.0, n0=5)
    n = {system.name: system.n for system in result.systems}
    assert all(n[s.eliminated_by] >= s.eliminated_at for s in result.systems if s.name != result.selected)


@given(seeds, sizes)
def test_kn_matches_it_on_counts_where_sums_often_tie(seed, k):
    data = np.random.default_rng(seed).binomial(1, 0.2, (k, 500))
    assert outcome(told_shuffled(KN(delta=0.4, n0=6), data, seed)) == literal.kn(data, 0.4, n0=6)


@given(seeds, sizes, n0s, alphas, st.sampled_from([None, 1.2]), st.sampled_from([None, 0.1]))
def test_paulson_matches_its_literal_version(seed, k, n0, alpha, sigma, lam):
    data, settings = (
        normal_data(seed, k),
        {"delta": 0.5, "alpha": alpha, "n0": n0, "sigma": sigma, "lam": lam},
    )
    assert outcome(told_shuffled(Paulson(**settings), data, seed)) == literal.paulson(data, **settings)


@given(seeds, sizes, n0s, alphas, st.integers(1, 4), flags)
def test_kim_with_a_simulated_standard_matches_its_literal_version(seed, k, n0, alpha, c, crn):
    data = normal_data(seed, k, n=9000, correlation=0.6 * crn)
    # The standard goes last here, and first in the literal version.
    procedure = Kim(delta=0.8, standard=str(k - 1), n0=n0, alpha=alpha, c=c)
    selected, n = outcome(told_shuffled(procedure, data[::-1], seed, crn=crn))
    assert (k - 1 - selected, n[::-1]) == literal.kim(data, 0.8, alpha, n0, c, crn)


@given(seeds, st.integers(1, 6), n0s, st.integers(1, 3), st.sampled_from([-0.5, 0.3, 1.0]))
def test_kim_with_a_known_standard_matches_its_literal_version(seed, k, n0, c, mean):
    data = normal_data(seed, k, n=9000)
    result = told_shuffled(Kim(delta=0.8, standard_mean=mean, n0=n0, c=c), data, seed)
    selected, n = literal.kim([[mean] * 9000, *data], 0.8, n0=n0, c=c)
    assert (result.selected, counts(result)) == (str(selected - 1) if selected else "standard", n[1:])


@given(seeds, sizes, n0s, alphas)
def test_mss_matches_its_literal_version(seed, k, n0, alpha):
    data = normal_data(seed, k, spread=0.3)
    result = told_shuffled(simselect.MSS(delta=0.6, n0=n0, alpha=alpha), data, seed)
    assert outcome(result) == literal.mss(data, 0.6, alpha, n0)


@given(seeds, st.sampled_from([(2, 2, 0.1, 15), (3, 2, 0.1, 34), (3, 3, 0.25, 5), (4, 2, 0.05, 74)]))
def test_bg_matches_its_literal_version(seed, case):
    k, theta, alpha, truncation = case
    data = normal_data(seed, k, n=100, spread=0.3)
    selected, n = outcome(told_shuffled(BG(theta=theta, alpha=alpha), data, seed))
    best, expected = literal.bg(data, theta, alpha, truncation)
    assert selected in best and n == expected


def test_bg_draws_tied_replications_evenly_from_the_seed():
    picks = [
        told_as_asked(BG(theta=3, alpha=0.25), np.ones((3, 9)), seed=seed).selected for seed in range(300)
    ]
    for name in "012":
        assert abs(picks.count(name) - 100) < 4 * np.sqrt(300 * 2 / 9)


def test_kim_keeps_the_standard_on_an_exact_tie():
    data = np.array([[1.5] * 20, [1.0] * 20])
    assert told_as_asked(Kim(delta=1, standard="1"), data).selected == "1"
