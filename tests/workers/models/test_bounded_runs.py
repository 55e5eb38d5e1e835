"""Steady-state runs of bounded length: `batches_per_run`."""

import itertools
import json
import os
import random
import time

import numpy as np
import pytest

from benchmarks.virtual import VirtualWorkers, simulate
from simselect import (
    KN,
    Best,
    Compare,
    InputError,
    ModelError,
    Selection,
    SteadyState,
    grid,
    replicate,
    select,
)
from tests.driving import answer, cli
from tests.rates import assert_promise_kept

SYSTEMS = grid(mean=[0, 0.2, 0.5])


def noise(mean, rng):
    while True:
        yield rng.normal(mean)


def run(model, procedure, systems=SYSTEMS, **options):
    return select(model, systems, procedure, **{"goal": "max", "seed": 1, "workers": 0} | options)


def kinds(result):
    return [finding.kind for finding in result.findings]


def test_each_run_has_its_own_warm_up_on_the_stream_of_its_first_batch():
    def whole_run(mean, rng):
        return {
            f"batch {place}": batch.mean()
            for place, batch in enumerate(rng.normal(mean, 1, 14)[2:].reshape(3, 4))
        }

    batches = run(
        SteadyState(noise, batch=4, warmup=2, batches_per_run=3), Compare(replications=8)
    ).observations()
    runs = select(whole_run, SYSTEMS, Compare(replications=8), seed=1, workers=0).observations()
    expected = [
        runs[f"batch {j % 3}"][8 * system + j - j % 3] for system, j in itertools.product(range(3), range(8))
    ]
    assert batches["value"] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("procedure", [KN(delta=0.2), Best(delta=0.2)], ids=lambda p: p.name)
def test_the_answer_is_the_same_on_any_workers_and_in_a_pipeline(procedure, pool):
    def model(mean):
        while True:
            yield random.gauss(mean, 1) + np.random.normal()

    bounded = SteadyState(model, batch=3, warmup=1, batches_per_run=7)
    result = run(bounded, procedure)
    assert answer(run(bounded, procedure, workers=pool)) == answer(result)
    assert "approximate" in result.guarantee and not result.warnings

    selection = Selection(procedure, SYSTEMS, goal="max", seed=1)
    while not selection.done:
        for request in selection.ask(at_least=50):
            selection.tell(request.system, request.start, replicate(bounded, request))
    assert answer(selection.result()) == answer(result)


def test_workers_share_one_system_and_none_hands_a_run_back(pool, tmp_path):
    def model(mean, rng, replication):
        with open(tmp_path / "starts", "a") as starts:
            print(replication, os.getpid(), file=starts)
        while True:
            time.sleep(0.1)  # A run outlasts its chunk's deadline.
            yield rng.normal(mean)

    run(
        SteadyState(model, batch=1, batches_per_run=6), Compare(replications=36), grid(mean=[0]), workers=pool
    )
    starts = [line.split() for line in (tmp_path / "starts").read_text().splitlines()]
    firsts = [int(first) for first, _ in starts]
    assert len({process for _, process in starts}) > 1
    assert [firsts.count(first) for first in (24, 30)] == [1, 1]  # The checks run only early ones again.


def test_resuming_replays_less_than_a_run_of_each_system(tmp_path):
    def batches_made(slices, **bound):
        made = []

        def model(mean, rng):
            for value in noise(mean, rng):
                made.append(mean)
                yield value

        for limit in slices:
            options = {"run_dir": tmp_path / f"{len(slices)}-{len(bound)}", "max_replications": limit}
            result = run(SteadyState(model, 1, **bound), KN(delta=0.01), grid(mean=[0, 0.001]), **options)
        return len(made), answer(result)

    slices = range(206, 2061, 206)
    sliced, resumed = batches_made(slices, batches_per_run=10)
    _, whole = batches_made([2060], batches_per_run=10)
    assert resumed == whole
    assert sliced < 1.5 * 2060 < 4 * 2060 < batches_made(slices)[0]


def test_a_run_ends_before_the_next_begins():
    running = []

    def model(mean, rng):
        running.append(mean)
        try:
            for value in noise(mean, rng):
                yield {"y": value, "at once": len(running)}
        finally:
            running.remove(mean)

    result = run(SteadyState(model, 2, batches_per_run=5), Compare(replications=20), metric="y")
    assert set(result.observations()["at once"]) == {1}


