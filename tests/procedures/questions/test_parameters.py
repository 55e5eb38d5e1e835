"""Parameters in limits, and in place of a metric."""

import numpy as np
import pytest

from simselect import Best, Cheapest, grid, select, space
from tests.driving import answer


def benefit(dose, rng, other=0):
    return {"benefit": rng.normal(10 * dose - abs(other - 5), 0.1)}


def best_dose(systems, limit, goal="max"):
    question = Best(delta=0.1, subject_to={"dose": limit})
    result = select(benefit, systems, question, goal=goal, metric="benefit", seed=1, workers=0)
    return next(system.parameters["dose"] for system in result.systems if system.name == result.selected)


@pytest.mark.parametrize(
    ("doses", "limit", "goal", "expected"),
    [
        (np.linspace(0, 1, 11), {"at_most": 0.3}, "max", 0.3),
        (np.linspace(0, 1, 11), {"at_most": 0.3, "tolerance": 0.01}, "max", 0.3),
        (np.arange(0.1, 1, 0.1), {"at_least": 0.8}, "min", 0.8),
        (np.arange(-0.3, 0.35, 0.1), {"at_most": 0}, "max", 0),
        (np.float32([0.1, 0.3, 0.5]), {"at_most": 0.3}, "max", 0.3),
        ([0.1, 0.3, 0.5], {"at_least": 0.1 + 0.2}, "min", 0.3),
        ([0.1, 0.3000001, 0.5], {"at_most": 0.3}, "max", 0.1),
    ],
)
def test_a_value_that_is_the_limit_but_for_rounding_meets_it(doses, limit, goal, expected):
    assert best_dose(grid(dose=doses), limit, goal) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("doses", "most"), [([1e-18, 1e-16, 1], 1e-17), ([10**13, 10**13 + 1], 10**13)])
def test_a_tiny_or_a_whole_excess_is_not_taken_for_rounding(doses, most):
    assert best_dose(grid(dose=doses), {"at_most": most}) == doses[0]


def test_a_search_allows_for_rounding_too():
    designs = space(dose=np.linspace(0, 1, 11), other=range(200))
    assert best_dose(designs, {"at_most": 0.3}) == pytest.approx(0.3)


def ward(beds, rng):
    return {"late": rng.binomial(40, min(2.6 / beds, 1)) / 40}


SELDOM_LATE = {"late": {"at_most": 0.2, "tolerance": 0.05}}


@pytest.mark.parametrize(
    ("systems", "question", "options"),
    [
        (grid(beds=[10, 20, 30]), Best(subject_to=SELDOM_LATE), {"goal": "min", "metric": "beds"}),
        (space(beds=range(1, 200)), Best(subject_to=SELDOM_LATE), {"goal": "min", "metric": "beds"}),
        (
            grid(beds=[10, 20, 30]),
            Cheapest(cost="beds", subject_to=SELDOM_LATE | {"beds": {"at_most": 25, "tolerance": 1}}),
            {},
        ),
    ],
    ids=["the metric", "the metric of a search", "a limit with a tolerance"],
)
def test_a_run_in_which_a_parameter_stands_for_a_metric_can_be_continued(
    systems, question, options, tmp_path
):
    first, second = (
        select(ward, systems, question, seed=3, workers=0, run_dir=tmp_path / "run", **options)
        for _ in range(2)
    )
    assert first.status == "selected" and answer(second) == answer(first)
    assert second.cost.simulated == 0
