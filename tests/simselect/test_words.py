"""What a result says of itself is true, and it warns when the choice could be affected."""

import numpy as np
import pytest
from scipy import stats

import simselect as ss
from procedures.stats.constants import dudewicz_dalal, nelson_goldsman_bonferroni
from tests.driving import counts, normal_data, told_as_asked


def results(procedure, draw, systems, count=20, goal="max", **options):
    model = ss.Vectorized(draw, block=500)
    return [
        ss.select(model, systems, procedure, goal=goal, seed=seed, workers=0, **options)
        for seed in range(count)
    ]


def share(found, words):
    return np.mean([any(words in warning for warning in result.warnings) for result in found])


def surges(extra, rng, size):
    base, surge = rng.normal(50, 1, size), (rng.random(size) < 0.05) * rng.exponential(40, size)
    return base if extra else base + surge


@pytest.mark.parametrize(
    "procedure", [ss.Kim(delta=1, standard="extra=0"), ss.KN(delta=1), ss.Envelope(delta=1)], ids=repr
)
def test_a_wrong_choice_between_systems_that_seldom_differ_points_to_best(procedure):
    found = results(procedure, surges, ss.grid(extra=[0, 1]), 60, "min", crn=True)
    wrong = [result for result in found if result.selected != "extra=1"]
    assert share(wrong, "never differed") > 0
    assert len(wrong) * (1 - share(wrong, "Use Best")) <= 0.05 * len(found)


def test_an_interval_of_no_width_is_said_to_be_one():
    days = np.random.default_rng(1).normal(50, 5, 30)
    (warning,) = ss.analyze({"a": days, "b": days + 1}, goal="min", method="paired").warnings
    assert "no width" in warning and "rarer than about 1 in 10" in warning


def short(stock, rng, size):
    return 1.0 * (rng.normal(size=size) > stock)


def test_zero_one_output_is_called_that_and_gets_no_false_tie():
    systems = ss.grid(stock=[0.5, 0.9, 1])
    found = results(ss.KN(delta=0.01), short, systems, goal="min", crn=True)
    assert share(found, "output is 0/1") == 1 and share(found, "seed") == 0
    for result in found + results(ss.Envelope(delta=0.02), short, systems, goal="min", crn=True):
        means = {system.name: system.mean for system in result.systems}
        for tie in (warning for warning in result.warnings if "is tied with" in warning):
            assert {mean for name, mean in means.items() if repr(name) in tie} == {means[result.selected]}


def one_noisy(i, rng, size):
    noise = rng.normal(size=(11, size))
    return 3 * noise[10] + (0.5 + 3 * noise[i] if i == 9 else noise[i])


def sd_of(sds):
    return lambda i, rng, size: rng.normal(0.2 * (i == 4), sds[i], size)


@pytest.mark.parametrize(
    ("procedure", "broken", "sound", "words"),
    [
        (ss.Bechhofer(delta=0.2, sigma=1), [1.3] * 5, [1] * 5, "times the sigma"),
        (ss.Paulson(delta=0.2, sigma=1), [1.3] * 5, [1] * 5, "times the sigma"),
        (ss.Paulson(delta=0.2), [1, 1, 1, 1, 2**0.5], [1] * 5, "common variance"),
        (ss.BechhoferTurnbull(delta=0.2, standard_mean=0), [1, 1, 1, 1, 2**0.5], [1] * 5, "common variance"),
    ],
    ids=repr,
)
def test_a_variance_that_is_somewhat_off_is_mostly_found(procedure, broken, sound, words):
    assert share(results(procedure, sd_of(broken), ss.grid(i=range(5))), words) >= 0.8
    assert share(results(procedure, sd_of(sound), ss.grid(i=range(5))), words) <= 0.1