def test_a_run_need_last_only_for_its_batches():
    def finite(mean, rng):
        yield from rng.normal(mean, 1, 12).tolist()

    assert run(SteadyState(finite, 2, 2, batches_per_run=5), Best(delta=0.3)).selected == "mean=0.5"
    with pytest.raises(
        ModelError, match="replication 5.*ended after 5 whole batches.*for 6, after the warm-up"
    ):
        run(SteadyState(finite, 2, 2, batches_per_run=6), Best(delta=0.3))


def test_max_seconds_ends_a_long_run_and_keeps_its_batches():
    def model(mean, rng):
        for value in noise(mean, rng):
            time.sleep(0.01)
            yield value

    bounded = SteadyState(model, 1, batches_per_run=10**6)
    result = run(bounded, Compare(replications=10**6), grid(mean=[0]), max_seconds=0.3)
    assert result.status == "stopped" and 0 < result.replications <= 40


def test_five_systems_keep_many_workers_busy():
    def seconds(length):
        shape = SteadyState(noise, batch=1, warmup=1, batches_per_run=length)
        return simulate(
            Best(delta=0.3), VirtualWorkers([0.3, 0, 0, 0, 0], 64, lambda *_: 0.1, steady=shape)
        ).seconds

    assert seconds(10) < seconds(None) / 4


def test_a_study_takes_it_and_its_folder_refuses_another_length(tmp_path):
    (tmp_path / "m.py").write_text("def noise(mean, rng):\n    while True:\n        yield rng.normal(mean)\n")

    def study(settings):
        (tmp_path / "study.toml").write_text(
            f'goal = "max"\nseed = 1\ngrid = {{ mean = [0, 0.2, 0.5] }}\n'
            f'model = {{ function = "m.py:noise", {settings} }}\n'
            'procedure = { name = "best", delta = 0.3 }\n'
        )
        return cli("run", "study.toml", "--workers", "0", "--run-dir", "run", "--json", cwd=tmp_path)

    found = json.loads(study("batch = 2, batches_per_run = 5").stdout)
    expected = run(SteadyState(noise, 2, batches_per_run=5), Best(delta=0.3))
    assert [system["mean"] for system in found["systems"]] == [system.mean for system in expected.systems]
    assert "batches_per_run" in study("batch = 2, batches_per_run = 6").stderr
    assert "needs model.batch too" in study("batches_per_run = 5").stderr


@pytest.mark.parametrize("length", [0, -1, 2.5, "10", True])
def test_a_bad_length_is_refused(length):
    with pytest.raises(InputError, match="batches_per_run"):
        SteadyState(noise, 2, batches_per_run=length)


@pytest.mark.parametrize("length", [2, 10])
def test_runs_that_ignore_their_seed_are_found(length):
    def model(mean):
        yield from noise(mean, np.random.default_rng(42))

    assert "ignores_seed" in kinds(
        run(SteadyState(model, 2, batches_per_run=length), Compare(replications=10))
    )


def waits(service, rng):
    """Of an M/M/1 queue that starts empty, with arrivals at the rate 1."""
    wait = 0.0
    while True:
        for step in (rng.exponential(service, 200) - rng.exponential(1, 200)).tolist():
            yield wait
            wait = max(wait + step, 0)


def test_a_short_warm_up_is_warned_of(tmp_path):
    cold = SteadyState(waits, batch=20, warmup=0, batches_per_run=5)
    result = run(cold, Compare(replications=1000), grid(service=[0.9]), run_dir=tmp_path)
    assert result.estimates[0].high < 0.9**2 / 0.1  # It misses the true mean.
    assert "short_warm_up" in kinds(result)
    assert json.loads(cli("report", ".", "--json", cwd=tmp_path).stdout)["warnings"] == result.warnings


@pytest.mark.slow
def test_after_a_long_warm_up_the_interval_holds_and_nothing_is_said_of_it():
    def holds(seed):
        warm = SteadyState(waits, batch=100, warmup=100, batches_per_run=4)
        result = run(warm, Compare(replications=100), grid(service=[0.5]), seed=seed)
        assert "short_warm_up" not in kinds(result)
        return result.estimates[0].low <= 0.5**2 / 0.5 <= result.estimates[0].high

    assert_promise_kept(holds)
