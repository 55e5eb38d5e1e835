import functools
import itertools
import pickle
import random
import time

import numpy as np
import pandas as pd
import pytest

import simselect
from simselect import KN, ModelError, grid, select
from tests.driving import answer, by_the_clock
from tests.models import NEAR, normal


def run(model=normal, systems=NEAR, procedure=None, **options):
    return select(
        model, systems, procedure or KN(delta=0.3), **{"goal": "max", "seed": 5, "workers": 0} | options
    )


def slow_when_large(mean, rng):
    value = rng.normal(mean)
    time.sleep(0.002 * (value > 0.8))
    return value


def changes_its_parameter(queue, rng):
    queue.append(1)
    return rng.normal(sum(queue))


MODELS = {
    "time depends on value": (slow_when_large, NEAR),
    "spawn": (lambda mean, rng: rng.spawn(2)[1].normal(mean) + rng.spawn(1)[0].random(), NEAR),
    "seed": (lambda mean, seed: random.Random(seed).gauss(mean, 1), NEAR),
    "globals": (lambda mean: np.random.normal(mean) + random.random(), NEAR),
    "changes its parameter": (changes_its_parameter, grid(queue=[[0], [0.3]])),
}


@pytest.mark.parametrize("kind", MODELS)
def test_the_answer_is_the_same_on_0_1_and_3_workers(kind, pool, one_worker):
    results = [run(*MODELS[kind], workers=workers) for workers in (0, one_worker, pool)]
    assert answer(results[0]) == answer(results[1]) == answer(results[2])
    assert [result.cost.workers for result in results] == [0, 1, 3]
    assert not results[0].warnings
    assert all(result.cost.simulated >= result.replications for result in results)


@pytest.fixture(scope="module")
def one_worker(session_pool):
    with simselect.Pool(1) as one:
        yield one


def test_other_metrics_are_averaged_over_the_replications_used(pool):
    def model(mean, rng, replication):
        rare = {"rare": replication} if replication % 7 == 6 else {}
        return {"y": rng.normal(mean), "j": replication, "gap": np.nan, "label": "text", **rare}

    result = run(model, metric="y", workers=pool)
    assert answer(result) == answer(run(model, metric="y"))
    for system in result.systems:
        assert system.metrics == {"j": (system.n - 1) / 2, "rare": np.mean(range(6, system.n, 7))}


def test_a_series_is_a_mapping_and_a_lone_key_needs_no_metric():
    result = run(lambda mean, rng: pd.Series({"y": rng.normal(mean)}))
    assert result.metric == "y" and result.systems == run().systems


@pytest.mark.parametrize(
    ("metric", "words"), [("cots", "'cots'.*'cost', 'wait'"), (None, "not set.*'cost', 'wait'")]
)
def test_a_missing_metric_is_reported_at_the_first_observation(metric, words):
    calls = []
    with pytest.raises(simselect.InputError, match=words):
        run(lambda mean: calls.append(1) or {"cost": 1, "wait": 2}, metric=metric)
    assert len(calls) == 1


class Unpicklable(Exception):
    def __init__(self, one, two):
        super().__init__(lambda: one)


def raises(error):
    raise error


FAULTS = {
    "ZeroDivisionError": lambda: 1 / 0,
    "Unpicklable": lambda: raises(Unpicklable(1, 2)),
    "SystemExit": lambda: raises(SystemExit(3)),
    "returned nan": lambda: float("nan"),
    "returned -inf": lambda: -np.inf,
    "returned masked": lambda: np.ma.masked,
    "returned None": lambda: None,
    "returned '1.5'": lambda: "1.5",
    r"returned array\(\[1, 2\]\)": lambda: np.array([1, 2]),
}


@pytest.mark.parametrize("words", FAULTS)
@pytest.mark.parametrize("on_ray", [False, True])
def test_a_failed_replication_is_named_and_the_pool_stays_usable(words, on_ray, pool):
    def model(mean, rng, replication):
        return FAULTS[words]() if mean == 0.5 and replication >= 13 else rng.normal(mean)

    with pytest.raises(ModelError, match=f"(?s)'mean=0.5', replication 13, .*seed 5.*{words}") as caught:
        run(model, workers=pool if on_ray else 0)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.system, error.replication, error.seed) == ("mean=0.5", 13, 5)
    assert ("in model" in str(error)) == ("returned" not in words)  # the model's own traceback


def test_a_failure_in_unneeded_look_ahead_does_not_fail_the_run(pool):
    expected = run()
    used = {system.parameters["mean"]: system.n for system in expected.systems}

    def model(mean, rng, replication):
        return rng.normal(mean) if replication < used[mean] else 1 / 0

    assert answer(run(model, workers=pool)) == answer(run(model)) == answer(expected)


def test_a_limit_gives_the_same_standing_on_any_workers(pool):
    result = run(procedure=KN(delta=0.05), max_replications=150, workers=pool)
    assert answer(result) == answer(run(procedure=KN(delta=0.05), max_replications=150))
    assert (result.status, result.replications, len(result.survivors)) == ("stopped", 148, 4)


def test_the_clock_stops_a_run_that_would_not_end(pool):
    def seconds():
        return 100 * len(events)  # The first event tells of a replication that is used.

    for workers in (0, pool):
        events = []
        options = {"goal": "max", "max_seconds": 100}
        result = by_the_clock(seconds, normal, NEAR, KN(delta=1e-9), workers, events.append, **options)
        assert result.status == "stopped" and result.replications >= events[0].replications > 0
        assert len(events) <= 3  # with one for the replications under way, and the last


