"""Searches whose model takes the replication's number."""

import numpy as np
import pytest

from simselect import Best, Compare, SteadyState, Vectorized, grid, select, space
from tests.workers.models.programs.programs import python

HISTORY = np.random.default_rng(1).normal(100, 25, 300)
WORDS = "changes with the replication's number alone"


def profit(stock, demand, rng):
    return rng.normal(10, 0.5, np.shape(demand)) * np.minimum(demand, stock) - 2 * stock


def by_number(stock, replication, rng):
    return profit(stock, HISTORY[replication], rng)


class ByNumber:
    def __init__(self, stock):
        self.stock = stock

    def __call__(self, replication, rng):
        return by_number(self.stock, replication, rng)


def in_blocks(stock, replication, size, rng):
    return profit(stock, HISTORY[replication : replication + size], rng)


def in_runs(stock, replication, rng):
    for demand in HISTORY[replication:]:
        yield profit(stock, demand, rng)


def search(model, delta=30, **options):
    designs = space(stock=range(20, 221))
    return select(
        model, designs, Best(delta=delta), goal="max", crn=True, seed=1, workers=0, explore=60, **options
    )


def is_warned(result):
    return any(WORDS in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "model",
    [by_number, ByNumber, Vectorized(in_blocks, block=50), SteadyState(in_runs, batch=1, batches_per_run=5)],
)
def test_a_model_that_looks_up_a_short_table_by_the_number_runs_and_is_warned(model):
    assert is_warned(search(model))


def test_a_continued_folder_keeps_the_warning(tmp_path):
    search(by_number, run_dir=tmp_path)
    assert is_warned(search(by_number, run_dir=tmp_path))


@pytest.mark.slow
def test_a_program_that_has_a_seed_too_is_warned():
    code = "import random; print({stock} + random.Random({replication}).random() + random.Random({seed}).random())"
    assert is_warned(search(python(code)))


def test_a_model_that_only_saves_its_output_by_the_number_is_not_warned_and_keeps_its_files(tmp_path):
    def saving(stock, replication, rng):
        value = float(profit(stock, rng.choice(HISTORY), rng))
        (tmp_path / f"{stock}-{replication}").write_text(repr(value))
        return {"profit": value, "number": replication}

    result = search(saving, metric="profit")
    assert not is_warned(result)
    for system in result.systems:
        saved = [float((tmp_path / f"{system.parameters['stock']}-{j}").read_text()) for j in range(system.n)]
        assert np.mean(saved) == pytest.approx(system.mean)


def test_listed_systems_may_go_by_the_number():
    assert not is_warned(
        select(by_number, grid(stock=[90, 120]), Compare(replications=20), seed=1, workers=0)
    )
