"""A search whose objective is a ratio, or whose limits are on ratios and percentiles."""

import collections
import functools
import json
import math

import numpy as np
import pytest

from benchmarks.search.problem import confirmed_design
from benchmarks.search.statistic_problems import STATISTIC_PROBLEMS
from simselect import Best, Cheapest, InputError, Quantile, Ratio, Selection, select, space, start
from tests.driving import answer, cli, write
from tests.simselect.pipeline.loops import one_round, reopened
from tests.simselect.search.problems import PLANE, bowl, chosen, depth, search
from tests.simselect.search.test_continuing import interrupted_at, reported

STATISTICS = {"unit_cost": Ratio("cost", per="units"), "long_day": Quantile("hours", 0.8)}
SHORT_DAYS = Best(delta=1, subject_to={"long_day": {"at_most": 30, "tolerance": 2}})
OPTIONS = {"metric": "unit_cost", "statistics": STATISTICS, "explore": 600}


def plant(x, y, rng):
    """A unit costs 10 more than the bowl's depth, and a day's total is least where nothing much is made."""
    units = 20 + rng.poisson(10 * x)
    return {"cost": units * (10 + bowl(x, y, rng)), "units": units, "hours": y + rng.random()}


def plant_search(model=plant, **options):
    return search(model, procedure=SHORT_DAYS, **OPTIONS | options)


@functools.cache
def undisturbed():
    return plant_search()


@pytest.mark.slow
@pytest.mark.parametrize("title", STATISTIC_PROBLEMS)
def test_the_answer_truly_meets_the_limits_and_is_near_the_best(title):
    problem = STATISTIC_PROBLEMS[title]
    shortfalls = (problem.shortfall(confirmed_design(problem.search(seed))) for seed in range(3))
    good = (shortfall is not None and shortfall <= 1 for shortfall in shortfalls)
    first, second = next(good), next(good)
    assert (first and second) or ((first or second) and next(good))  # two runs of three


def test_the_favourites_estimate_is_of_the_ratio():
    result = undisturbed()
    assert depth(**chosen(result)) <= 1
    assert result.search.steps[-1].estimate == pytest.approx(10, abs=1)


def test_a_ratio_may_be_maximised():
    result = search(
        plant,
        goal="max",
        metric="yield",
        statistics={"yield": Ratio("units", "cost")},
        explore=600,
        procedure=Best(delta=0.005),
    )
    assert 1 / (10 + depth(**chosen(result))) >= 0.1 - 0.005
    assert result.search.steps[-1].estimate == pytest.approx(0.1, abs=0.01)


def test_each_design_has_the_statistics_of_its_own_replications():
    outputs = collections.defaultdict(list)

    def watched(x, y, rng):
        outputs[x, y].append(plant(x, y, rng))
        return outputs[x, y][-1]

    selection = Selection(SHORT_DAYS, space(x=range(11), y=range(20, 31)), goal="min", **OPTIONS)
    while selection.ask()[0].system.startswith("trial "):
        one_round(selection, watched)
    designs = selection.result().search.designs
    assert len(designs) == len(outputs) and max(design["n"] for design in designs) > 5
    for design in designs:
        own = outputs[design["x"], design["y"]]
        cost, units, hours = ([one[name] for one in own] for name in ("cost", "units", "hours"))
        assert design["unit_cost"] == pytest.approx(sum(cost) / sum(units))
        assert design["long_day"] == np.quantile(hours, 0.8, method="inverted_cdf")
        assert design["cost"] == pytest.approx(np.mean(cost))


def test_a_bare_number_may_have_a_limit_on_its_percentile():
    question = Cheapest(cost="x", subject_to={"high": {"at_most": 3, "tolerance": 0.5}})
    result = search(procedure=question, goal=None, statistics={"high": Quantile("value", 0.8)}, explore=900)
    assert depth(**chosen(result)) <= 3 and chosen(result)["x"] <= 6
    assert all(design["high"] >= design["value"] for design in result.search.designs if design["n"] == 3)


def test_the_answer_is_the_same_on_a_pool(pool):
    assert answer(plant_search(workers=pool)) == answer(undisturbed())