def test_events_tell_of_each_elimination_and_end_with_the_totals():
    events = []
    result = run(on_event=events.append)
    told = {event.system: (event.by, event.n) for event in events if event.kind == "eliminated"}
    assert told == {s.name: (s.eliminated_by, s.n) for s in result.systems if s.name != result.selected}
    last = events[-1]
    assert (last.kind, last.replications, last.survivors, last.leader) == (
        "progress",
        result.replications,
        1,
        result.selected,
    )


def test_a_drawn_seed_is_reported_and_repeats_the_run():
    first = run(seed=None)
    assert answer(run(seed=first.seed)) == answer(first)
    assert run(seed=None).seed != first.seed


def test_a_model_that_ignores_its_seed_gets_a_warning():
    (warning,) = run(lambda mean: np.random.default_rng(42).normal(mean)).warnings
    assert "constant" in warning and "guarantee does not hold" in warning


def test_a_model_that_does_not_repeat_gets_a_warning(pool):
    for workers in (0, pool):
        warnings = run(lambda mean: np.random.default_rng().normal(mean), workers=workers).warnings
        assert any("does not repeat" in warning and "guarantee" in warning for warning in warnings)


def test_a_count_that_agrees_with_itself_once_by_chance_still_gets_that_warning():
    counts = itertools.chain([7, 3, 7], itertools.cycle([4, 9, 6]))  # replications 0, 1, and 0 again
    warnings = run(lambda mean: next(counts) / 30, max_replications=40).warnings
    assert any("does not repeat" in warning for warning in warnings)
    assert not run(lambda mean, rng: rng.poisson(30 + 9 * mean) / 30).warnings


def test_a_decorator_is_called_by_its_own_signature_unless_it_passes_keywords_on():
    def inside(mean, rng, scale):
        return rng.normal(mean, scale)

    supplying = functools.wraps(inside)(lambda mean, rng: inside(mean, rng, 1))
    passing = functools.wraps(normal)(lambda *arguments, **keywords: normal(*arguments, **keywords))
    partly = functools.wraps(normal)(lambda mean, replication, **keywords: normal(mean, **keywords))
    assert answer(run(supplying)) == answer(run(passing)) == answer(run(partly)) == answer(run())


def test_a_vectorized_model_may_return_a_series_of_replications():
    def draws(mean, rng, size):
        return rng.normal(mean, 1, size)

    as_series = simselect.Vectorized(lambda mean, rng, size: pd.Series(draws(mean, rng, size)))
    assert answer(run(as_series)) == answer(run(simselect.Vectorized(draws)))


def test_a_misspelt_axis_in_where_is_named():
    with pytest.raises(simselect.InputError, match="where takes 'ss'"):
        grid(s=[1], S=[2], where=lambda ss: ss > 1)


def test_names_follow_the_parameters_in_the_order_given():
    systems = [{"b": np.int64(1), "a": "x"}, {"b": [1.5, None], "a": True}]
    result = run(lambda a, b, rng: rng.normal(), systems)
    assert [system.name for system in result.systems] == ["b=1, a=x", "b=[1.5, None], a=True"]


def test_grid_crosses_its_axes_and_filters_them():
    assert grid(s=[20, 40], S=range(40, 61, 20), where=lambda s, S: s < S) == [
        {"s": 20, "S": 40},
        {"s": 20, "S": 60},
        {"s": 40, "S": 60},
    ]


def test_parameters_that_json_cannot_hold_are_described():
    systems = {
        "a": {"rule": min, "table": np.eye(2), "thing": object()},
        "b": {"rule": max, "table": {2, 1}, "thing": np.inf},
    }
    a, b = run(lambda rule, table, thing, rng: rng.normal(), systems).systems
    assert (
        a.parameters["table"].startswith("<ndarray of shape (2, 2)") and a.parameters["thing"] == "<object>"
    )
    assert b.parameters == {"rule": "<max>", "table": "{1, 2}", "thing": "inf"}


def test_the_guarantee_claims_only_what_is_proven():
    assert run(procedure=KN(delta=0.3, alpha=0.025)).guarantee == (
        "With probability at least 97.5%, the best system is selected whenever its mean is at least 0.3 "
        "better than every other, provided that each system's output is normally distributed and the "
        "systems are simulated independently."
    )
    assert run(crn=True).guarantee.endswith("provided that the systems' outputs are jointly normal.")


def test_differences_that_hide_a_rare_event_get_a_warning():
    def model(shift, rng, replication):
        return rng.normal(100, 10) + shift * (1 - 60 * (replication % 20 == 19))

    (warning,) = run(model, grid(shift=[0, 1]), KN(delta=2), crn=True).warnings
    assert "'shift=0' kept a constant distance" in warning


@pytest.mark.parametrize("kind", [simselect.Bechhofer, simselect.Paulson])
def test_a_sigma_in_the_wrong_units_gets_a_warning(kind):
    assert not run(procedure=kind(delta=0.3, sigma=1)).warnings
    assert "times the sigma given" in run(procedure=kind(delta=0.003, sigma=0.1)).warnings[0]


def test_skewness_is_reported_in_the_users_sign():
    (warning,) = run(
        lambda mean, rng: rng.lognormal(mean, 1.5), procedure=KN(delta=5, n0=40), goal="min"
    ).warnings
    assert "skewness" in warning and "skewness -" not in warning