@pytest.mark.parametrize(
    "procedure", [ss.NelsonMatejcik(delta=0.5), ss.NelsonGoldsman(delta=0.5, standard="i=0")], ids=repr
)
def test_sphericity_is_tested(procedure):
    assert share(results(procedure, one_noisy, ss.grid(i=range(10)), crn=True), "sphericity") == 1
    assert share(results(procedure, one_noisy, ss.grid(i=range(9)), crn=True), "sphericity") <= 0.1


def test_the_skew_warning_ends_once_the_first_stage_is_large_enough():
    def skewed(shape):
        return lambda i, rng, size: 0.3 * (i == 9) + rng.gamma(shape, shape**-0.5, size)

    assert share(results(ss.KN(delta=0.3), skewed(1), ss.grid(i=range(10))), "skewed") > 0.5
    assert share(results(ss.KN(delta=0.3, n0=50), skewed(4), ss.grid(i=range(10))), "skewed") <= 0.1


def test_skewed_output_is_no_cause_to_warn_when_the_choice_is_plain():
    found = results(
        ss.KN(delta=0.3), lambda i, rng, size: 9 * i + rng.exponential(1, size), ss.grid(i=range(10))
    )
    assert share(found, "") == 0


def test_a_dropped_system_is_not_called_beaten():
    text = str(told_as_asked(ss.Kim(delta=0.5, standard="0"), normal_data(1)))
    assert "beaten" not in text and "dropped against" in text and "may still be a little better" in text


@pytest.mark.parametrize("procedure", [ss.BG(theta=2), ss.BEM(theta=2)], ids=repr)
def test_wins_are_counted_and_many_ties_are_warned_of(procedure):
    result = told_as_asked(procedure, data := normal_data(2, 3))
    wins = np.bincount(data[:, : counts(result)[0]].argmax(axis=0), minlength=3)
    assert [system.wins for system in result.systems] == wins.tolist() and " wins " in str(result)
    assert "drawn at random" in result.guarantee and not result.warnings
    assert share([told_as_asked(procedure, 1.0 * (data > 2))], "best value was tied") == 1


def test_dudewicz_dalal_gives_its_weighted_means_and_variances():
    result = told_as_asked(ss.DudewiczDalal(delta=0.5), data := normal_data(3), "min")
    h = dudewicz_dalal(5, 9, 0.05)
    for system, row in zip(result.systems, data):
        n, variance = system.n, row[:10].var(ddof=1)
        weight = 10 / n * (1 + np.sqrt(1 - n / 10 * (1 - (n - 10) * 0.25 / (h * h * variance))))
        assert system.variance_estimate == pytest.approx(variance)
        assert system.weighted_mean == pytest.approx(
            weight * row[:10].mean() + (1 - weight) * row[10:n].mean()
        )


def test_nelson_goldsman_without_sphericity_follows_its_formulas():
    g, h = nelson_goldsman_bonferroni(4, 10, 0.05)
    assert (stats.t.cdf(-h, 9), 3 * stats.t.cdf(-g, 9) + stats.t.cdf(h - g, 9)) == pytest.approx(
        (0.05 / 4, 0.05)
    )
    data = normal_data(4, correlation=0.5)
    result = told_as_asked(ss.NelsonGoldsman(delta=0.5, standard="0", sphericity=False), data, crn=True)
    largest = max((one[:10] - other[:10]).var(ddof=1) for one in data for other in data)
    assert counts(result) == [np.ceil(largest * (g / 0.5) ** 2)] * 5 and "sphericity" not in result.guarantee


def test_intervals_for_the_best_come_with_their_estimates_and_the_meaning_of_zero():
    result = told_as_asked(ss.NelsonGoldsman(delta=0.5, standard_mean=5), normal_data(5, 3))
    for system in result.systems:
        assert system.interval == pytest.approx((system.mean - 5 - 0.5, 0))
        assert f"{system.mean - 5:.2f}"[:-1] in next(
            line for line in str(result).splitlines() if line.startswith(system.name)
        )
    assert "does not mean 'no difference'" in " ".join(str(result).split())
