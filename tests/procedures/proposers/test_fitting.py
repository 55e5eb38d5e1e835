import numpy as np
import pytest

from procedures.proposers.box import Box
from procedures.proposers.features import Features
from procedures.proposers.responses import Responses, Summary, of_limit, of_objective, rare_squares
from procedures.proposers.surface import fit
from tests.procedures.proposers.exploring import plane


def in_blocks(values, size, summarise=Summary.of_block):
    blocks = values.reshape(-1, size, values.shape[1])
    return Summary.joined([summarise(number, block) for number, block in enumerate(blocks)])


def test_a_cliff_is_compressed_but_a_rare_loss_counts_in_full():
    values = np.random.default_rng(0).normal(size=(70, 10))
    values[0] -= 1000
    values[8, 3] -= 10_000
    responses = of_objective(in_blocks(values, 7), least_variance=0)
    assert -100 < responses.values[0] < responses.values[9:].min()
    assert responses.values[8] == pytest.approx(values[8].mean())


def test_a_rare_event_that_strikes_a_block_counts_once_at_its_total_size():
    values = np.tile([-1.0, 0.0, 1.0, 0.0, 0.0], (20, 1))
    blocks = np.arange(20) // 5
    assert rare_squares(values, blocks) == 0
    values[[0, 1, 19], 0] = -100
    assert rare_squares(values, blocks) == 200**2 + 100**2


def test_a_share_is_given_the_noise_of_its_own_level_and_no_less_than_at_the_limit():
    chances = np.repeat([0.0, 0.05, 0.3], 120)
    values = -1.0 * (np.random.default_rng(0).random((360, 200)) < chances[:, None])
    summary = in_blocks(values, 3, Summary.of_limit_block)
    responses = of_limit(summary, edge=-0.05, tolerance=0.01, expected=-chances)
    luck = responses.block_variances[responses.blocks] * responses.loadings**2
    never, at_limit, often = (200 * (responses.variances + luck)).reshape(3, -1).mean(axis=1)
    assert [at_limit, often] == pytest.approx([0.05 * 0.95, 0.3 * 0.7], rel=0.1)
    assert never == pytest.approx(at_limit, rel=0.1)


@pytest.mark.parametrize("most_loading", [1, 3])
def test_a_fit_takes_out_the_luck_of_each_block(most_loading):
    rng = np.random.default_rng(0)
    box = Box.whole(plane())
    features = Features(box, rng)
    designs = box.uniform(rng, 210)
    means = designs[:, 0] / 4 - (designs[:, 1] - 20) ** 2 / 50
    blocks = np.arange(210) // 7
    loadings = rng.uniform(1, most_loading, 210)
    values = means + loadings * rng.normal(0, 10, 30)[blocks] + rng.normal(0, 0.1, 210)
    responses = Responses(values, np.full(210, 0.1**2), blocks, np.full(30, 10.0**2), 0, loadings)
    shapes = features.of(designs)
    errors = shapes @ fit(features, shapes, responses, None).weights - means
    assert errors.std() < 0.1
