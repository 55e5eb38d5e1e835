"""The proposer of `Pareto`, told its output directly."""

import math

import numpy as np
import pytest

from procedures.core.lattice import Axis, Lattice
from procedures.proposers.front.explorer import MOST_ROUNDS, FrontExplorer
from procedures.proposers.front.jumps import scattered
from procedures.proposers.front.trade_off import (
    Frame,
    MetricGoal,
    ParameterGoal,
    TradeOff,
    is_on_front,
    spread_along,
)

AXES = [Axis(name, range(41), is_ordered=True) for name in "xy"]
TRADE_OFF = TradeOff([MetricGoal(1, 1, delta=2)], [ParameterGoal(0, -1)], [], n0=10)


def output(designs, count, rng, sd=1):
    """The front is the line y = 30."""
    x, y = designs.T
    gains = (x - (y - 30) ** 2 / 20)[:, None] + sd * rng.standard_normal((len(designs), count))
    return np.stack([0 * gains, gains], axis=2)


def explored(budget=math.inf, count=None, sd=1, is_allowed=None):
    """With `count`, it is told so many replications whatever it proposed."""
    explorer = FrontExplorer(Lattice(AXES, is_allowed), TRADE_OFF, seed=1)
    rng = np.random.default_rng(1)
    sizes = []
    while (proposed := explorer.propose(budget, budget - sum(sizes))) is not None:
        explorer.tell(
            proposed.designs, proposed.blocks, output(proposed.designs, count or proposed.count, rng, sd)
        )
        sizes.append(proposed.size)
    return explorer, sizes


@pytest.mark.parametrize(("count", "sd"), [(None, 1), (None, 0), (1, 0.5)])
def test_it_settles_with_finalists_along_the_front(count, sd):
    explorer, sizes = explored(count=count, sd=sd)
    x, y = explorer.conclude(12).T
    assert explorer.is_settled and len(sizes) < MOST_ROUNDS
    assert len(x) == 12 and np.diff(np.sort([0, *x, 40])).max() <= 7  # twice an even spacing
    assert ((y - 30) ** 2 / 20).max() <= 2


@pytest.mark.parametrize("budget", [30, 150])
def test_a_small_budget_is_kept_and_leaves_it_unsettled(budget):
    explorer, sizes = explored(budget)
    assert budget - 8 < sum(sizes) <= budget and not explorer.is_settled
    assert len(explorer.conclude(0)) == 2


def test_recalled_rounds_give_finalists_but_do_not_settle_it():
    explorer = FrontExplorer(Lattice(AXES, None), TRADE_OFF, seed=1)
    rng = np.random.default_rng(1)
    for _ in range(20):
        designs = explorer.lattice.uniform(rng, 16)
        explorer.recall(designs, np.arange(16) % 2, output(designs, 2, rng))
    assert not explorer.is_settled and np.abs(explorer.conclude(5)[:, 1] - 30).max() <= 6


def test_a_design_that_is_no_longer_allowed_is_neither_proposed_nor_a_finalist():
    barred = set()
    explorer, _ = explored(400, is_allowed=lambda design: design["y"] not in barred)
    barred.update(range(25, 36))
    designs = np.concatenate([explorer.propose(400, 400).designs, explorer.conclude(10)])
    assert not barred.intersection(designs[:, 1].tolist())


def test_the_front_is_what_no_other_row_dominates():
    merits = np.random.default_rng(1).standard_normal((60, 3))
    literal = [not any((other > row).all() for other in merits) for row in merits]
    assert is_on_front(merits).tolist() == literal


def test_finalists_are_picked_by_the_area_that_they_add_for_their_price():
    """From the corner (0, 0), the rows cover 9, 25 and 18. After the second, the others would add 4 and 8."""
    merits = np.array([[1.0, 9], [5, 5], [9, 2]])
    frame = Frame(np.zeros(2), np.full(2, 9.0), np.ones(2))
    rays = frame.rays(np.random.default_rng(1), 5000)
    assert spread_along(frame, merits, rays, np.ones(3), funds=3, spacing=0).tolist() == [1, 2, 0]
    assert spread_along(frame, merits, rays, np.array([1, 3, 1]), funds=3, spacing=0).tolist() == [2, 0]
    assert spread_along(frame, merits, rays, np.ones(3), funds=3, spacing=4).tolist() == [1]


def rounds_of(sd_in_round, budget=1000, axes=AXES):
    explorer = FrontExplorer(Lattice(axes, None), TRADE_OFF, seed=1)
    rng = np.random.default_rng(1)
    rounds = []
    while (proposed := explorer.propose(budget, budget - sum(one.size for one in rounds))) is not None:
        values = output(proposed.designs, proposed.count, rng, sd_in_round(len(rounds)))
        explorer.tell(proposed.designs, proposed.blocks, values)
        rounds.append(proposed)
    return explorer, rounds


@pytest.mark.parametrize(("sd", "count"), [(0, 1), (0.2, 1), (3, 2)])
def test_a_trial_has_one_replication_if_the_noise_is_slight_beside_delta(sd, count):
    _, rounds = rounds_of(lambda _: sd)
    assert {one.count for one in rounds[1:]} == {count}


def test_a_model_with_no_noise_repeats_only_a_few_designs_and_each_only_once():
    _, rounds = rounds_of(lambda _: 0)
    _, times = np.unique(np.concatenate([one.designs for one in rounds[1:]]), axis=0, return_counts=True)
    assert times.max() == 2 and (times == 2).mean() < 0.12


def test_noise_that_shows_late_brings_back_longer_trials():
    _, rounds = rounds_of(lambda number: 6 * (number >= 4))
    assert rounds[4].count == 1 and rounds[-1].count == 2


def test_it_settles_once_every_design_of_a_model_with_no_noise_has_been_tried():
    axes = [Axis(name, range(12), is_ordered=True) for name in "xy"]
    explorer, rounds = rounds_of(lambda _: 0, math.inf, axes)
    assert explorer.is_settled and not explorer.is_out_of_rounds
    assert sum(one.size for one in rounds) < 2 * 12**2


def test_it_is_out_of_rounds_only_after_the_last_round():
    explorer = FrontExplorer(Lattice(AXES, None), TRADE_OFF, seed=1)
    for _ in range(MOST_ROUNDS):
        assert not explorer.is_out_of_rounds and explorer.propose(math.inf, math.inf) is not None
    assert explorer.propose(math.inf, math.inf) is None and explorer.is_out_of_rounds


def test_scattered_designs_reach_where_all_of_many_axes_are_low():
    """A uniform draw would do so with a chance of about one in a million."""
    lattice = Lattice([Axis(f"x{number}", range(100), is_ordered=True) for number in range(20)], None)
    assert (scattered(lattice, np.random.default_rng(1), 200) < 50).all(axis=1).sum() > 5
