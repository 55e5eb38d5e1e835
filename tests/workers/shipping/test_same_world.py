"""A worker sees the modules, variables and environment that the driver does, or the call is refused."""

import functools
import importlib
import importlib.util
import logging
import multiprocessing
import os
import sys
import threading
import time
from multiprocessing.pool import ThreadPool

import pytest

from simselect import KN, InputError, ModelError, Pool, grid, select
from tests.driving import answer, eventually, process, write
from workers import overdue
from workers.inspection.reach import Reach
from workers.shipping.environment import Environment, Wanted

WARD = """
import functools, logging, os, tempfile, threading

RATE, TABLE, LINK = 1, {"a": 0}, None
AT_IMPORT = float(os.environ.get("WARD_SHIFT", 0))
SCRATCH = f"scratch-{os.getpid()}"
RULES = {"now": lambda: BEDS}

class g:
    nurses = 1

class Desk:
    def __init__(self):
        self.lock, self.delay = threading.Lock(), 0

DESK = Desk()

def extra(table=TABLE):
    return table["a"]

@functools.cache
def price():
    return RATE

@functools.cache
def other_price():
    return 9

def cost(beds, rng):
    global BEDS, CLOCK
    BEDS, CLOCK = beds, (tick for tick in range(3))
    assert SCRATCH.endswith(str(os.getpid()))
    logging.getLogger("ward").info("%d beds", beds)
    shift = AT_IMPORT + float(os.environ.get("WARD_LATE", 0)) + (LINK is not None)
    return abs(RULES["now"]() - 4 * g.nurses * price()) + extra() + DESK.delay + shift + rng.normal()
"""


