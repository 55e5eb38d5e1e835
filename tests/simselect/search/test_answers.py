import pickle

import numpy as np
import pytest

from simselect import Best, Cheapest, Command, Result, SteadyState, Vectorized, grid, space
from tests.driving import answer, by_the_clock
from tests.simselect.search.problems import HIGH_ENOUGH, PLANE, bowl, chosen, depth, search, with_height


@pytest.mark.parametrize("crn", [True, False])
def test_it_finds_the_bottom_of_a_bowl_and_promises_only_the_finalists(crn):
    result = search(crn=crn, explore=400)
    found = result.search
    assert result.status == "selected" and found.is_confirmed
    assert depth(**chosen(result)) <= 0.5
    assert f"among the {len(result.systems)} finalists" in result.guarantee
    assert f"tried {found.tried} of the space's 1,681 designs" in result.guarantee
    assert found.replications == sum(design["n"] for design in found.designs) <= 400
    assert result.replications == found.replications + sum(system.n for system in result.systems)
    x, y = chosen(result).values()
    neighbours = {f"x={x + across}, y={y + up}" for across, up in [(1, 0), (-1, 0), (0, 1), (0, -1)]}
    assert found.neighbours_checked == (neighbours <= {system.name for system in result.systems})


@pytest.mark.parametrize("crn", [True, False])
def test_confirming_uses_streams_that_exploring_never_met(crn):
    draws = []

    def model(x, y, rng):
        draws.append(rng.random())
        return {"depth": depth(x, y) + draws[-1], "draw": draws[-1]}

    result = search(model, metric="depth", crn=crn)
    exploring = set(draws[: result.search.replications])
    assert exploring.isdisjoint(result.observations()["draw"])


class Bowl:
    def __init__(self, x, y):
        self.depth = depth(x, y)

    def __call__(self, rng):
        return self.depth + rng.normal(0, 0.1)


def many(x, y, rng, size):
    return depth(x, y) + rng.normal(0, 0.1, size)


def endless(x, y, rng):
    while True:
        yield bowl(x, y, rng)


AWK = "BEGIN {{ srand({seed}); print (({x} - 12) ^ 2 + ({y} - 25) ^ 2) / 20 + rand() / 10 }}"


@pytest.mark.parametrize(
    "model",
    [Bowl, Vectorized(many, block=8), SteadyState(endless, batch=5, warmup=2), Command(["awk", AWK])],
    ids=["class", "vectorized", "steady state", "command"],
)
def test_every_kind_of_model_can_be_searched(model):
    result = search(model, explore=400)
    assert result.status == "selected" and depth(**chosen(result)) <= 0.5


def test_categories_are_searched_and_where_is_never_broken():
    def model(x, y, rule, rng):
        assert x < y
        return bowl(x, y, rng) + {"fifo": 6, "sjf": 0, None: 12}[rule]

    designs = space(
        x=range(41), y=np.linspace(0, 40, 401), rule=["fifo", "sjf", None], where=lambda x, y: x < y
    )
    result = search(model, designs, explore=600)
    assert chosen(result)["rule"] == "sjf"
    assert all(design["y"] == round(design["y"], 1) for design in result.search.designs)
    assert "Where the search looked" in result.html()


def test_the_answer_meets_a_limit_on_a_metric():
    result = search(
        with_height, procedure=Best(delta=0.5, subject_to=HIGH_ENOUGH), metric="depth", explore=500
    )
    assert chosen(result)["y"] >= 30 and depth(**chosen(result)) <= depth(12, 31) + 0.5


def test_a_design_that_breaks_a_limit_on_a_parameter_is_never_run():
    result = search(procedure=Best(delta=0.5, subject_to={"x": {"at_least": 20}}))
    assert min(design["x"] for design in [*result.search.designs, chosen(result)]) >= 20


def test_a_shortlist_has_m_designs():
    result = search(procedure=Best(delta=0.5, m=3))
    assert result.status == "done" and len(result.chosen) == 3 < len(result.systems)


def test_cheapest_finds_a_cheap_design_that_meets_the_limit():
    question = Cheapest(cost={"x": 1, "y": 2}, subject_to=HIGH_ENOUGH, delta=3)
    result = search(with_height, procedure=question, goal=None, explore=500)
    x, y = chosen(result).values()
    assert y >= 30 and x + 2 * y <= 2 * 31 + 3
    assert "How the favourite improved" in result.html()


def test_with_no_design_that_works_it_speaks_of_the_finalists_only():
    question = Cheapest(cost="y", subject_to={"height": {"at_least": 99, "tolerance": 1}})
    result = search(with_height, procedure=question, goal=None, explore=60)
    assert result.status == "infeasible" and result.leader is None and not result.search.is_confirmed
    assert "Infeasible: no finalist" in str(result) and "Infeasible: no finalist" in result.html()


def test_an_answer_at_the_end_of_an_axis_is_pointed_out():
    result = search(lambda x, y, rng: bowl(x, y, rng) + 9 * x, explore=400)
    assert chosen(result)["x"] == 0 and any("end of the axis 'x'" in words for words in result.warnings)


@pytest.mark.parametrize("limit", [70, 300])
def test_max_replications_counts_both_phases(limit):
    result = search(procedure=Best(), explore=None, max_replications=limit)
    assert result.search.replications < result.replications <= limit
    assert result.search.is_confirmed and result.margin is not None


def test_a_limit_on_a_metric_leaves_most_of_the_budget_for_confirming():
    question = Best(subject_to=HIGH_ENOUGH)
    result = search(with_height, procedure=question, metric="depth", explore=None, max_replications=500)
    assert 0.3 * 500 < result.search.replications <= 0.4 * 500


def test_max_seconds_leaves_time_to_confirm():
    calls = []

    def a_minute_each(x, y, rng):
        calls.append(None)
        return bowl(x, y, rng)

    options = {"goal": "min", "seed": 1, "max_seconds": 60 * 1000}
    result = by_the_clock(lambda: 60 * len(calls), a_minute_each, PLANE, Best(), **options)
    two_rounds = 2 * 26 * 3  # that may be under way when the time for exploring is up
    assert 500 < result.search.replications <= 600 + two_rounds
    assert result.search.is_confirmed and 1000 <= len(calls) < 1500


def test_a_search_with_no_time_at_all_still_names_a_design():
    result = search(max_seconds=1e-6)
    assert result.status == "stopped" and result.leader and not result.search.is_confirmed
    assert "is not confirmed" in str(result) and "is not confirmed" in result.html()


def test_a_small_space_is_listed():
    axes = {"x": range(10, 15), "y": range(200), "where": lambda y: 24 <= y <= 26}
    result = search(designs=space(**axes))
    assert result.search is None
    assert answer(result) == answer(search(designs=grid(**axes), explore=None))


def test_a_huge_space_is_not_listed():
    designs = space(**{f"x{axis}": range(10**9) for axis in range(60)})
    result = search(lambda rng, **axes: rng.normal(axes["x0"] / 1e9, 0.01), designs, explore=30)
    assert result.search.size == 10**540
    assert Result.model_validate_json(result.model_dump_json()).search.size == 10**540


def test_a_result_survives_json_and_pickle():
    designs = space(x=range(41), y=range(41), shift=[(6, 14), (14, 22)], cap=[1.0, float("inf")])
    result = search(lambda x, y, shift, cap, rng: bowl(x, y, rng), designs, explore=60)
    assert Result.model_validate_json(result.model_dump_json()) == result
    assert pickle.loads(pickle.dumps(result)) == result
