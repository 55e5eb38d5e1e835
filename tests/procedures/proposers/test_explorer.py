import numpy as np
import pytest

from procedures.proposers.aim import Aim, Constraint
from procedures.proposers.explorer import MOST_ROUNDS
from procedures.proposers.finalists import beside_explorer
from tests.procedures.proposers.exploring import explored, plane


def height(x, y):
    return -((x - 12) ** 2 + (y - 25) ** 2) / 20


def hill(x, y, noise):
    return [height(x, y) + noise / 4]


@pytest.fixture(scope="module")
def on_a_hill():
    return explored(plane(), Aim(delta=0.5), hill)


def test_it_stops_by_itself_within_delta_of_the_top(on_a_hill):
    explorer, rounds = on_a_hill
    assert explorer.is_satisfied and len(rounds) < MOST_ROUNDS
    assert height(*explorer.favourite) >= -0.5


def finalists(explorer):
    return np.concatenate([explorer.favourite[None], beside_explorer(explorer)])


def test_the_finalists_hold_the_favourites_neighbours(on_a_hill):
    explorer, _ = on_a_hill
    x, y = explorer.favourite.tolist()
    found = set(map(tuple, finalists(explorer).tolist()))
    assert {(x - 1, y), (x + 1, y), (x, y - 1), (x, y + 1)} <= found


@pytest.mark.parametrize("budget", [30, 400, 1500])
def test_without_a_delta_it_spends_nearly_all_its_budget_and_no_more(budget):
    _, rounds = explored(plane(), Aim(delta=None), hill, budget)
    assert 0.8 * budget <= sum(done.size for done in rounds) <= budget


def test_the_same_seed_and_output_give_the_same_trials():
    def trials(seed):
        _, rounds = explored(plane(), Aim(delta=0.5), hill, budget=150, seed=seed)
        return [done.designs.tolist() for done in rounds]

    assert trials(1) == trials(1) != trials(2)


def test_no_trial_or_finalist_is_one_that_where_forbids():
    lattice = plane(where=lambda design: design["x"] > design["y"])
    explorer, rounds = explored(lattice, Aim(delta=0.5), hill, budget=300)
    designs = np.concatenate([*(done.designs for done in rounds), finalists(explorer)])
    assert (designs[:, 0] > designs[:, 1]).all()


def test_with_prices_the_finalists_hold_a_cheap_design_that_works_and_a_safe_one():
    """x times y must be 400, with a tolerance of 20. At equal prices, (20, 21) is cheapest with that to spare."""
    aim = Aim(delta=1, constraints=[Constraint(1, sign=1, edge=400, tolerance=20)], prices={"x": 1, "y": 1})
    explorer, _ = explored(plane(), aim, lambda x, y, noise: [noise, x * y + 20 * noise], budget=900)
    designs = finalists(explorer)
    products = designs.prod(axis=1)
    assert designs[products >= 400].sum(axis=1).min() <= 41 + 1
    assert products.max() >= 400 + 3 * 20
