"""The guarantee over the finalists, where all designs are equal but for a few that are just over delta ahead."""

import itertools

import pytest

from simselect import Best, Vectorized, select
from tests.rates import assert_promise_kept
from tests.simselect.search.problems import PLANE, chosen


def mean(x, y):
    """One design in five is ahead, and every other has one such neighbour. So the finalists seldom all tie."""
    return 1.001 * ((x + 2 * y) % 5 == 0)


def model(x, y, rng, size):
    """Under CRN, the designs share half their variance."""
    draws = rng.standard_normal((size, 26))
    return mean(x, y) + draws[:, 25] + draws[:, x % 5 * 5 + y % 5]


def contested_runs(crn):
    """Whether the answer is right, in each run that has a wrong answer among its finalists."""
    for seed in itertools.count():
        result = select(
            Vectorized(model, 50), PLANE, Best(delta=1), goal="max", crn=crn, seed=seed, workers=0, explore=30
        )
        means = [mean(**system.parameters) for system in result.systems]
        if max(means) > min(means):
            yield mean(**chosen(result)) == max(means)


@pytest.mark.parametrize("crn", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_answer_is_the_best_finalist_in_95_percent_of_runs(crn):
    runs = contested_runs(crn)
    assert_promise_kept(lambda _: next(runs))
