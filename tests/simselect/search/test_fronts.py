"""`Pareto` over a space."""

import functools
import json

import pytest

from simselect import InputError, Pareto, Quantile, Ratio, Selection, select, space
from tests.driving import answer, cli, reported, write
from tests.simselect.pipeline.loops import one_round, reopened
from tests.simselect.search.test_continuing import interrupted_at

PLANE = space(x=range(41), y=range(41))
BOTH = {"cost": {"goal": "min", "delta": 2}, "gain": {"goal": "max", "delta": 2}}
LOW = {"height": {"at_most": 20, "tolerance": 2}}


def gain(x, y):
    return x - (y - 30) ** 2 / 20


def ridge(x, y, rng):
    """The front is the line y = 30, along which a unit of cost buys a unit of gain."""
    cost, benefit, height = rng.normal([x, gain(x, y), y])
    return {"cost": cost, "gain": benefit, "height": height}


def search(objectives=BOTH, limits=None, model=ridge, designs=PLANE, **options):
    question = Pareto(objectives=objectives, subject_to=limits)
    return select(model, designs, question, **{"seed": 1, "workers": 0, "crn": True} | options)


def chosen(result):
    return [system.parameters for system in result.systems if system.name in result.chosen]


def worst_gap(result, y):
    """By how much a design on the true front is ahead of the chosen one that matches it best."""
    found = chosen(result)
    return max(
        min(max(one["x"] - x, gain(x, y) - gain(one["x"], one["y"])) for one in found) for x in range(41)
    )


@functools.cache
def on_a_budget():
    return search(limits=LOW, max_replications=500)


def test_with_no_budget_it_ends_with_a_front_within_delta_of_the_true_one():
    result = search()
    assert result.status == "done" and result.search.is_confirmed and result.leader is None
    assert worst_gap(result, y=30) <= 2
    assert f"among the {len(result.systems)} finalists, every system is matched" in result.guarantee


def test_a_parameter_may_be_an_objective_beside_categories_and_where():
    def model(x, y, kind, rng):
        return {"gain": ridge(x, y, rng)["gain"] - 8 * (kind != "b")}

    designs = space(x=range(41), y=range(41), kind=["a", "b", "c"], where=lambda y: y % 2 == 0)
    result = search({"x": {"goal": "min"}, "gain": BOTH["gain"]}, model=model, designs=designs, explore=1200)
    assert all(design["y"] % 2 == 0 for design in result.search.designs)
    assert {design["kind"] for design in chosen(result)} == {"b"}
    assert (
        worst_gap(result, y=30) <= 4
    )  # Exploring may be delta behind, and the chosen delta behind the finalists.


def test_the_chosen_meet_a_limit_and_lie_along_it():
    result = search(limits=LOW, explore=1200)
    assert result.status == "done" and all(design["y"] <= 20 for design in chosen(result))
    assert worst_gap(result, y=18) <= 4


def test_a_limit_on_a_parameter_is_kept_while_exploring():
    result = search(limits={"y": {"at_most": 20}}, explore=300)
    assert max(design["y"] for design in result.search.designs) <= 20


def test_it_is_infeasible_if_no_finalist_meets_the_limits():
    result = search(limits={"height": {"at_most": -9, "tolerance": 2}}, explore=300)
    assert result.status == "infeasible" and not result.chosen
    assert str(result).startswith("Infeasible: no finalist") and "Nearest" in result.html()


def test_a_ratio_may_be_an_objective():
    def model(x, y, rng):
        units = 1 + rng.poisson(20)
        return {"total": units * ridge(x, y, rng)["gain"], "units": units}

    statistics = {"gain": Ratio("total", per="units")}
    result = search(
        {"x": {"goal": "min"}, "gain": BOTH["gain"]}, model=model, statistics=statistics, explore=800
    )
    assert result.status == "done" and worst_gap(result, y=30) <= 4


