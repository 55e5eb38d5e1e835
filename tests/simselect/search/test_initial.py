import pickle

import numpy as np
import pandas as pd
import pytest

from simselect import Best, Cheapest, InputError, Selection, grid, replicate, space
from tests.driving import answer
from tests.rates import assert_promise_kept
from tests.simselect.search.problems import (
    HIGH_ENOUGH,
    PLANE,
    bowl,
    chosen,
    depth,
    folder_format,
    reported,
    search,
    with_height,
)

TODAY = {"x": 30, "y": 35}


def finalists(result):
    return [system.parameters for system in result.systems]


def test_initial_designs_are_tried_first_and_are_finalists(tmp_path):
    initial = [TODAY, {"x": 0, "y": 0}]
    result = search(initial=initial, run_dir=tmp_path)
    assert [{"x": one["x"], "y": one["y"]} for one in result.search.designs[:2]] == initial
    assert all(design in finalists(result) for design in initial)
    assert result.search.replications <= 150
    assert result.search.gain_low <= depth(**TODAY) - depth(**chosen(result)) <= result.search.gain_high
    assert result.search.gain_low > 0
    assert "over the starting design, 'x=30, y=35'" in " ".join(str(result).split())
    assert "over the starting design" in result.html() and "A ring marks" in result.html()
    assert answer(reported(tmp_path)) == answer(result) == answer(search(initial=initial, run_dir=tmp_path))
    assert folder_format(tmp_path) == 3


def test_the_least_budget_confirms_every_initial_design():
    initial = [{"x": x, "y": 3} for x in range(6)]
    with pytest.raises(InputError, match="a search needs") as refusal:
        search(initial=initial, explore=None, max_replications=61)
    least = int(str(refusal.value).split("needs ")[1].split()[0])
    result = search(initial=initial, explore=None, max_replications=least)
    assert result.replications <= least and result.search.is_confirmed
    assert all(system.n >= 10 for system in result.systems)
    assert all(design in finalists(result) for design in initial)


def test_a_finished_search_takes_up_a_new_initial_design(tmp_path):
    first = search(run_dir=tmp_path)
    second = search(run_dir=tmp_path, initial=TODAY)
    assert TODAY in finalists(second) and second.cost.reused >= first.search.replications
    assert first.search.gain is None and second.search.gain > 0


def test_the_gain_is_nothing_if_the_start_is_the_answer():
    result = search(designs=space(x=[12, 40], y=[25]), initial={"x": 12, "y": 25})
    assert (result.search.gain, result.search.gain_low, result.search.gain_high) == (0, 0, 0)
    assert "The answer is the starting design." in str(result)


def test_a_gain_is_positive_for_either_goal():
    two = space(x=[12, 32], y=[25])
    upwards = search(lambda x, y, rng: -bowl(x, y, rng), two, goal="max", initial={"x": 32, "y": 25})
    downwards = search(bowl, two, initial={"x": 32, "y": 25})
    assert upwards.search.gain == downwards.search.gain == pytest.approx(20)


def test_the_gain_of_cheapest_is_the_exact_saving():
    procedure = Cheapest(cost={"x": 0.1, "y": 2}, subject_to=HIGH_ENOUGH, delta=3)
    result = search(with_height, procedure=procedure, goal=None, initial=[TODAY | {"y": 40}])
    saving = 83 - 0.1 * chosen(result)["x"] - 2 * chosen(result)["y"]
    assert result.search.gain_low == result.search.gain == result.search.gain_high == pytest.approx(saving)
    assert "less than the starting design" in str(result)


def test_a_start_that_a_limit_on_a_parameter_rules_out_is_never_simulated():
    def model(x, y, rng):
        assert x <= 20
        return bowl(x, y, rng)

    result = search(model, procedure=Best(delta=0.5, subject_to={"x": {"at_most": 20}}), initial=TODAY)
    assert TODAY in finalists(result) and result.search.gain is None


def test_a_small_space_has_all_its_designs_as_finalists():
    axes = {"x": range(0, 40, 5), "y": range(0, 40, 5), "where": lambda x, y: x < y}
    result = search(designs=space(**axes), initial=TODAY, explore=None)
    assert sorted(map(str, finalists(result))) == sorted(map(str, grid(**axes)))
    assert result.search.is_settled and result.selected == "x=10, y=25"


