"""`Compare`'s intervals on skewed output, and on differences that have not shown."""

import math
import re

import numpy as np
import pytest
from scipy import stats

from simselect import Compare, Recorded, analyze, select
from tests.driving import reported
from tests.rates import assert_promise_kept

LOGNORMAL_MEAN = math.exp(0.5)


def compared(rows, baseline=None, **options):
    question = Compare(baseline=baseline, replications=len(rows[0]))
    return select(Recorded(dict(enumerate(rows))), None, question, **options)


def all_hold(result, mean):
    return all(row.low <= mean <= row.high for row in result.estimates)


def by_seed(holds):
    return lambda seed: holds(np.random.default_rng(seed))


def test_only_the_end_on_the_side_of_the_tail_moves_and_by_the_stated_factor():
    values = np.random.default_rng(0).lognormal(size=50)
    (row,) = compared([values]).estimates
    reach = stats.t.isf(0.025, 49) / math.sqrt(50)
    skewness = stats.skew(values) + 2 * math.sqrt(6 / 50)
    factor = max(np.roots([1, -reach * skewness, -1]))
    half_width = reach * values.std(ddof=1)
    assert (row.low, row.high) == pytest.approx(
        (values.mean() - half_width, values.mean() + factor * half_width)
    )
    (mirrored,) = compared([-values]).estimates
    assert (mirrored.low, mirrored.high) == pytest.approx((-row.high, -row.low))


def test_normal_output_mostly_keeps_students_intervals():
    def is_students(seed):
        rows = np.random.default_rng(seed).normal(size=(3, 20))
        row = compared(rows).estimates[0]
        return (row.low, row.high) == pytest.approx(
            stats.ttest_1samp(rows[0], 0).confidence_interval(1 - 0.05 / 3)
        )

    runs = 200
    assert sum(map(is_students, range(runs))) >= stats.binom.ppf(0.001, runs, 0.89)


@pytest.mark.parametrize("n", [30, 100])
def test_five_lognormal_means_hold_together(n):
    """Student's intervals hold in 70% and 83% of runs."""
    assert_promise_kept(
        by_seed(lambda rng: all_hold(compared(rng.lognormal(size=(5, n))), LOGNORMAL_MEAN)),
        rule_out=0.9,
    )


@pytest.mark.parametrize("crn", [False, True])
def test_the_differences_of_a_skewed_system_from_a_steady_one_hold(crn):
    def holds(rng):
        steady = rng.normal(LOGNORMAL_MEAN, 0.1, 50)
        rows = compared([steady, *rng.lognormal(size=(4, 50))], baseline="0", crn=crn).estimates[1:]
        return all(row.difference_low <= 0 <= row.difference_high for row in rows)

    assert_promise_kept(by_seed(holds), rule_out=0.9)


def test_five_lognormal_replications_miss_in_silence_in_at_most_one_run_in_ten():
    def is_silent_miss(seed):
        result = compared(np.random.default_rng(seed).lognormal(size=(5, 5)) - LOGNORMAL_MEAN)
        return not all_hold(result, 0) and not result.warnings

    runs = 500
    assert sum(map(is_silent_miss, range(runs))) <= stats.binom.isf(0.001, runs, 0.1)


def test_the_warning_says_how_many_replications_would_do_and_they_do():
    rows = np.random.default_rng(0).exponential(size=(5, 1000))
    (warning,) = compared(rows[:, :10]).warnings
    advised = int(re.search(r"About (\d+) of each would do", warning)[1])
    assert advised <= 100 and compared(rows[:, :advised]).warnings == []


def ward(rng, n):
    """Over 16 patients come on 2.7% of nights."""
    patients = rng.poisson(10, n)
    rate = rng.normal(100, 10, n)
    return {beds: {"served": np.minimum(patients, beds), "cost": rate * beds} for beds in (16, 20)}


@pytest.mark.parametrize("n", [30, 50])
def test_a_difference_that_is_rarely_not_zero_is_covered_or_warned_of(n):
    patients = np.arange(100)
    truth = stats.poisson.pmf(patients, 10) @ (patients.clip(max=20) - patients.clip(max=16))

    def is_sound(rng):
        result = select(Recorded(ward(rng, n)), None, Compare(baseline="16", replications=n), crn=True)
        (row,) = (row for row in result.estimates if row.metric == "served" and row.baseline)
        return row.difference_low <= truth <= row.difference_high or bool(result.warnings)

    assert_promise_kept(by_seed(is_sound))


def test_zeros_and_ones_that_never_differed_get_the_exact_binomial_bound(tmp_path):
    rng = np.random.default_rng(0)
    fails = 1.0 * (rng.random(40) < 0.5)
    rows = {name: {"fails": fails, "wait": rng.normal(size=40)} for name in "ab"}
    result = select(
        Recorded(rows), None, Compare(baseline="a", replications=40), crn=True, run_dir=tmp_path / "run"
    )
    most = stats.binomtest(0, 40).proportion_ci(0.95).high
    for found in (result, reported(tmp_path / "run"), analyze(rows, baseline="a")):
        (row,) = (row for row in found.estimates if row.metric == "fails" and row.baseline)
        assert (row.difference_low, row.difference_high) == pytest.approx((-most, most))
        assert row.is_unchanged and "no change seen" in str(found)


def test_differences_that_cancel_are_not_called_unchanged():
    result = compared([[0, 1, 1, 0, 1, 0], [1, 0, 0, 1, 1, 0]], baseline="0", crn=True)
    assert result.estimates[1].difference == 0 and "no change seen" not in str(result)