def test_a_percentile_may_have_a_limit_but_is_no_objective():
    statistics = {"peak": Quantile("height", 0.8)}
    result = search(limits={"peak": LOW["height"]}, statistics=statistics, explore=400)
    assert result.status == "done" and all(design["y"] + 0.85 <= 20 for design in chosen(result))
    with pytest.raises(InputError, match="The objective 'peak'.*limit the percentile"):
        search({"peak": BOTH["cost"], "gain": BOTH["gain"]}, statistics=statistics)


@pytest.mark.parametrize(
    ("objectives", "limits", "words"),
    [
        ({"z": {"goal": "min"}, "gain": BOTH["gain"]}, None, "give it a delta"),
        (BOTH, {"height": {"at_most": 3}}, "tolerance is missing"),
    ],
)
def test_a_name_that_is_no_parameter_is_refused(objectives, limits, words):
    with pytest.raises(InputError, match=words):
        search(objectives, limits)
    with pytest.raises(InputError, match=words):
        Selection(Pareto(objectives=objectives, subject_to=limits), PLANE, seed=1)


def test_a_budget_that_stops_the_confirming_leaves_a_front():
    fine = {name: objective | {"delta": 0.05} for name, objective in BOTH.items()}
    result = search(fine, max_replications=500)
    assert result.status == "stopped" and result.replications <= 500 and result.leader is None
    assert len(result.chosen) > 5 and "is matched by one on the front so far" in result.guarantee
    page = result.html()
    assert (
        "on the front so far" in str(result).splitlines()[0] and "The trade-off between cost and gain" in page
    )
    assert "favourite" not in page + str(result) and "the leader" not in str(result)


def test_designs_that_only_seem_to_meet_the_limits_are_promised_nothing():
    """A share of 0 in 50 replications does not show that the chance is under 1 in 100."""

    def model(x, y, rng):
        return ridge(x, y, rng) | {"fails": 0}

    result = search(
        limits={"fails": {"at_most": 0.01, "tolerance": 0.005}}, model=model, max_replications=200
    )
    assert result.chosen and result.guarantee is None and not result.search.is_confirmed
    assert "none yet shown to meet the limits" in str(result)


def test_a_folder_continues_an_interrupted_search_to_the_same_answer(tmp_path):
    options = {"limits": LOW, "max_replications": 500, "run_dir": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        search(model=interrupted_at(100, ridge), **options)
    so_far = reported(tmp_path)
    assert "there is no front yet" in str(so_far) and not so_far.chosen and so_far.leader is None
    assert answer(search(model=interrupted_at(10**6, ridge), **options)) == answer(on_a_budget())
    assert answer(reported(tmp_path)) == answer(on_a_budget())


def test_the_answer_is_the_same_on_any_workers(pool):
    assert answer(search(limits=LOW, max_replications=500, workers=pool)) == answer(on_a_budget())


@pytest.mark.slow
def test_a_selection_that_is_pickled_in_every_round_gives_selects_answer():
    result = search(limits=LOW, explore=150)
    selection = Selection(result.procedure, PLANE, crn=True, seed=1, explore=150)
    while not selection.done:
        one_round(selection, ridge)
        selection = reopened(selection)
    assert answer(selection.result()) == answer(result)


STUDY = """
crn = true
seed = 1
max_replications = 500
[model]
function = "tests.simselect.search.test_fronts:ridge"
[procedure]
name = "pareto"
objectives = { cost = { goal = "min", delta = 2 }, gain = { goal = "max", delta = 2 } }
subject_to = { height = { at_most = 20, tolerance = 2 } }
[workers]
count = 0
[space]
x = { from = 0, to = 40 }
y = { from = 0, to = 40 }
"""


@pytest.mark.slow
def test_a_study_searches_as_select_does(tmp_path):
    done = cli("run", "study.toml", "--json", cwd=write(tmp_path, study_toml=STUDY))
    assert json.loads(done.stdout)["chosen"] == on_a_budget().chosen, done.stderr
