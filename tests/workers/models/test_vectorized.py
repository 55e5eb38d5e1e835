import numpy as np
import pytest

import simselect
from simselect import KN, Envelope, Vectorized, grid, select
from tests.driving import answer
from tests.models import NEAR


def block(mean, rng, size, replication):
    return {"y": rng.normal(mean, 1, size), "j": replication + np.arange(size), "label": "text"}


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_blocks_give_the_same_answer_on_any_workers(size, pool):
    def run(workers):
        return select(
            Vectorized(block, size), NEAR, KN(delta=0.1), goal="max", metric="y", seed=3, workers=workers
        )

    result = run(pool)
    assert answer(result) == answer(run(0)) and not result.warnings
    assert all(system.metrics == {"j": (system.n - 1) / 2} for system in result.systems)


def test_messages_do_not_grow_with_the_systems(pool, monkeypatch):
    from workers.cluster.ray_workers import RayWorkers

    sent, send = [], RayWorkers.send
    monkeypatch.setattr(RayWorkers, "send", lambda *arguments: sent.append(1) or send(*arguments))
    model = Vectorized(lambda mean, rng, size: rng.normal(mean, 1, size), block=20)
    result = select(
        model, grid(mean=np.arange(20_000.0)), Envelope(delta=5), goal="max", seed=0, workers=pool
    )
    assert result.replications >= 400_000 and len(sent) < 1000


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda mean, size: np.where(np.arange(size) == 7, np.nan, 1), "replication 7.*nan"),
        (lambda mean, size: np.zeros(size - 1), r"shape \(99,\)"),
        (lambda mean, size: 1.0, r"shape \(\)"),
    ],
)
def test_a_bad_block_is_named(function, words):
    with pytest.raises(simselect.ModelError, match=words):
        select(Vectorized(function, 100), NEAR, KN(delta=1), goal="max", workers=0)


def test_size_is_required_and_reserved():
    with pytest.raises(simselect.InputError, match="must take `size`"):
        Vectorized(lambda mean: 0)
    with pytest.raises(simselect.InputError, match="'size', but simselect supplies"):
        select(Vectorized(lambda size: 0), grid(size=[1, 2]), KN(delta=1), goal="max")


def test_blocks_from_a_seed_of_the_models_own_get_a_warning():
    model = Vectorized(lambda mean, size: np.random.default_rng(42).normal(mean, 1 + mean, size), block=10)
    assert "ignores its seed" in select(model, NEAR, KN(delta=1), goal="max", workers=0).warnings[0]
