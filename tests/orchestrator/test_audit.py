"""Replications that depend on each other, or not on the seed, are found out; and a sound model pays little."""

import functools
import itertools
import json
import os
import time
from pathlib import Path

import numpy as np
import pytest

from orchestrator.checks.witnesses import Witness
from simselect import KN, Best, Compare, InputError, ModelError, Pool, SteadyState, Vectorized, grid, select
from tests.driving import answer, cli

LEAK, SEED = "One system changes another's output", "ignores its seed"


def run(model, systems, workers=0, procedure=None, **options):
    return select(
        model, systems, procedure or KN(delta=1), **{"goal": "min", "seed": 1, "workers": workers} | options
    )


def has(result, words):
    return any(words in warning for warning in result.warnings)


def leaky():
    class g:
        nurses = doctors = 1

    def cost(rng, **changes):
        for name, value in changes.items():
            setattr(g, name, value)
        return 20 / g.nurses + 14 / g.doctors + 5 * (g.nurses + g.doctors) + rng.normal()

    return cost


STAFF = [("base", {}), ("nurse", {"nurses": 2}), ("doctor", {"doctors": 2})]


@pytest.mark.parametrize("first", range(3))
def test_a_shared_settings_class_is_found_in_any_order(first, pool):
    systems = dict(STAFF[first:] + STAFF[:first])
    assert has(run(leaky(), systems), LEAK) and has(run(leaky(), systems, pool), LEAK)


def test_a_finding_stays_with_the_folder(tmp_path):
    warnings = run(leaky(), dict(STAFF), run_dir=tmp_path).warnings
    assert json.loads(cli("report", ".", "--json", cwd=tmp_path).stdout)["warnings"] == warnings != []


def test_a_set_up_that_writes_a_global_is_found():
    shared = {}

    class Plant:
        def __init__(self, size):
            shared["size"] = size

        def __call__(self, rng):
            return rng.normal(shared["size"])

    def steady(size, rng):
        shared["size"] = size
        while True:
            yield rng.normal(shared["size"])

    assert has(run(Plant, grid(size=[0, 0.1, 0.2]), procedure=KN(delta=0.3)), LEAK)
    assert has(run(SteadyState(steady, 1), grid(size=[0, 0.1, 0.2]), procedure=KN(delta=0.3)), LEAK)


def test_a_later_system_that_does_not_repeat_is_called_that():
    result = run(lambda size, rng: (np.random.default_rng() if size else rng).normal(), grid(size=[0, 1]))
    assert has(result, "of 'size=1' gives another value each time") and not has(result, LEAK)


def test_a_file_with_a_fixed_name_is_found_and_own_folder_mends_it(pool, tmp_path, monkeypatch):
    def cost(size, rng):
        Path(f"draft{os.getpid()}").write_text(str(size))
        os.replace(f"draft{os.getpid()}", "input.txt")
        time.sleep(0.01)
        return float(Path("input.txt").read_text()) + float(Path("offset.txt").read_text()) + rng.normal()

    monkeypatch.chdir(tmp_path)
    systems = grid(size=[3, 0, 1, 2])
    with Pool(2, own_folder=True) as apart:
        for offset in "12":
            Path("offset.txt").write_text(offset)
            found = run(cost, systems, apart)
            assert offset == "2" or os.listdir() == ["offset.txt"]
            assert answer(found) == answer(run(cost, systems)) and not found.warnings
    shared = run(cost, systems, pool)
    assert has(shared, "'input.txt'") and has(shared, "own_folder")


def own_run(size):
    rng = np.random.default_rng(42)
    while True:
        yield rng.normal(size)


@pytest.mark.parametrize(
    "model",
    [
        SteadyState(own_run, 5),
        lambda size, replication: np.random.default_rng(replication).normal(size),
        lambda size, replication: np.random.default_rng(replication).poisson(20 + size),
        Vectorized(lambda replication, size, **_: np.random.default_rng(replication).normal(size=size), 4),
    ],
    ids=["steady", "by number", "counts", "blocks"],
)
def test_a_model_that_ignores_its_seed_is_found(model, pool):
    systems = grid(other=[1, 2]) if isinstance(model, Vectorized) else grid(size=[1, 2])
    result = run(model, systems)
    assert has(result, SEED) and answer(run(model, systems, pool)) == answer(result)


@pytest.mark.parametrize("starts", list(itertools.permutations([0, 15, 100])))
def test_the_checks_use_the_earliest_replications_in_whatever_order_they_arrive(starts):
    witness = Witness(worker=0, seconds=1)
    for start in starts:
        if witness.would_keep(start):
            witness.keep(start, ["y"], np.arange(start, start + 30.0).reshape(-1, 1))
    assert [(j, witness.row(j)["y"]) for j in witness.kept] == [(j, j) for j in range(20)]