def test_the_answer_is_the_same_after_an_interrupt_and_in_a_report(tmp_path):
    with pytest.raises(KeyboardInterrupt):
        plant_search(interrupted_at(300, plant), run_dir=tmp_path)
    resumed = plant_search(run_dir=tmp_path)
    assert resumed.cost.reused
    assert answer(resumed) == answer(undisturbed()) == answer(reported(tmp_path))


@pytest.mark.slow
def test_a_selection_that_is_pickled_in_every_round_gives_selects_answer():
    selection = Selection(SHORT_DAYS, PLANE, goal="min", crn=True, seed=1, **OPTIONS)
    while not selection.done:
        one_round(selection, plant)
        selection = reopened(selection)
    assert answer(selection.result()) == answer(undisturbed())


def test_a_folder_that_searched_by_a_mean_gives_none_of_those_estimates_as_the_ratios(tmp_path):
    by_mean = search(plant, procedure=Best(delta=50), metric="cost", explore=300, run_dir=tmp_path)
    assert min(step.estimate for step in by_mean.search.steps) > 100
    for explore in (900, 1200):
        by_ratio = plant_search(run_dir=tmp_path, explore=explore)
        assert len(by_ratio.search.steps) > 1
        assert max(step.estimate for step in by_ratio.search.steps) < 100
        assert answer(reported(tmp_path)) == answer(by_ratio)


STUDY = """
goal = "min"
metric = "unit_cost"
crn = true
seed = 1
explore = 600
[model]
function = "tests.simselect.search.test_statistics:plant"
[statistics]
unit_cost = { of = "cost", per = "units" }
long_day = { quantile = 0.8, of = "hours" }
[procedure]
name = "best"
delta = 1
subject_to = { long_day = { at_most = 30, tolerance = 2 } }
[workers]
count = 0
[space]
x = { from = 0, to = 40 }
y = { from = 0, to = 40 }
"""


@pytest.mark.slow
def test_a_study_searches_as_select_does(tmp_path):
    done = cli("run", "study.toml", "--json", cwd=write(tmp_path, study_toml=STUDY))
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["search"] == undisturbed().search.model_dump(mode="json")


def closed_below(least):
    def model(x, y, rng):
        return {name: value * (x >= least) for name, value in plant(x, y, rng).items()}

    return model


@pytest.mark.parametrize("seed", range(3))
def test_the_best_ratio_is_found_beside_designs_that_have_none(seed):
    result = search(closed_below(14), seed=seed, **OPTIONS | {"explore": 1200})
    assert result.status == "selected" and depth(**chosen(result)) <= depth(14, 25) + 0.5
    assert all((design["unit_cost"] is None) == (design["x"] < 14) for design in result.search.designs)


def test_a_design_without_a_ratio_does_not_pass_for_one_within_the_limit():
    question = Cheapest(cost="x", subject_to={"unit_cost": {"at_most": 14, "tolerance": 1}})
    result = search(closed_below(14), procedure=question, goal=None, statistics=STATISTICS, explore=1200)
    assert result.status == "selected" and chosen(result)["x"] in (14, 15)


def test_a_search_in_which_no_design_has_a_ratio_estimates_nothing_and_says_why():
    result = search(closed_below(math.inf), **OPTIONS)
    assert result.status == "stopped" and not result.search.steps
    assert any("divides by the mean of 'units'" in warning for warning in result.warnings)


BY_PERCENTILE = {"goal": "min", "metric": "long_day", "statistics": STATISTICS}


def never(x, y, rng):
    pytest.fail("It was simulated.")


@pytest.mark.parametrize("entrance", [select, start])
def test_a_percentile_is_refused_as_the_objective_before_anything_is_simulated(entrance, tmp_path):
    with pytest.raises(InputError, match=r"80th percentile of 'hours'.* grid.*\{'long_day': \{'at_most'"):
        entrance(never, PLANE, Best(delta=1), workers=0, run_dir=tmp_path / "run", **BY_PERCENTILE)
    assert not (tmp_path / "run").exists()


def test_a_selection_refuses_a_percentile_as_the_objective():
    with pytest.raises(InputError, match="'at_least'"):
        Selection(Best(delta=1), PLANE, **BY_PERCENTILE | {"goal": "max"})


def test_a_space_that_is_listed_takes_a_percentile_as_the_objective():
    result = select(plant, space(x=[1], y=[5, 9]), Best(delta=1), workers=0, seed=1, **BY_PERCENTILE)
    assert result.selected == "x=1, y=5" and result.search is None
