"""The climber and its Gaussian process, driven by hand."""

import numpy as np
import pytest

from procedures.core.lattice import Axis, Lattice
from procedures.proposers.aim import Aim
from procedures.proposers.climbing.climber import Climber
from procedures.proposers.climbing.kernels import Points
from procedures.proposers.climbing.process import Outputs, Process
from tests.procedures.proposers.exploring import plane


def climbed(lattice, output, budget, delta=0.5, seed=0):
    """The climber at the end of its budget, and its rounds. `output` takes the designs, and each block's luck."""
    rng = np.random.default_rng(seed)
    climber = Climber(lattice, Aim(delta), seed, lattice.some_allowed(seed))
    rounds = []
    while (next_round := climber.propose(budget, budget - climber.spent)) is not None:
        rounds.append(next_round)
        luck = rng.standard_normal((next_round.blocks.max() + 1, next_round.count))[next_round.blocks]
        climber.tell(next_round.designs, next_round.blocks, output(next_round.designs, luck)[:, :, None])
    return climber, rounds


def hill(designs, luck):
    return -np.square(designs - [12, 25]).sum(axis=1, keepdims=True) / 20 + luck


def points(places):
    return Points(places, np.zeros((len(places), 0), int))


def test_the_process_takes_out_the_luck_that_a_block_shares():
    rng = np.random.default_rng(0)
    places = rng.standard_normal((60, 2))
    blocks = np.arange(60) // 6
    slopes = np.array([2.0, -1.0])
    means = places @ slopes + 50 * rng.standard_normal(10)[blocks]
    process = None
    for _ in range(4):  # as in four rounds
        process = Process(points(places), means, blocks, np.ones(60), process)
    others = rng.uniform(-1, 1, (20, 2))
    errors = process.means(points(others)) - others @ slopes
    assert np.ptp(errors) < 0.1 * np.ptp(others @ slopes)


def test_possible_means_centre_on_the_fit_and_nearly_agree_for_equal_points():
    rng = np.random.default_rng(0)
    places = rng.standard_normal((30, 2))
    process = Process(points(places), rng.standard_normal(30), np.arange(30) // 6, np.ones(30), None)
    asked = points(np.array([[0.0, 0], [2, 1], [0, 0]]))
    worlds = process.possible_means(asked, rng, 4000)
    errors = worlds.std(axis=1) / np.sqrt(4000)
    assert (np.abs(worlds.mean(axis=1) - process.means(asked)) < 4 * errors).all()
    # Each point has a variance of its own, which is `ROUNDING` of a prior of about 100 squared units.
    assert np.corrcoef(worlds[0], worlds[2])[0, 1] > 0.999


@pytest.mark.parametrize("budget", [30, 100, 400])
def test_it_spends_nearly_all_its_budget_and_no_more(budget):
    _, rounds = climbed(plane(), hill, budget)
    assert budget - 3 < sum(done.size for done in rounds) <= budget


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_the_top_on_eighty_replications_whose_luck_is_shared(seed):
    climber, _ = climbed(plane(), hill, 80, seed=seed)
    assert hill(climber.favourite[None], 0).item() >= -0.5


def test_it_is_satisfied_only_with_a_delta_that_the_noise_allows():
    def noisy(designs, luck):
        return hill(designs, 5 * np.random.default_rng(designs.sum()).standard_normal(luck.shape))

    assert climbed(plane(), hill, 150)[0].is_satisfied
    assert not climbed(plane(), hill, 150, delta=None)[0].is_satisfied
    assert not climbed(plane(), noisy, 150, delta=0.05)[0].is_satisfied


def test_a_block_wholly_below_a_cliff_counts_as_a_long_fall_and_shared_luck_does_not():
    blocks = np.arange(15) // 3
    within_blocks = np.tile([0.0, -1, -2], 5)
    sunken = Outputs.of(within_blocks - 1e6 * (blocks == 4), blocks, np.ones(15))
    assert -50 < sunken.values[-1] < sunken.values[:12].min() and sunken.doubts[-3:].all()
    means = within_blocks + 1e6 * (blocks - 2)
    lucky = Outputs.of(means, blocks, np.ones(15))
    assert lucky.origin + lucky.unit * lucky.values == pytest.approx(means)


@pytest.mark.parametrize("seed", range(10))
def test_a_cliff_does_not_hide_the_top_beside_it(seed):
    def with_cliff(designs, luck):
        return hill(designs, luck) - 1e6 * np.maximum(9 - designs[:, [0]], 0)

    climber, _ = climbed(plane(), with_cliff, 150, seed=seed)
    assert with_cliff(climber.favourite[None], 0).item() >= -0.5


def test_no_trial_or_favourite_is_one_that_where_forbids():
    lattice = plane(where=lambda design: abs(design["x"] - 12) > 4)
    climber, rounds = climbed(lattice, hill, 100)
    assert lattice.allowed(np.concatenate([climber.favourite[None], *(one.designs for one in rounds)])).all()


def test_it_finds_the_best_of_categories_alone():
    lattice = Lattice([Axis(name, list("abcde"), is_ordered=False) for name in "wxyz"], None)
    climber, _ = climbed(lattice, lambda designs, luck: (designs == 3).sum(axis=1, keepdims=True) + luck, 120)
    assert climber.favourite.tolist() == [3, 3, 3, 3]


@pytest.mark.parametrize("scale", [0, 1e-100, 1e100])
def test_output_of_any_size_is_fitted(scale):
    climber, _ = climbed(plane(), lambda designs, luck: scale * hill(designs, luck), 80, delta=scale / 2)
    assert np.isfinite(climber.merit) and scale * hill(climber.favourite[None], 0).item() >= -scale / 2