SOUND = {
    "normal": lambda rng: rng.normal(),
    "0/1": lambda rng: rng.random() < 0.3,
    "rare": lambda rng: np.pi + np.e * (rng.random() < 0.1),
    "counts": lambda rng: rng.poisson(3),
}


@pytest.mark.parametrize("kind", SOUND)
def test_a_sound_model_is_cleared_by_a_few_replications_whatever_k(kind):
    calls = []

    def model(size, rng, replication):
        calls.append(size)
        return SOUND[kind](rng) + 3 * size

    for seed, k in enumerate([2] * 20 + [300]):
        calls.clear()
        result = run(model, grid(size=range(k)), procedure=Best(delta=1), seed=seed)
        assert not has(result, SEED + ":") and not has(result, "run again")
        assert len(calls) - result.cost.simulated <= (8 if kind == "normal" else 10 + 12 + 10)


def test_what_is_written_once_and_kept_is_found_on_workers(pool):
    def make():
        kept = {}

        def model(vans, rng):
            time.sleep(0.04)  # It shows only between workers, so one must not finish before the others join.
            return rng.normal(kept.setdefault("length", 60 / vans) + 2 * vans)

        return model

    assert has(run(make(), grid(vans=[1, 5, 12]), pool, Compare(replications=20)), LEAK)


def test_a_sound_cache_is_kept_and_a_stale_one_is_named(pool):
    script = {"__name__": "__main__", "functools": functools, "RATE": 60}
    exec(
        "@functools.cache\ndef route(vans): return RATE / vans\ndef cost(vans, rng): return rng.normal(route(vans))",
        script,
    )
    result = run(script["cost"], grid(vans=[1, 5]))
    assert not result.warnings and answer(run(script["cost"], grid(vans=[1, 5]), pool)) == answer(result)
    assert script["route"].cache_info().currsize == 2
    script["RATE"] = 1
    with pytest.raises(InputError, match="route has a cache"):
        run(script["cost"], grid(vans=[1, 5]), pool)


def test_a_leak_is_still_reported_once_it_has_overwritten_every_setting():
    model = leaky()
    assert has(run(model, dict(STAFF)), LEAK) and has(run(model, dict(STAFF)), LEAK)
    assert not run(model, grid(nurses=[1, 2], doctors=[1])).warnings


def test_a_failure_among_shared_files_names_own_folder(pool, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def cost(size, replication):
        Path("results.csv").write_text("")
        time.sleep(0.05)
        return 1 / (replication - 5)

    with pytest.raises(ModelError, match="own_folder"):
        run(cost, grid(size=[1, 2]), pool)


def test_a_run_that_is_interrupted_in_its_checks_gets_them_on_resuming(tmp_path):
    settings = {"extra": 0}
    calls = []

    def model(base, rng, extra=None):
        calls.append(base)
        if len(calls) == 14:  # after 12 replications and the repeat test
            raise KeyboardInterrupt
        if extra is not None:
            settings["extra"] = extra
        return base + settings["extra"] + rng.normal()

    systems = {"plain": {"base": 5}, "boost": {"base": 0, "extra": 10}, "other": {"base": 3}}
    options = {"procedure": Compare(replications=4), "run_dir": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        run(model, systems, **options)
    settings["extra"] = 0
    resumed = run(model, systems, **options)
    assert resumed.cost.simulated == 0
    assert has(resumed, LEAK)


@pytest.mark.parametrize(("on_pool", "first_seconds"), [(False, 1), (True, 1), (True, 1.7)])
def test_max_seconds_starts_nothing_after_its_end_and_keeps_all_that_finished(
    on_pool, first_seconds, pool, tmp_path
):
    """A first replication that outlasts the time leaves a gap after it, as its worker hands back the second."""

    def slow(size, rng, replication):
        if not (tmp_path / "hurry").exists():
            time.sleep(first_seconds if (size, replication) == (1, 0) else 1)
            with (tmp_path / "finished").open("a") as file:
                file.write(f"{size} {replication}\n")
        return rng.normal(size)

    def before_the_first_gap(size):
        return next(j for j in itertools.count() if f"{size} {j}" not in finished)

    systems = grid(size=[1, 2])
    options = {"procedure": Best(delta=1), "verify": False, "run_dir": tmp_path / "run"}
    result = run(slow, systems, pool if on_pool else 0, max_seconds=1.5, **options)
    finished = (tmp_path / "finished").read_text().splitlines()
    assert len(finished) == len(set(finished)) == result.cost.simulated
    assert len(finished) <= 2 * (3 if on_pool else 1)
    assert [system.n for system in result.systems] == [before_the_first_gap(1), before_the_first_gap(2)]

    (tmp_path / "hurry").touch()
    assert run(slow, systems, **options).cost.reused == len(finished)
