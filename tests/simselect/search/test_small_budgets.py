"""A search that has few replications, or a model that needs few."""

import numpy as np
import pytest

from simselect import Best, Cheapest, Selection, space
from tests.driving import answer
from tests.simselect.search.problems import (
    HIGH_ENOUGH,
    PLANE,
    bowl,
    chosen,
    depth,
    interrupted_at,
    reported,
    search,
)


def within(budget, model=bowl, *arguments, **options):
    return search(model, *arguments, explore=None, max_replications=budget, **options)


def valley(x, y):
    return (1 - x) ** 2 + 100 * (y - x * x) ** 2


@pytest.mark.parametrize("seed", range(3))
def test_a_hundred_replications_find_the_bowl_and_say_that_they_cannot_be_sure(seed):
    result = within(100, seed=seed)
    assert depth(**chosen(result)) <= 0.5
    assert result.replications <= 100 and result.search.is_confirmed
    assert result.search.is_settled is False and "exploring was cut short" in str(result).splitlines()[0]


def test_a_budget_that_could_confirm_little_goes_to_exploring():
    def model(x, y, rng):
        return depth(x, y) + rng.normal(0, 3, (41, 41))[x, y]  # Common random numbers do nothing for it.

    result = within(200, model)
    assert (result.search.replications, len(result.systems), result.replications) == (180, 2, 200)


def test_a_clear_model_leaves_replications_for_confirming():
    result = within(2000, crn=False)
    assert result.status == "selected" and result.search.is_settled
    assert result.search.replications < 1000  # of the 1,550 that exploring may take


@pytest.mark.parametrize("seed", range(3))
def test_what_a_satisfied_climber_leaves_is_spread_over_the_whole_space_again(seed):
    later = within(400, seed=seed).search.designs[60:]
    assert max(design["x"] for design in later) > 30


@pytest.mark.parametrize("budget", [100, 300])
def test_the_best_design_that_was_tried_is_a_finalist(budget):
    axis = np.linspace(-2, 2, 401)
    result = within(budget, valley, space(x=axis, y=axis), Best(delta=0.01))
    assert valley(**chosen(result)) == min(design["value"] for design in result.search.designs)


@pytest.mark.slow
def test_a_model_without_noise_is_seldom_repeated():
    result = within(
        5000, depth, space(x=np.linspace(0, 40, 401), y=np.linspace(0, 40, 401)), Best(delta=0.01)
    )
    assert result.search.is_settled and depth(**chosen(result)) <= 0.01
    assert result.search.replications < 1.3 * result.search.tried


def test_nor_is_one_with_a_limit_after_its_first_rounds():
    def model(x, y):
        return {"height": y - depth(x, 25)}

    designs = space(x=np.linspace(0, 40, 401), y=np.linspace(0, 40, 401))
    result = within(5000, model, designs, Cheapest(cost="y", subject_to=HIGH_ENOUGH, delta=1), goal=None)
    assert 30 <= chosen(result)["y"] <= 32
    assert result.search.replications < 1.6 * result.search.tried


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_model_whose_only_noise_is_a_rare_loss_is_not_taken_for_one_without(seed):
    def cost(x, y, rng):
        return depth(x, y) + 50 * (rng.random() < 0.03)

    result = within(2500, cost, seed=seed)
    # Without noise only one trial in ten is run again.
    assert result.search.replications > 2 * result.search.tried
    assert depth(**chosen(result)) <= result.procedure.delta


def test_short_trials_take_turns_at_the_first_ten_numbers():
    numbers = []

    def model(x, y, rng, replication):
        numbers.append(replication)
        return bowl(x, y, rng)

    explored = within(100, model).search.replications
    assert set(numbers[:explored]) == set(range(10))


def test_a_good_start_is_searched_around_and_a_poor_one_is_not():
    def usual_x(start):
        tried = within(100, bowl, space(x=range(-900, 101), y=range(41)), initial=start).search.designs
        return np.median([design["x"] for design in tried[7:13]])

    assert usual_x({"x": 12, "y": 20}) > -200
    assert usual_x({"x": -900, "y": 20}) > -600


def test_a_pipeline_that_seeds_by_number_is_not_taken_for_one_without_noise():
    selection = Selection(Best(delta=0.5), PLANE, goal="min", crn=True, seed=1, explore=200)
    longest = 0
    while selection.result().search.is_settled is None:
        for request in selection.ask():
            numbers = range(request.start, request.stop)
            values = [bowl(rng=np.random.default_rng(number), **request.parameters) for number in numbers]
            selection.tell(request.system, request.start, values)
            longest = max(longest, request.stop)
    assert longest >= 3


@pytest.mark.parametrize("budget", [100, 1000])
def test_the_answer_is_the_same_on_workers_and_after_an_interruption(budget, pool, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        within(budget, interrupted_at(budget // 3), run_dir=tmp_path)
    resumed = within(budget, run_dir=tmp_path)
    assert resumed.cost.reused
    assert answer(resumed) == answer(within(budget, workers=pool)) == answer(reported(tmp_path))


def test_a_larger_budget_goes_on_from_a_small_one_and_settles(tmp_path):
    small = within(100, run_dir=tmp_path)
    larger = within(5000, run_dir=tmp_path)
    assert larger.cost.reused >= small.search.replications
    assert larger.search.is_settled and depth(**chosen(larger)) <= 0.5


@pytest.mark.slow
def test_a_generous_budget_buys_a_last_climb_and_is_not_used_up():
    frugal = within(None).search
    generous = within(100_000).search
    assert frugal.is_settled and generous.is_settled
    assert 1.3 * frugal.replications < generous.replications < 1.7 * frugal.replications
