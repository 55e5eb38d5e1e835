"""Ordinary ways of writing a model and its output."""

import collections
import dataclasses
import functools
import types

import numpy as np
import pandas as pd
import pydantic
import pytest

from simselect import KN, Command, DudewiczDalal, Error, InputError, Result, SteadyState, grid, select
from tests.driving import answer, cli


def run(model, procedure=None, **options):
    options = {"goal": "min", "seed": 1, "workers": 0} | options
    return select(model, grid(size=[1, 2]), procedure or KN(delta=1), **options)


def cost(size, rng):
    return size + rng.normal()


RECORDS = [
    collections.namedtuple("Pair", "cost wait"),
    dataclasses.make_dataclass("Record", ["cost", "wait"], slots=True),
    types.SimpleNamespace,
    pydantic.create_model("Model", cost=(float, ...), wait=(float, ...)),
]


@pytest.mark.parametrize("kind", RECORDS, ids=lambda kind: kind.__name__)
def test_a_record_is_a_mapping(kind):
    def returning(kind):
        return run(lambda size, rng: kind(cost=cost(size, rng), wait=2.0), metric="cost")

    assert answer(returning(kind)) == answer(returning(dict))


@pytest.mark.parametrize(
    ("output", "metric", "words"),
    [
        ((1.0, 2.0), "cost", "a tuple"),
        (None, "cost", "returned None"),
        (pd.Series([1.0] * 5000), None, "4,980 more"),
    ],
)
def test_other_output_is_named_briefly(output, metric, words):
    with pytest.raises(Error, match=words) as raised:
        run(lambda size: output, metric=metric)
    assert len(str(raised.value)) < 400


def timed(function):
    @functools.wraps(function)
    def inner(*args, **kwargs):
        return function(*args, **kwargs)

    return inner


def plain(function):
    def inner(*args, **kwargs):
        return function(*args, **kwargs)

    return inner


def from_seed(function):
    @functools.wraps(function)
    def inner(size, seed):
        return function(size, np.random.default_rng(seed))

    return inner


def gives_rng(function):
    @functools.wraps(function)
    def inner(seed=0, **kwargs):
        return function(rng=np.random.default_rng(seed), **kwargs)

    return inner


@pytest.mark.parametrize("outer", [timed, plain, functools.partial])
@pytest.mark.parametrize("inner", [timed, plain, from_seed, gives_rng])
def test_decorators_stack(outer, inner, pool):
    by_hand = cost if inner in (timed, plain) else lambda size, seed: cost(size, np.random.default_rng(seed))
    assert (
        answer(run(outer(inner(cost))))
        == answer(run(outer(inner(cost)), workers=pool))
        == answer(run(by_hand))
    )


def test_a_metric_may_be_named_like_an_area_statistic(tmp_path):
    def steady(size, rng):
        while True:
            yield {"x": rng.normal(-size), "area:x": rng.normal(size)}

    for folder, model, procedure in (
        ("a", lambda size, rng: next(steady(size, rng)), None),
        ("b", SteadyState(steady, 4), DudewiczDalal(delta=1, estimator="area")),
    ):
        result = run(model, procedure, metric="area:x", run_dir=tmp_path / folder)
        assert result.selected == "size=1" and list(result.systems[0].metrics) == ["x"]
        assert answer(
            Result.model_validate_json(cli("report", folder, "--json", cwd=tmp_path).stdout)
        ) == answer(result)


@pytest.mark.parametrize(
    ("word", "meant"),
    [
        ("{sead}", "seed"),
        ("{Seed}", "seed"),
        ("{ seed }", "seed"),
        ("{rep}", "replication"),
        ("{print}", None),
        ("${SEED}", None),
    ],
)
def test_a_misspelt_placeholder_gets_a_suggestion(word, meant):
    warnings = run(Command(["sh", "-c", "echo {size}", word])).warnings
    assert [warning.rpartition(" ")[2] for warning in warnings if "placeholder" in warning] == [
        f"{{{meant}}}?"
    ] * bool(meant)


def test_a_misspelt_parameter_is_refused_with_the_slip():
    with pytest.raises(InputError, match=r"Is \{sise\} a slip"):
        run(Command(["echo", "{sise}"]))


class Policy:
    def __init__(self, name):
        self.name = name


FAST, SLOW = Policy("fast"), Policy("slow")
SPEEDS = {SLOW: 10}


def by_policy(policy, rng):
    return rng.normal(5 if policy == FAST else SPEEDS[policy])


def test_a_parameter_that_the_model_knows_keeps_its_identity(pool):
    for workers in (0, pool):
        systems = {"slow": {"policy": SLOW}, "fast": {"policy": FAST}}
        assert select(by_policy, systems, KN(delta=1), goal="min", workers=workers).selected == "fast"
