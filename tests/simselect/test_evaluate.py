import math

import pytest
from scipy import stats

from simselect import BG, KN, Bechhofer, InputError, Kim, evaluate


def test_bechhofers_rate_for_two_systems_is_the_closed_form():
    evaluation = evaluate(
        Bechhofer(delta=0.5, sigma=1), [0.3, 0], 1, goal="min", macroreplications=4000, seed=1
    )
    assert (evaluation.replications, evaluation.replications_se, evaluation.pgs) == (44, 0, 1)
    assert abs(evaluation.pcs - stats.norm.cdf(0.3 * math.sqrt(22 / 2))) < 3.5 * evaluation.pcs_se


def test_exactly_delta_behind_is_not_good():
    evaluation = evaluate(
        KN(delta=0.1, alpha=0.4), [0.3, 0.2], [0.2, 0.2], goal="max", macroreplications=200, seed=1
    )
    assert evaluation.pgs == evaluation.pcs < 1


def test_an_alternative_that_only_equals_the_standard_is_not_correct():
    evaluation = evaluate(
        Kim(delta=1, standard_mean=0, alpha=0.3), [0], 2, goal="max", macroreplications=200, seed=1
    )
    assert evaluation.pcs < evaluation.pgs == 1


def test_workers_change_no_figure(pool):
    def run(workers):
        return evaluate(
            BG(theta=2),
            [0, 0, 0.5],
            1,
            goal="max",
            correlation=0.3,
            macroreplications=200,
            seed=2,
            workers=workers,
        )

    assert run(pool) == run(0) and run(0).pgs is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sds": [1, 2, 3]}, "sds"),
        ({"sds": -1}, "sds"),
        ({"correlation": 2}, "correlation = 2"),
        ({"means": [0]}, "at least 2"),
    ],
)
def test_bad_input_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        evaluate(**{"procedure": KN(delta=1), "means": [0, 1], "sds": 1, "goal": "max"} | changes)
