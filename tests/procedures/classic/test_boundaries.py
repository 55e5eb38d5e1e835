"""Decisions on a boundary or one step from it, which random data seldom reach."""

import math

import numpy as np
import pytest
from scipy import stats

from procedures.stats.constants import bechhofer_turnbull
from simselect import BEM, BG, KN, MSS, BechhoferTurnbull, DudewiczDalal, Envelope, analyze
from tests.driving import counts, told_as_asked


def level_after_the_first_stage():
    """With delta = 1 the allowance reaches 0 at h^2 S^2 = 9 (10^(2/9) - 1) * 1.25^2 * 10/9 = 10.44."""
    data = np.zeros((2, 20))
    data[0, :10] = [1.25, -1.25] * 5
    return data


def won_by(winners, k):
    return np.eye(k)[:, winners]


def assert_binomial(successes, trials, chance):
    assert abs(successes - trials * chance) < 4 * math.sqrt(trials * chance * (1 - chance))


@pytest.mark.parametrize("kind", [KN, MSS])
def test_level_systems_are_sampled_while_any_allowance_is_left(kind):
    data = level_after_the_first_stage()
    data[1, 10] = 0.01
    result = told_as_asked(kind(delta=1), data)
    assert (result.selected, counts(result)) == ("1", [11, 11])


@pytest.mark.parametrize("kind", [KN, MSS])
def test_the_first_of_two_level_systems_is_selected_once_the_allowance_is_gone(kind):
    result = told_as_asked(kind(delta=1), level_after_the_first_stage())
    assert (result.selected, counts(result)) == ("0", [11, 11])


def test_bg_without_truncation_goes_on_until_z_reaches_its_threshold():
    """Z = 3^-lead is at most 0.1/0.9 from a lead of 2."""
    result = told_as_asked(BG(theta=3, alpha=0.1), won_by([0, 1] * 100 + [1] * 5, 2))
    assert (result.selected, counts(result)) == ("1", [202, 202])
    assert any("without truncation" in warning for warning in result.warnings)


@pytest.mark.parametrize("kind", [BEM, BG])
def test_a_final_tie_in_wins_is_drawn_evenly_among_the_tied(kind):
    data = won_by([0, 1, 0, 1, 2], 3)  # Both take at most 5 replications at these settings.
    picks = [told_as_asked(kind(theta=3, alpha=0.25), data, seed=seed).selected for seed in range(100)]
    assert set(picks) == {"0", "1"}
    assert_binomial(picks.count("0"), 100, 1 / 2)


def test_each_tied_replication_gets_its_own_draw():
    """Z = 2^-lead is at most 0.1/0.9 from a lead of 4, and four fair draws agree one time in eight."""
    results = [told_as_asked(BG(theta=2, alpha=0.1), np.ones((2, 15)), seed=seed) for seed in range(100)]
    assert_binomial(sum(counts(result) == [4, 4] for result in results), 100, 1 / 8)


def test_envelope_stops_when_a_rivals_upper_bound_equals_the_lower_bound_plus_delta():
    data = np.full((2, 100), 2.0**60)  # Adding delta to this changes no bit.
    assert counts(told_as_asked(Envelope(delta=1), data)) == [20, 20]


def test_the_standard_is_kept_unless_it_is_beaten_by_more_than_the_margin():
    g, h = bechhofer_turnbull(1, 10, 0.05)
    procedure = BechhoferTurnbull(delta=1, standard_mean=0)
    assert told_as_asked(procedure, np.full((1, 10), h / g)).selected == "standard"
    assert told_as_asked(procedure, np.full((1, 10), 0.500001)).selected == "0"  # One alternative: delta/2.


@pytest.mark.parametrize(("rival", "selected"), [(0.99, "0"), (1.01, "1")])
def test_dudewicz_dalal_takes_the_plain_mean_after_a_constant_first_stage(rival, selected):
    result = told_as_asked(DudewiczDalal(delta=1), np.array([[0.0] * 10 + [11.0], [rival] * 11]))
    assert (result.selected, counts(result)) == (selected, [11, 11])


@pytest.mark.parametrize(("share", "subset"), [(0.999, ["a", "b"]), (1.001, ["b"])])
@pytest.mark.parametrize(
    ("method", "tail", "df"),
    [
        ("screen", 0.05, 3),
        ("gupta", 0.05, 6),
        ("mcb", 0.05, 6),
        ("tukey", 0.025, 6),
        ("welch", 0.025, 6),
        ("pooled", 0.025, 6),
        ("paired", 0.025, 3),
    ],
)
def test_a_system_leaves_the_subset_just_past_the_t_margin(method, tail, df, share, subset):
    """Each has variance 4/3 and they are uncorrelated, so every method has the same standard error."""
    gap = share * stats.t.isf(tail, df) * math.sqrt(2 * (4 / 3) / 4)
    data = {"a": np.array([1.0, 1, -1, -1]), "b": gap + np.array([1.0, -1, 1, -1])}
    assert analyze(data, goal="max", method=method).subset == subset


@pytest.mark.parametrize("kind", [KN, MSS])
def test_systems_still_level_when_the_allowance_ends_are_reported_as_tied(kind):
    assert any(
        "tied with" in warning
        for warning in told_as_asked(kind(delta=1), level_after_the_first_stage()).warnings
    )
