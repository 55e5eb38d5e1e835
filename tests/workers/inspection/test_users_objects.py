"""The user's objects are left as they were, and randomness that cannot follow the seed is named."""

import copy
import functools
import random

import numpy as np
import pytest

from simselect import Compare, InputError, grid, select
from workers.inspection.reach import Reach


def run(model, systems=None, workers=0, **options):
    systems = systems or grid(level=[1, 2])
    return select(model, systems, Compare(replications=6), seed=1, workers=workers, **options)


def means(result):
    return [round(system.mean) for system in result.systems]


def only_warning(result):
    (warning,) = result.warnings
    return warning


def test_a_scenario_that_is_drawn_once_comes_from_the_users_own_seed(pool):
    town_rng = np.random.default_rng(42)

    @functools.cache
    def town():
        return town_rng.uniform(0, 100)

    def model(level, rng):
        return town() + level + rng.normal(0, 0.01)

    expected = np.random.default_rng(42).uniform(0, 100)
    for workers in (pool, 0):
        result = run(model, workers=workers)
        assert result.warnings == []
        assert means(result) == [round(expected + 1), round(expected + 2)]
    assert town() == expected


def test_the_callers_generators_are_left_as_found():
    own = np.random.default_rng(3)

    def model(level, rng):
        return rng.normal() + np.random.normal() + random.random() + own.spawn(1)[0].normal() + own.normal()

    random.seed(5)
    np.random.seed(5)
    run(model)
    untouched = np.random.default_rng(3)
    assert random.random() == random.Random(5).random()
    assert np.random.random() == np.random.RandomState(5).random()
    assert own.random() == untouched.random()
    assert own.spawn(1)[0].random() == untouched.spawn(1)[0].random()


class SeededByTuples(random.Random):
    def seed(self, value=None):
        super().seed(hash(value) if isinstance(value, tuple) else 1)


def test_a_generator_that_ignores_a_plain_seed_is_named(pool):
    def model(demand, rng):
        return demand.random() + rng.normal()

    for workers in (0, pool):
        result = run(model, {"one": {"demand": SeededByTuples()}}, workers)
        assert "demand (a SeededByTuples) does not follow the seed" in only_warning(result)


def test_a_generator_that_is_copied_from_a_template_is_named(pool):
    template = {"demand": random.Random(1)}

    def model(level, rng):
        return copy.deepcopy(template)["demand"].random() + rng.normal()

    for workers in (0, pool):
        assert "draws from a copy" in only_warning(run(model, workers=workers))
    assert template["demand"].random() == random.Random(1).random()


def test_a_generator_that_is_never_used_is_not_named():
    spare = random.Random(1)
    assert run(lambda level, rng: rng.normal() if spare else 0).warnings == []


class Town:
    def __init__(self, level):
        self.size = np.random.uniform(0, 100)

    def __call__(self, rng):
        return self.size + rng.normal()


class LabelledTown(Town):
    def __init__(self, level):
        self.size = level
        self.label = random.random()


def test_a_set_up_that_gives_each_system_another_scenario_is_named(pool):
    for workers in (0, pool):
        assert "different scenarios" in only_warning(run(Town, workers=workers))
    assert "different scenarios" not in " ".join(run(Town, crn=True).warnings)
    assert run(LabelledTown).warnings == []


def test_generators_that_were_seeded_alike_are_named():
    def model_with(forecast_seed):
        demand = np.random.default_rng(7)
        forecast = np.random.default_rng(forecast_seed)
        return lambda level, rng: demand.normal() - forecast.normal()

    twins = model_with(7)
    for _ in range(2):
        assert "were seeded alike" in only_warning(run(twins))
    assert run(model_with(8)).warnings == []


class Site:
    def __init__(self, demand):
        self.demand = demand


def test_a_parameter_that_the_model_knows_is_the_same_object(pool):
    sites = {"north": Site([12, 8]), "south": Site([6, 4])}

    def model(depot, rng):
        return sum(sum(site.demand) for site in sites.values() if site is depot) + rng.normal(0, 0.01)

    for workers in (0, pool):
        assert means(run(model, {name: {"depot": site} for name, site in sites.items()}, workers)) == [20, 10]


def test_a_parameter_that_the_model_knows_and_changes_is_still_copied():
    sites = {"north": Site([12, 8]), "south": Site([6, 4])}

    def model(depot, rng):
        return depot.demand.pop() + len(sites) + rng.normal(0, 0.01)

    result = run(model, {name: {"depot": site} for name, site in sites.items()})
    assert means(result) == [10, 6]
    assert result.warnings == []
    assert sites["north"].demand == [12, 8]


def road_of(length):
    road = [Site([]) for _ in range(length)]
    for one, other in zip(road, road[1:]):
        one.demand.append(other)
        other.demand.append(one)
    return road


def test_a_network_too_deep_to_copy_is_passed_whole():
    road = road_of(600)

    def model(depot, network, rng):
        return network.index(depot) + len(depot.demand) + rng.normal(0, 0.01)

    systems = {"end": {"depot": road[0], "network": road}, "inside": {"network": road, "depot": road[5]}}
    result = run(model, systems)
    assert means(result) == [1, 7]
    assert result.warnings == []


def test_a_parameter_that_cannot_be_copied_is_named_if_the_model_changes_it():
    def model(network, rng):
        network.append(None)
        return len(network) + rng.normal()

    assert "'network' cannot be copied" in " ".join(run(model, {"one": {"network": road_of(600)}}).warnings)


@pytest.mark.parametrize("size", [10, 5000])
def test_a_generator_has_one_name_however_large_its_surroundings(size):
    sites = [Site(day) for day in range(size)]
    sites[7].demand = random.Random(1)
    assert list(Reach(lambda: sites, []).generators) == ["model.sites.7.demand"]


@pytest.mark.parametrize(
    "edit",
    [
        "def fee(plan): return 3 if plan == 2 else 10 * plan",
        "Prices.rent = 3",
        "Prices.of = lambda plan: plan % 2",
    ],
)
def test_an_edit_in_a_notebook_does_not_reuse_a_folder(edit, tmp_path):
    notebook = {"__name__": "__main__"}
    cell = """
class Prices:
    rent = 20
    def of(plan): return 1
def fee(plan): return Prices.rent if plan == 2 else 10 * plan
def model(level, rng): return fee(level) * Prices.of(level) + rng.normal()
"""
    exec(cell, notebook)
    run(notebook["model"], run_dir=tmp_path)
    exec(edit, notebook)
    with pytest.raises(InputError, match="The model has changed"):
        run(notebook["model"], run_dir=tmp_path)
