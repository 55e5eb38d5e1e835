"""The one- and two-stage procedures against literal versions, with the published constants typed in."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simselect
from procedures.stats.constants import dudewicz_dalal, nelson_goldsman
from tests.driving import counts, names_of, normal_data, told_shuffled
from tests.procedures import literal

seeds = st.integers(0, 10**6)


def close_race(seed, k=5):
    return normal_data(seed, k, n=600, spread=0.15)


def assert_sizes(result, expected):
    """The typed constants have four digits, which can tip a size over a whole number."""
    assert np.abs(np.subtract(counts(result), expected)).max() <= 1
    assert np.mean(np.equal(counts(result), expected)) > 0.5 or len(set(expected)) == 1


def assert_mcb(result, data, delta):
    means = literal.means(data, counts(result))
    assert int(result.selected) == literal.best(means)
    for i, system in enumerate(result.systems):
        lead = means[i] - max(means[:i] + means[i + 1 :])
        assert system.interval == pytest.approx((min(0, lead - delta), max(0, lead + delta)))


@given(seeds)
def test_rinott(seed):
    result = told_shuffled(simselect.Rinott(delta=0.5), data := close_race(seed), seed)
    assert_sizes(result, literal.sizes(data, 10, 3.6926, 0.5))
    assert_mcb(result, data, 0.5)


@given(seeds)
def test_clark_yang(seed):
    result = told_shuffled(simselect.ClarkYang(delta=0.5), data := close_race(seed), seed, crn=True)
    widest = max(literal.s2(data, i, l, 10) for i in range(5) for l in range(i))
    assert_sizes(result, [max(10, math.ceil(2.685**2 * widest / 0.25))] * 5)
    assert_mcb(result, data, 0.5)


@given(seeds)
def test_nelson_matejcik(seed):
    result = told_shuffled(simselect.NelsonMatejcik(delta=0.3), data := close_race(seed), seed, crn=True)
    assert_sizes(result, literal.spherical_size(data, 10, 2.2384, 0.3))
    assert_mcb(result, data, 0.3)


def test_bechhofer_takes_each_systems_own_size():
    sigma = [1, 2, 0.5, 1, 3]
    for given_as in (sigma, dict(zip("43210", sigma[::-1]))):
        result = told_shuffled(simselect.Bechhofer(delta=0.5, sigma=given_as), data := close_race(1), 0)
        assert counts(result) == [math.ceil(2 * 2.1603**2 * s**2 / 0.25) for s in sigma]
        assert int(result.selected) == literal.best(literal.means(data, counts(result)))


@given(seeds, st.sampled_from([0.4, 2.0]), st.sampled_from(["batch-means", "area", "combined"]))
def test_dudewicz_dalal(seed, delta, estimator):
    data, areas = close_race(seed), np.random.default_rng(seed).normal(size=(5, 600))
    classical, area = data[:, :20].var(axis=1, ddof=1), (areas[:, :20] ** 2).mean(axis=1)
    variances, df = {
        "batch-means": (classical, 19),
        "area": (area, 20),
        "combined": ((19 * classical + 20 * area) / 39, 39),
    }[estimator]
    procedure = simselect.DudewiczDalal(delta=delta, n0=20, estimator=estimator)
    selection = simselect.Selection(procedure, names_of(data), goal="max", metric="y")
    for i in range(5):
        selection.tell(str(i), 0, {"y": data[i], "area": areas[i]})
    result = selection.result()
    expected = literal.dudewicz_dalal(data, 20, dudewicz_dalal(5, df, 0.05), delta, variances)
    assert (int(result.selected), counts(result)) == expected
    disagrees = expected[0] != literal.best(literal.means(data, expected[1]))
    assert any("weighted means" in warning for warning in result.warnings) == disagrees


def against_standard(means, standard, margin, standard_name):
    return str(literal.best(means)) if max(means) > standard + margin else standard_name


@given(seeds)
def test_bechhofer_turnbull(seed):
    result = told_shuffled(
        simselect.BechhoferTurnbull(delta=0.4, standard_mean=0), data := close_race(seed), seed
    )
    assert_sizes(result, [math.ceil(4.107**2 * data[:, :10].var(axis=1, ddof=1).mean() / 0.16)] * 5)
    assert result.selected == against_standard(
        literal.means(data, counts(result)), 0, 0.4 * 2.400 / 4.107, "standard"
    )


@given(seeds, st.sampled_from(["known", "simulated", "crn"]))
def test_nelson_goldsman(seed, case):
    data = normal_data(seed, 5 if case == "known" else 6, spread=0.3)
    g, h = (3.982, 2.301) if case == "crn" else nelson_goldsman(5, 10, 0.05, case == "known")
    standard = {"standard_mean": 0} if case == "known" else {"standard": "2"}
    result = told_shuffled(simselect.NelsonGoldsman(delta=0.5, **standard), data, seed, crn=case == "crn")
    assert_sizes(result, (literal.spherical_size if case == "crn" else literal.sizes)(data, 10, g, 0.5))
    means = literal.means(data, counts(result))
    level, name = (0, "standard") if case == "known" else (means[2], "2")
    assert result.selected == against_standard(means, level, 0.5 * h / g, name)
    assert ("sphericity" in result.guarantee) == (case == "crn")


@given(seeds)
def test_bem_selects_the_most_wins_in_its_fixed_sample(seed):
    result = told_shuffled(simselect.BEM(theta=2, alpha=0.1), data := close_race(seed, 3), seed)
    wins = np.bincount(data[:, :29].argmax(axis=0), minlength=3)
    assert counts(result) == [29] * 3 and wins[int(result.selected)] == wins.max()


def test_a_pooled_variance_on_plainly_unequal_ones_gets_a_warning():
    data = normal_data(1, 3, n=9000) * np.array([[1], [1], [8]])
    for procedure in (simselect.Paulson(delta=1), simselect.BechhoferTurnbull(delta=1, standard_mean=0)):
        assert any("common variance" in warning for warning in told_shuffled(procedure, data, 0).warnings)


@pytest.mark.parametrize("sd", [0, 1e-16, 1e-15, 1e-13])
def test_dudewicz_dalal_does_not_weigh_rounding_errors(sd):
    procedure = simselect.DudewiczDalal(delta=1)
    assert simselect.evaluate(procedure, [1, 1, 1, 2], sd, goal="max", macroreplications=200, seed=0).pcs == 1
