"""Every generator that a model reaches follows the replication's stream."""

import random
from hashlib import blake2b

import numpy as np
import pytest
from scipy import stats

from simselect import Compare, SteadyState, Vectorized, select
from tests.driving import answer

RNG = np.random.default_rng()
PYTHONS, LEGACY = random.Random(), np.random.RandomState()


class Exponential:
    def __init__(self, mean):
        self.mean, self.rng = mean, np.random.default_rng()

    def sample(self):
        return self.rng.exponential(self.mean)


class Settings:
    service = Exponential(1)


def helper(source=Exponential(1)):  # noqa: B008
    return source.sample()


class Ward:
    def __init__(self, service):
        self.service = service

    def __call__(self, rng):
        return self.service.sample() + RNG.random()


def run_of(service):
    while True:
        yield service.sample() + RNG.random()


def closed_over():
    own, gauss, expon = np.random.default_rng(), random.gauss, stats.expon
    return lambda service, rng: own.random() + gauss(0, 1) + expon.rvs()


MODELS = {  # the model, and its parameter
    "a parameter": (lambda service: service.sample(), Exponential(1)),
    "deep in a parameter": (lambda service: service["a"][0].sample(), {"a": [Exponential(1)]}),
    "spawned from a parameter": (lambda service: service.spawn(1)[0].random(), np.random.default_rng(1)),
    "a frozen distribution": (lambda service, rng: service.rvs(), stats.expon(scale=2)),
    "a bound method": (lambda service: service(), np.random.default_rng().random),
    "behind a lambda": (lambda service: service(), lambda: RNG.random()),
    "module variables": (lambda service: RNG.random() + PYTHONS.gauss(0, 1) + LEGACY.normal(), 0),
    "a class attribute": (lambda service: Settings.service.sample(), 0),
    "a default argument": (lambda service: helper(), 0),
    "a closure, and the global ones beside rng": (closed_over(), 0),
    "a rare branch": (
        lambda service, rng, replication: rng.random() + (replication == 25 and RNG.random()),
        0,
    ),
    "a class model": (Ward, Exponential(1)),
    "a steady state": (SteadyState(run_of, batch=2), Exponential(1)),
    "a block": (
        Vectorized(lambda service, size: service.rng.random(size) + RNG.random(size), 7),
        Exponential(1),
    ),
}


def run(model, service, workers=0, count=30, **options):
    systems = {"a": {"service": service}, "b": {"service": service}}
    return select(model, systems, Compare(replications=count), workers=workers, **{"seed": 1} | options)


def values(result):
    return result.observations()["value"]


@pytest.mark.parametrize("title", MODELS)
def test_draws_differ_by_replication_system_and_seed_and_not_by_worker(title, pool):
    result = run(*MODELS[title])
    assert len({*values(result), *values(run(*MODELS[title], seed=2))}) == 120
    assert not [warning for warning in result.warnings if "skewed" not in warning]
    assert answer(run(*MODELS[title], workers=pool)) == answer(result) == answer(run(*MODELS[title]))
    common = values(run(*MODELS[title], crn=True))
    assert (common[:30] == common[30:]).all()


def test_two_generators_in_one_replication_are_not_the_same_stream():
    pair = [np.random.default_rng(1), np.random.default_rng(1)]
    assert values(run(lambda service: service[0].random() - service[1].random(), pair)).all()


def test_the_recipe_is_the_documented_one():
    def digest(data):
        return blake2b(data, digest_size=32).digest()

    replication = digest(digest(b"1:a") + (3).to_bytes(8, "little"))
    for name, model in (
        (b"service:0", lambda service: service.random()),
        (f"{__name__}.RNG".encode(), lambda service: RNG.random()),
    ):
        expected = np.random.default_rng(int.from_bytes(digest(replication + name), "little")).random()
        assert values(run(model, np.random.default_rng()))[3] == expected


def test_a_generator_that_is_never_drawn_on_is_left_alone_and_a_set_up_gets_its_own_as_given():
    class Network:
        def __init__(self, service):
            self.length = service.random()

        def __call__(self, rng):
            return self.length + (rng.random() > 2 and RNG.random())

    before = RNG.bit_generator.state
    assert set(values(run(Network, np.random.default_rng(5)))) == {np.random.default_rng(5).random()}
    assert RNG.bit_generator.state == before