def run(model, workers, **options):
    return select(model, grid(beds=[4, 8, 12]), KN(delta=1), goal="min", seed=1, workers=workers, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write(tmp_path_factory.mktemp("world"), ward_py=WARD)


@pytest.fixture
def ward(folder, monkeypatch):
    monkeypatch.syspath_prepend(folder)
    yield importlib.import_module("ward")
    del sys.modules["ward"]


def plus_one(function):
    return functools.wraps(function)(lambda: function() + 1)


CHANGES = {
    "a class attribute": lambda ward, patch: patch.setattr(ward.g, "nurses", 3),
    "a variable": lambda ward, patch: (patch.setattr(ward, "RATE", 2), ward.price.cache_clear()),
    "a mapping, in place": lambda ward, patch: ward.TABLE.update(a=5),
    "a function": lambda ward, patch: patch.setattr(ward, "extra", lambda: 7),
    "a cached function": lambda ward, patch: patch.setattr(ward, "price", ward.other_price),
    "a function under its old name": lambda ward, patch: patch.setattr(ward, "extra", plus_one(ward.extra)),
    "inside what cannot be pickled": lambda ward, patch: patch.setattr(ward.DESK, "delay", 3),
    "the environment": lambda ward, patch: patch.setenv("WARD_LATE", "2"),
    "the environment, at import": lambda ward, patch: (
        patch.setenv("WARD_SHIFT", "2"),
        importlib.reload(ward),
    ),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_at_run_time_is_carried_over(change, ward, pool, monkeypatch):
    before = answer(run(ward.cost, pool))  # The workers have imported it, with whatever the last test did.
    assert before == answer(run(ward.cost, 0))
    CHANGES[change](ward, monkeypatch)
    assert answer(run(ward.cost, pool)) == answer(run(ward.cost, 0)) != before


def test_what_cannot_be_carried_over_is_refused_by_name(ward, pool):
    ward.LINK = threading.Lock()
    with pytest.raises(InputError, match=r"ward\.LINK was changed"):
        run(ward.cost, pool)


def test_two_calls_at_once_keep_their_own_values(ward, pool):
    def slow(beds, rng):
        time.sleep(0.01)
        return ward.cost(beds, rng)

    begun = threading.Event()
    with ThreadPool(1) as thread:
        first = thread.apply_async(run, (slow, pool), {"on_event": lambda _: begun.set()})
        assert begun.wait(60)
        ward.g.nurses = 3
        assert (run(slow, pool).selected, first.get().selected) == ("beds=12", "beds=4")


def test_a_cluster_is_sent_only_the_variables_that_the_model_names(ward, monkeypatch, caplog):
    at_start = dict(os.environ)
    for name in ("WARD_SHIFT", "WARD_LATE", "PASSWORD"):
        monkeypatch.setenv(name, "1")
    sources = {ward.__file__: WARD.encode()}
    sent = Environment.for_workers(Wanted.by(Reach(ward.cost, []), sources, False), at_start, private=False)
    assert (sent.changes, sent.defaults) == ({"WARD_SHIFT": "1", "WARD_LATE": "1"}, {})
    assert "(PASSWORD)" in caplog.text


def test_a_module_loaded_by_its_path_reaches_the_workers(tmp_path, pool, monkeypatch):
    write(tmp_path, plant_py="BEST = 4\ndef cost(beds, rng):\n    return abs(beds - BEST) + rng.normal()")
    spec = importlib.util.spec_from_file_location("plant", tmp_path / "plant.py")
    monkeypatch.setitem(sys.modules, "plant", plant := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(plant)
    plant.BEST = 8
    assert (
        answer(run(plant.cost, pool)) == answer(run(plant.cost, 0))
        and run(plant.cost, pool).selected == "beds=8"
    )


def test_log_records_reach_the_callers_handlers_at_its_level(ward, pool, caplog):
    run(ward.cost, pool)
    assert not caplog.records
    with caplog.at_level(logging.INFO, "ward"):
        run(ward.cost, pool)
    assert caplog.record_tuples.count(("ward", logging.INFO, "12 beds")) >= 10


def test_a_traceback_is_the_same_from_a_worker(pool):
    def cost(beds):
        return beds / 0

    def message(workers):
        with pytest.raises(ModelError) as raised:
            select(cost, grid(beds=[1, 2]), KN(delta=1), goal="min", seed=1, workers=workers)
        return str(raised.value).partition("Traceback")[2]

    assert message(pool) == message(0) and "return beds / 0" in message(0)


def test_a_models_own_pool_gets_the_fix(pool):
    script = {"__name__": "__main__", "multiprocessing": multiprocessing}
    exec("def part(x): return x\ndef cost(beds):\n  return multiprocessing.Pool(1).map(part, [1])[0]", script)
    with pytest.raises(ModelError, match="Move that one to a module"):
        run(script["cost"], pool)


def test_a_module_that_starts_workers_as_it_is_imported_is_told_to_guard_that(tmp_path):
    source = """
    import simselect
    def cost(size, rng):
        return size + rng.normal()
    print(file=open("imports", "a"))
    if len(open("imports").read()) < 4:
        simselect.select(cost, simselect.grid(size=[1, 2]), simselect.KN(delta=1), goal="min", workers=1)
    """
    done = process([sys.executable, "-c", "import experiment"], write(tmp_path, experiment_py=source))
    assert 'if __name__ == "__main__"' in done.stderr and len((tmp_path / "imports").read_text()) == 2


def hanging(wait):
    def cost(beds, rng, replication):
        if (beds, replication) == (8, 4):
            wait()
        return rng.normal(beds)

    return cost


def test_an_overdue_replication_is_named_from_a_worker(pool, caplog):
    def stop_when_named(_):
        if caplog.records:
            raise KeyboardInterrupt

    with Pool(1) as one, pytest.raises(KeyboardInterrupt):
        run(hanging(lambda: time.sleep(600)), one, on_event=stop_when_named, max_seconds=60)
    assert "System 'beds=8', replication 4, has run for" in caplog.text and "timeout" in caplog.text


def test_an_overdue_replication_is_named_without_workers(monkeypatch, caplog):
    monkeypatch.setattr(overdue, "LEAST_SECONDS", 0.2)
    run(hanging(lambda: eventually(lambda: "replication 4," in caplog.text)), 0)
    assert "System 'beds=8', replication 4, has run for" in caplog.text
