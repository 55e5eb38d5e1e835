import hashlib
import random

import numpy as np
import pytest
from scipy import stats

import simselect
from simselect import KN
from workers.models import streams


def seen_by_model(draw, systems=("a", "b"), seed=3, **options):
    """What `draw` gives in each replication of the first stage."""
    seen = {}

    def model(name, replication, rng, seed):
        seen[name, replication] = draw(rng, seed)
        return rng.normal()

    named = {name: {"name": name} for name in systems}
    simselect.select(model, named, KN(delta=9), goal="max", seed=seed, workers=0, **options)
    return {key: value for key, value in seen.items() if key[1] < 10}


def everything(rng, seed):
    return (
        rng.random(),
        rng.integers(9, dtype=np.uint32),
        rng.spawn(2)[1].random(),
        rng.spawn(1)[0].random(),
        seed,
    )


def test_a_stream_is_what_the_documented_recipe_gives():
    key = hashlib.blake2b(b"3:a", digest_size=32).digest()
    digest = hashlib.blake2b(key + (4).to_bytes(8, "little"), digest_size=32).digest()
    bits = np.random.PCG64DXSM()
    words = {"state": int.from_bytes(digest[:16], "little"), "inc": int.from_bytes(digest[16:], "little") | 1}
    bits.state = bits.state | {"state": words}
    child = np.random.SeedSequence(int.from_bytes(digest, "little")).spawn(2)[1]
    ours = seen_by_model(everything)["a", 4]
    assert ours[0] == np.random.Generator(bits).random()
    assert ours[2] == np.random.Generator(np.random.PCG64DXSM(child)).random()


def test_the_shortcut_past_numpys_setter_gives_the_same_streams(monkeypatch):
    quick = seen_by_model(everything)
    monkeypatch.setattr(streams, "_memory_of", lambda _: None)
    assert seen_by_model(everything) == quick


def test_adding_and_reordering_systems_leaves_streams_alone():
    few, more = seen_by_model(everything), seen_by_model(everything, ("c", "b", "a"))
    assert few.items() <= more.items()
    assert len({value for draws in more.values() for value in draws if isinstance(value, float)}) == 90


def test_common_random_numbers_drop_the_name():
    seen = seen_by_model(everything, crn=True)
    assert all(seen["a", j] == seen["b", j] for j in range(10))
    assert seen != seen_by_model(everything, crn=True, seed=2**80)


def test_small_seeds_are_distinct_in_range_and_not_evenly_spaced():
    seeds = np.array([streams.small_seed(streams.system_key(0, "a"), j) for j in range(100_000)])
    assert len(set(seeds)) == len(seeds) and seeds.min() >= 1 and seeds.max() <= 2**31 - 1
    assert stats.kstest(np.diff(seeds) % streams.PRIME / streams.PRIME, "uniform").pvalue > 0.001


def test_first_draws_of_successive_replications_are_uniform_and_uncorrelated():
    stream, key = streams.Stream(), streams.system_key(1, "a")
    draws = np.array([stream.at(streams.replication_digest(key, j)).random() for j in range(40_000)])
    assert stats.kstest(draws, "uniform").pvalue > 0.001
    assert abs(np.corrcoef(draws[1:], draws[:-1])[0, 1]) < 4 / np.sqrt(len(draws))


def test_the_callers_global_generators_are_left_as_found():
    random.seed(1), np.random.seed(1)
    expected = random.random(), np.random.random()
    random.seed(1), np.random.seed(1)
    result = simselect.select(
        lambda x: random.random() - np.random.random(),
        simselect.grid(x=[0, 1]),
        KN(delta=0.2),
        goal="max",
        workers=0,
        seed=0,
    )
    assert (random.random(), np.random.random()) == expected
    assert result.systems[0].sd == pytest.approx(np.sqrt(1 / 6), abs=0.2)  # so the two are not one stream
