import random
import time
import weakref

import pytest

import simselect
from orchestrator.scheduling import scheduler
from simselect import KN, grid, select
from tests.driving import answer, eventually
from tests.models import NEAR, normal


class Line:
    alive = weakref.WeakSet()

    def __init__(self, mean):
        self.mean = mean + random.random() / 100  # drawn at set-up, and so it must be seeded too
        self.alive.add(self)

    def __call__(self, rng):
        return {"y": rng.normal(self.mean), "held": len(self.alive)}


def test_a_class_model_gives_one_answer_however_often_it_is_set_up(pool):
    def run(workers):
        return select(Line, NEAR, KN(delta=0.2), goal="max", metric="y", seed=2, workers=workers)

    inline = run(0)
    with simselect.Pool(1, resident=2) as cramped:
        result = run(cramped)
    # The model's set-up draws random numbers, so a check makes one more.
    assert inline.cost.setups == 4 + 1 < result.cost.setups
    assert [(s.n, s.mean) for s in result.systems] == [(s.n, s.mean) for s in inline.systems]
    assert max(system.metrics["held"] for system in result.systems) <= 2


def test_state_carried_between_replications_gets_a_warning():
    class Drifting:
        def __init__(self, mean):
            self.mean, self.waits = mean, []

        def __call__(self, rng):
            self.waits.append(rng.normal(self.mean))
            return sum(self.waits) / len(self.waits)

    assert "does not repeat" in select(Drifting, NEAR, KN(delta=1), goal="max", workers=0).warnings[0]


def test_a_failed_set_up_is_the_models_error():
    class Broken(Line):
        def __init__(self, mean):
            self.mean = 1 / (mean - 0.5)

    with pytest.raises(simselect.ModelError, match="(?s)'mean=0.5', replication 0.*ZeroDivisionError"):
        select(Broken, NEAR, KN(delta=1), goal="max", metric="y", workers=0)


class WantsRng:
    def __init__(self, mean, rng):
        pass

    def __call__(self):
        pass


class NoCall:
    pass


@pytest.mark.parametrize(
    ("model", "words"), [(WantsRng, "in __call__, not in __init__"), (NoCall, "without __call__")]
)
def test_a_class_of_the_wrong_shape_is_refused(model, words):
    with pytest.raises(simselect.InputError, match=words):
        select(model, NEAR, KN(delta=1), goal="max")


def test_unneeded_work_is_neither_waited_for_nor_left_to_the_next_user(pool, tmp_path, monkeypatch):
    # If every worker gets stuck, the scheduler waits this long before it replaces them.
    monkeypatch.setattr(scheduler, "WORTH_A_RESTART", 1)
    monkeypatch.setattr(scheduler, "WORTH_A_RESTART_BEHIND_CANCELLED", 2)

    def model(mean, rng, replication):
        if replication >= 10:
            (tmp_path / "stuck").touch()
            time.sleep(3600)
        # A copy that is sent because this one is late must not wait too, or no worker is left to get stuck.
        if (mean, replication) == (9, 9) and not (tmp_path / "waiting").exists():
            (tmp_path / "waiting").touch()
            eventually((tmp_path / "stuck").exists)
        return rng.normal(mean)

    assert select(model, grid(mean=[0, 9]), KN(delta=1), goal="max", seed=0, workers=pool).replications == 20

    def next_user(workers):
        return select(normal, NEAR, KN(delta=0.3), goal="max", seed=0, workers=workers)

    assert answer(next_user(pool)) == answer(next_user(0))
    assert eventually(
        lambda: len(pool._supervisor.ready) == 3 and not any(w.calls for w in pool._supervisor.ready)
    )