@pytest.mark.parametrize("where", [None, lambda x, y: x + y == 65 or y == 25])
def test_a_small_space_is_cut_down_to_a_small_budget(where):
    designs = space(x=range(0, 50, 5), y=range(0, 50, 5), where=where)
    result = search(designs=designs, initial=TODAY, explore=None, max_replications=100)
    assert result.replications <= 100 and result.search.is_confirmed and TODAY in finalists(result)
    assert result.search.is_settled is False


@pytest.mark.parametrize(
    "initial",
    [
        {"rule": "b", "x": 0.1 + 0.2},
        [{"x": np.float32(0.3), "rule": np.str_("b")}, {"x": 0.3, "rule": "b"}],
        {"today": {"x": 0.3, "rule": "b"}},
        pd.DataFrame({"x": [0.3], "rule": ["b"]}),
        pd.DataFrame({"x": [0.3], "rule": ["b"]}).iloc[0],
    ],
)
def test_a_design_may_be_given_as_people_have_it(initial):
    designs = space(x=np.linspace(0, 1, 11), rule=["a", "b"])
    selection = Selection(Best(delta=1), designs, goal="min", initial=initial)
    assert selection.ask()[0].system == "trial 0: x=0.3, rule=b"
    assert selection.result().search.initial == [{"x": 0.3, "rule": "b"}]


@pytest.mark.parametrize(
    ("initial", "words"),
    [
        ({"x": 1, "y": 4, "Rule": "a"}, "no such axis. Did you mean 'rule'"),
        ({"x": 1, "rule": "a"}, "lacks 'y'"),
        ({"x": 1, "y": 5, "rule": "a"}, "nearest values are 4 and 6"),
        ({"x": 99, "y": 4, "rule": "a"}, "nearest value is 40"),
        ({"x": "1", "y": 4, "rule": "a"}, "holds numbers"),
        ({"x": float("nan"), "y": 4, "rule": "a"}, "holds numbers"),
        ({"x": 1, "y": 4, "rule": "c"}, "not on the axis. Choose from 'a', 'b'"),
        ({"x": 9, "y": 4, "rule": "a"}, "where forbids it"),
        ([1, 4, "a"], "must be a list of designs"),
        ("x=1, y=4", "must be a list of designs"),
    ],
)
def test_a_design_that_is_not_in_the_space_is_refused_with_the_cause(initial, words):
    designs = space(x=range(41), y=range(0, 41, 2), rule=["a", "b"], where=lambda x, y: x < y)
    with pytest.raises(InputError, match=words):
        search(lambda x, y, rule: 0, designs, initial=initial)


def test_listed_systems_take_no_initial_design():
    with pytest.raises(InputError, match="initial is for a space"):
        search(designs=grid(x=[1, 30], y=[35]), initial=TODAY, explore=None)


def test_a_selection_that_is_pickled_at_every_step_gives_the_answer_of_select():
    selection = Selection(Best(delta=0.5), PLANE, goal="min", crn=True, seed=1, explore=30, initial=TODAY)
    while not selection.done:
        for request in selection.ask():
            selection.tell(request.system, request.start, replicate(bowl, request))
        selection = pickle.loads(pickle.dumps(selection))
    assert answer(selection.result()) == answer(search(explore=30, initial=TODAY))


def noisy_bowl(x, y, rng):
    return depth(x, y) + np.random.default_rng([rng.integers(2**32), x, y]).normal(0, 8)


@pytest.mark.slow
def test_the_answer_is_seldom_worse_than_the_start_by_more_than_the_margin():
    best = {"x": 12, "y": 25}

    def holds(seed):
        result = search(noisy_bowl, initial=best, seed=seed, explore=30, max_replications=120)
        return depth(**chosen(result)) - depth(**best) <= result.margin

    assert_promise_kept(holds)


@pytest.mark.slow
@pytest.mark.parametrize("crn", [False, True])
def test_the_interval_holds_the_gain_of_a_winner_that_was_picked_for_its_luck(crn):
    def level(x, rng):
        return np.random.default_rng([rng.integers(2**32), x]).normal()

    def holds(seed):
        found = search(
            level, space(x=range(15)), Best(delta=1.5), initial={"x": 0}, seed=seed, crn=crn
        ).search
        return found.gain_low <= 0 <= found.gain_high

    assert_promise_kept(holds)
