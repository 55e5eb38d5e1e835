"""Runs without workers share this process, and must not disturb each other or their caller."""

import os
import random
import time

import numpy as np
import pytest

from simselect import KN, Best, select
from tests.driving import answer
from tests.models import NEAR
from tests.simselect.background.runs import ENDLESS, TIED, Gate, begin, first_event, slow
from tests.simselect.search.problems import PLANE, bowl, search

SHARED = np.random.default_rng(0)
SCRATCH = {}


def pause():
    time.sleep(1e-4)  # Another thread gets its chance in the middle of a replication.


def global_generators(mean):
    first = np.random.normal(mean)
    pause()
    return first + random.random()


def shared_generator(mean):
    first = SHARED.normal(mean)
    pause()
    return first + SHARED.random()


def scratch_variable(mean, rng):
    SCRATCH.clear()
    SCRATCH.update(dict.fromkeys(range(rng.integers(1, 50)), rng.normal(mean)))
    pause()
    return SCRATCH[0]


def own_generator(mean, rng):
    pause()
    return rng.normal(mean)


def alone(model, seed):
    return answer(select(model, NEAR, KN(delta=0.3), goal="max", seed=seed, workers=0))


@pytest.mark.parametrize("model", [global_generators, shared_generator, scratch_variable])
def test_runs_of_one_model_give_what_each_gives_alone(model, tmp_path):
    runs = [begin(model, NEAR, KN(delta=0.3), seed=seed, run_dir=tmp_path / str(seed)) for seed in range(3)]
    beside = alone(own_generator, 3)
    together = [answer(run.result()) for run in runs]
    assert together == [alone(model, seed) for seed in range(3)]
    assert beside == alone(own_generator, 3)
    assert not any(result["warnings"] for result in together)


def test_a_model_that_changes_the_working_folder_and_changes_it_back_has_it_to_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def in_own_folder(mean, rng):
        os.chdir(tmp_path / str(mean))
        pause()
        value = float(os.path.basename(os.getcwd())) + rng.normal()
        os.chdir(tmp_path)
        return value

    for system in NEAR:
        (tmp_path / str(system["mean"])).mkdir()
    runs = [begin(in_own_folder, NEAR, KN(delta=0.3), seed=seed) for seed in range(2)]
    assert [answer(run.result()) for run in runs] == [alone(own_generator, seed) for seed in range(2)]


def test_two_searches_give_what_each_gives_alone():
    runs = [
        begin(bowl, PLANE, Best(delta=0.5), goal="min", crn=True, explore=150, seed=seed) for seed in (1, 2)
    ]
    assert [answer(run.result()) for run in runs] == [answer(search(seed=seed)) for seed in (1, 2)]


def test_a_short_run_ends_beside_one_that_never_does():
    with begin(slow, TIED, ENDLESS) as endless:
        first_event(endless, lambda event: True)
        assert begin(procedure=KN(delta=2)).result().status == "selected"
        assert not endless.done


def test_a_run_that_waits_for_its_turn_can_be_stopped():
    gate = Gate(at_call=5)
    with begin(gate.before(own_generator)):
        assert gate.reached.wait(60)
        with begin() as waiting:
            pass
        gate.opened.set()
    assert (waiting.result().status, waiting.result().replications) == ("stopped", 0)
