"""With slow replications or set-ups, the checks run side by side, and find what they find in a row."""

import collections
import os
import time

import numpy as np
import pytest

from orchestrator.checks.spreading import Spreading
from orchestrator.checks.witnesses import Witness, Witnesses
from simselect import Compare, InputError, Pool, grid, select
from workers.repeating import SLOW_SECONDS

SLOW = SLOW_SECONDS + 0.05
ONE_WAVE = Compare(replications=3)


def kinds(result):
    return [finding.kind for finding in result.findings]


def test_one_wave_is_followed_by_one_probe_on_each_worker(pool, tmp_path):
    def model(mean, rng):
        with open(tmp_path / "calls", "a") as calls:
            print(os.getpid(), file=calls)
        time.sleep(SLOW)
        return rng.normal(mean)

    result = select(model, grid(mean=[0, 1, 2]), Compare(replications=2), seed=1, workers=pool)
    calls = (tmp_path / "calls").read_text().split()
    assert not result.warnings and len(calls) == 6 + 3 and len(set(calls[-3:])) == 3


def test_a_leak_is_found_side_by_side(pool):
    class g:
        nurses = doctors = 1

    def cost(rng, **changes):
        for name, value in changes.items():
            setattr(g, name, value)
        time.sleep(0.15)
        return 20 / g.nurses + 14 / g.doctors + rng.normal()

    systems = {"base": {}, "nurse": {"nurses": 2}, "doctor": {"doctors": 2}}
    assert "leak" in kinds(select(cost, systems, Compare(replications=4), seed=1, workers=pool))


def test_a_slow_model_that_does_not_repeat_is_found_and_its_folder_continues(pool, tmp_path):
    def model(mean):
        time.sleep(0 if (tmp_path / "hurry").exists() else SLOW)
        return np.random.default_rng().normal(mean)

    def run(replications, workers):
        procedure = Compare(replications=replications)
        return select(model, grid(mean=[0]), procedure, seed=1, workers=workers, run_dir=tmp_path / "run")

    assert "does_not_repeat" in kinds(run(3, pool))
    (tmp_path / "hurry").touch()
    longer = run(5, 0)
    assert longer.cost.reused == 3 and kinds(longer).count("does_not_repeat") == 1


def test_a_changed_model_is_refused_though_it_had_no_repeat_test(pool, tmp_path):
    def model(mean, rng):
        is_changed = (tmp_path / "changed").exists()
        time.sleep(0 if is_changed else SLOW)
        return rng.normal(mean + is_changed)

    select(model, grid(mean=[0]), ONE_WAVE, seed=1, workers=pool, run_dir=tmp_path / "run")
    (tmp_path / "changed").touch()
    with pytest.raises(InputError, match="The model has changed"):
        select(model, grid(mean=[0]), Compare(replications=5), seed=1, workers=0, run_dir=tmp_path / "run")


def test_the_checks_take_one_set_up_on_each_worker_at_most_and_count_it(pool, tmp_path):
    class Costly:
        def __init__(self, mean):
            self.mean = mean
            time.sleep(0.15)
            self.note("set-up")

        def note(self, what):
            with open(tmp_path / "log", "a") as log:
                print(what, os.getpid(), file=log)

        def __call__(self, rng, replication):
            self.note(f"{self.mean}:{replication}")
            return rng.normal(self.mean)

    with Pool(2, resident=1) as forgetful:
        result = select(Costly, grid(mean=range(6)), Compare(replications=2), seed=1, workers=forgetful)
    log = [line.split() for line in (tmp_path / "log").read_text().splitlines()]
    whats = [what for what, _ in log]
    simulated = max(whats.index(f"{mean}:{j}") for mean in range(6) for j in range(2))
    in_checks = collections.Counter(process for what, process in log[simulated:] if what == "set-up")
    assert result.cost.setups == whats.count("set-up")
    assert set(in_checks.values()) <= {1} and len(log) > simulated + 1


@pytest.mark.parametrize("k", [3, 9])
def test_a_costly_set_up_that_writes_a_global_is_found(k, pool):
    shared = {}

    class Plant:
        def __init__(self, size):
            time.sleep(0.15)
            shared["size"] = size

        def __call__(self, rng):
            return rng.normal(shared["size"])

    assert "leak" in kinds(select(Plant, grid(size=range(k)), Compare(replications=30), seed=1, workers=pool))


def test_a_costly_set_up_that_keeps_the_first_value_is_found(pool):
    kept = {}

    class Plant:
        def __init__(self, size):
            time.sleep(0.15)
            self.size = kept.setdefault("size", size)

        def __call__(self, rng):
            return rng.normal(self.size)

    assert "leak" in kinds(select(Plant, grid(size=range(5)), Compare(replications=10), seed=1, workers=pool))


def test_a_slow_model_that_reports_a_count_and_its_run_time_is_not_said_to_ignore_its_seed(pool):
    def model(mean, rng):
        began = time.perf_counter()
        time.sleep(SLOW)
        return {"served": rng.poisson(mean), "seconds": time.perf_counter() - began}

    result = select(model, grid(mean=[50]), ONE_WAVE, seed=1, workers=pool)
    (said,) = [finding.message for finding in result.findings if finding.kind == "does_not_repeat"]
    assert "'served' repeats. That is to be expected of a run time" in said


def test_probes_go_one_at_a_time_when_the_model_writes_files(pool, tmp_path, monkeypatch):
    def model(mean, rng):
        with open("calls", "a") as calls:
            print(os.getpid(), file=calls)
        time.sleep(0.12)
        return rng.normal(mean)

    monkeypatch.chdir(tmp_path)
    select(model, grid(mean=[0, 1, 2]), Compare(replications=2), seed=1, workers=pool)
    assert len(set((tmp_path / "calls").read_text().split()[-3:])) == 1


def test_each_system_goes_to_a_worker_that_has_run_another():
    witnesses = Witnesses(None, None)
    witnesses.update({0: Witness(worker=0, seconds=4), 1: Witness(worker=2, seconds=4)})
    witnesses.run_on = {0: [0], 1: [0], 2: [1], 3: [1]}
    spreading = Spreading(dict.fromkeys(range(5), 0), witnesses)
    spreading.anywhere([0, 1])
    assert spreading.given == {2: [0], 0: [1]}


@pytest.mark.parametrize(
    ("origin", "sparser", "expected"),
    [(0, None, {0: [2, 1], 1: [3, 0]}), (1, None, {0: [2], 1: [3]}), (1, 1, {0: [2], 1: [3, 1]})],
    ids=["none has moved", "one has moved", "one has moved, and another sets less"],
)
def test_no_set_up_is_paid_for_what_the_run_has_set_up_twice(origin, sparser, expected):
    witnesses = Witnesses(None, None)
    witnesses.update({system: Witness(worker, seconds=0) for system, worker in enumerate([0, 1, origin, 1])})
    witnesses.run_on = {0: [0, 2], 1: [1, 3]}
    spreading = Spreading({0: 0, 1: 0}, witnesses)
    spreading.with_one_held([0, 1, 2, 3], sparser, holds=lambda worker, system: system == worker + 2)
    assert spreading.given == expected
