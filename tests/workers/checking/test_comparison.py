"""Workers give the caller's numbers, or the call says what stands in the way."""

import importlib
import json
import os
import sys
import threading

import numpy as np
import pytest

from simselect import Compare, InputError, Pool, grid, select
from tests.driving import answer, cli, eventually, script, write


@pytest.fixture
def load(tmp_path, monkeypatch, request):
    """Imports source as a module of the user's, with a name that no other test has."""
    name = f"study_{abs(hash(request.node.name))}"

    def imported(source):
        write(tmp_path, **{f"{name}_py": source})
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module(name)

    yield imported
    sys.modules.pop(name, None)


def run(model, workers, systems=None, **options):
    return select(
        model, systems or grid(level=[1, 2]), Compare(replications=4), seed=1, workers=workers, **options
    )


def means(result):
    return [round(system.mean) for system in result.systems]


def assert_as_without_workers(model, pool, expected, systems=None):
    result = run(model, pool, systems)
    assert means(result) == expected
    assert result.warnings == []
    assert answer(result) == answer(run(model, 0, systems))


DATABASE = """
import sqlite3

def connect(margin):
    connection = sqlite3.connect(":memory:", check_same_thread=False)
    connection.execute(f"CREATE TABLE inputs AS SELECT {margin} AS margin")
    return connection

INPUTS = connect(1)

def model(level, rng):
    return INPUTS.execute("SELECT margin FROM inputs").fetchone()[0] * level + rng.normal(0, 0.01)
"""


def test_a_change_that_cannot_be_pickled_stops_the_run_and_stays_with_its_folder(load, pool, tmp_path):
    module = load(DATABASE)
    module.INPUTS = module.connect(-1)
    with pytest.raises(InputError, match=r"\.INPUTS cannot be pickled"):
        run(module.model, pool, run_dir=tmp_path / "run")
    report = json.loads(cli("report", "run", "--json", cwd=tmp_path).stdout)
    assert "did not run the caller's model" in report["warnings"][0]
    assert means(run(module.model, pool, verify=False)) == [1, 2]


def test_a_lone_worker_is_compared_too(load, pool):
    module = load(DATABASE)
    module.INPUTS = module.connect(-1)
    with Pool(1) as one, pytest.raises(InputError, match="do not run the same model"):
        run(module.model, one)


def test_a_change_that_cannot_be_pickled_and_does_not_matter_is_let_through(load, pool):
    module = load(
        """
        import contextlib
        LOCK = None
        def model(level, rng):
            with LOCK or contextlib.nullcontext():
                return level + rng.normal(0, 0.01)
        """
    )
    module.LOCK = threading.Lock()
    assert_as_without_workers(module.model, pool, [1, 2])


def test_a_setting_of_a_library_is_named(load, pool):
    module = load(
        """
        import pandas as pd
        def model(level, rng):
            return pd.get_option("display.precision") * level + rng.normal()
        """
    )
    with module.pd.option_context("display.precision", 2), pytest.raises(InputError, match="uses pandas"):
        run(module.model, pool)


def test_a_copy_that_loses_its_registry_is_named(load, pool):
    module = load(
        """
        import pint
        UNITS = pint.UnitRegistry()
        ROUTE = 12 * UNITS.kilometre
        def model(level, rng):
            return (ROUTE + level * UNITS.mile).magnitude + rng.normal()
        """
    )
    module.ROUTE = 20 * module.UNITS.kilometre
    with pytest.raises(InputError, match=r"\.ROUTE was changed and sent"):
        run(module.model, pool)


def test_a_value_assigned_over_a_private_one_is_sent_and_other_private_ones_are_not(load, pool):
    module = load(
        """
        import ctypes, tempfile
        DATA = tempfile.mkdtemp()
        MEMORY = ctypes.create_string_buffer(8)
        HANDLE = ctypes.addressof(MEMORY)
        def model(level, rng):
            ctypes.memset(HANDLE, 0, 8)
            return (100 if DATA == "surge" else 0) + level + rng.normal(0, 0.01)
        """
    )
    assert_as_without_workers(module.model, pool, [1, 2])
    module.DATA = "surge"
    assert_as_without_workers(module.model, pool, [101, 102])


def test_a_module_that_was_edited_and_not_reloaded_runs_as_it_was_loaded(load, pool, tmp_path):
    source = "WAGE = {}\ndef model(level, rng):\n    return {} * level - WAGE + rng.normal(0, 0.01)\n"
    module = load(source.format(2, 10))
    write(tmp_path, **{f"{module.__name__}_py": source.format(4, 40)})
    assert_as_without_workers(module.model, pool, [8, 18])


def test_a_change_past_a_large_global_is_sent(load, pool):
    module = load(
        """
        ARCHIVE = [[day] for day in range(300_000)]
        class Settings:
            rate = 1
        ZONES = {"north": {"settings": [Settings]}}
        def model(level, rng):
            return ARCHIVE[level][0] * ZONES["north"]["settings"][0].rate + rng.normal(0, 0.01)
        """
    )
    module.Settings.rate = 5
    module.ARCHIVE[2][0] = 3
    assert_as_without_workers(module.model, pool, [5, 15])


def test_a_parameter_from_a_large_list_keeps_its_identity(load, pool):
    module = load(
        """
        class Site:
            def __init__(self):
                self.neighbours = []
        SITES = [Site() for _ in range(3000)]
        def model(depot, rng):
            return SITES.index(depot) + rng.normal(0, 0.01)
        """
    )
    systems = {"near": {"depot": module.SITES[3]}, "far": {"depot": module.SITES[2500]}}
    assert_as_without_workers(module.model, pool, [3, 2500], systems)


def test_objects_that_were_one_and_are_now_two_are_two_on_a_worker(load, pool):
    module = load(
        """
        WEEKDAY = WEEKEND = {"rate": 1}
        BOTH = (WEEKDAY, WEEKEND)
        def model(level, rng):
            rates = 10 * WEEKDAY["rate"] + 100 * WEEKEND["rate"]
            return level + rates + 1000 * (BOTH[0] is WEEKEND) + rng.normal(0, 0.01)
        """
    )
    module.WEEKDAY = {"rate": 2}
    assert_as_without_workers(module.model, pool, [1121, 1122])


WARDS = """
import simselect

def model(level, rng):
    wards = {f"ward {'x' * size}" for size in range(30)}
    return level + sum(len(ward) * rng.exponential() for ward in wards)

for verify in (True, False):
    result = simselect.select(
        model, simselect.grid(level=range(8)), simselect.Compare(replications=200), seed=1, workers=2, verify=verify
    )
    print(result.warnings)
"""


def test_the_order_of_a_set_is_not_called_a_leak(tmp_path):
    compared, uncompared = script(tmp_path, WARDS, env={"PYTHONHASHSEED": "random"}).stdout.splitlines()
    assert "uses a set" in compared
    assert "changes another's output" not in compared + uncompared


def test_a_model_that_does_not_repeat_is_not_called_another_model(pool):
    for model in (
        lambda level: np.random.default_rng().normal(),
        lambda level: np.random.default_rng().integers(9),
    ):
        warnings = " ".join(run(model, pool).warnings)
        assert "does not repeat" in warnings


def test_the_fork_leaves_the_callers_open_files_and_no_process(load, pool, tmp_path):
    module = load(
        f"""
        import os
        TRACE = open({str(tmp_path / "trace")!r}, "a")
        def model(level, rng):
            TRACE.write(".")
            TRACE.flush()
            open({str(tmp_path)!r} + f"/{{os.getpid()}}.pid", "w").close()
            return level + rng.normal(0, 0.01)
        """
    )
    module.TRACE.write("header")  # It stays in the buffer, which a fork has a copy of.
    run(module.model, pool)
    module.TRACE.close()
    assert (tmp_path / "trace").read_text().count("header") == 1
    actors = {worker.actor.__ray_call__.remote(lambda _: os.getpid()) for worker in pool._supervisor.ready}
    forks = {int(path.stem) for path in tmp_path.glob("*.pid")} - set(sys.modules["ray"].get(list(actors)))
    assert forks
    eventually(lambda: not any(os.path.exists(f"/proc/{pid}/cwd") for pid in forks), seconds=10)


def test_a_model_that_hangs_in_a_fork_runs_with_a_notice(load, pool, caplog):
    module = load(
        """
        from concurrent.futures import ThreadPoolExecutor
        THREAD = ThreadPoolExecutor(1)
        THREAD.submit(int).result()
        def model(level, rng):
            return THREAD.submit(float, level).result() + rng.normal(0, 0.01)
        """
    )
    result = run(module.model, pool)
    assert means(result) == [1, 2]
    assert "hangs in a fork" in caplog.text


# Each change bears only on level 7, which is not among the systems that are compared.
UNSEEN_CHANGES = {
    "a global that the model also assigns": (
        "VALUE = None\ndef value():\n    global VALUE\n    VALUE = VALUE or [1]\n    return VALUE[0]",
        "VALUE = [50]",
    ),
    "a large number": ("CAP = 10**8\ndef value(): return CAP // 10**8", "CAP = 5 * 10**9"),
    "a large set": (
        "NAMES = {str(n) for n in range(2000)}\ndef value(): return len(NAMES) - 1951",
        "NAMES.add('new')",
    ),
    "a table that is drawn at import": (
        "import random\nTABLE = [random.randrange(10**6) for _ in range(9)]\ndef value(): return TABLE[3]",
        "TABLE[3] = 50",
    ),
    "under a metaclass": (
        "import typing\nclass Rule(typing.Protocol): ...\nclass Own(Rule): rate = 1\ndef value(): return Own.rate",
        "Own.rate = 50",
    ),
    "a member of an enum": (
        "import enum\nclass Ward(enum.Enum):\n    A = 1\nWard.A.beds = 1\ndef value(): return Ward.A.beds",
        "Ward.A.beds = 50",
    ),
    "a mapping's default": (
        "import collections\nRATES = collections.defaultdict(lambda: 1)\ndef value(): return RATES['a']",
        "RATES.default_factory = lambda: 50",
    ),
}


@pytest.mark.parametrize("case", UNSEEN_CHANGES)
def test_a_change_that_the_comparison_would_not_see_is_sent(case, load, pool):
    source, change = UNSEEN_CHANGES[case]
    module = load(
        source + "\ndef model(level, rng): return (value() if level == 7 else 0) + rng.normal(0, 0.01)"
    )
    exec(change, vars(module))
    assert_as_without_workers(module.model, pool, [0] * 7 + [50] + [0] * 12, grid(level=range(20)))


def test_a_model_that_counts_its_own_log_records_runs_in_the_fork(load, pool):
    module = load(
        """
        import logging
        class Counter(logging.Handler):
            count = 0
            def emit(self, record):
                self.count += 1
        LOG, COUNTER = logging.Logger("arrivals"), Counter()
        LOG.addHandler(COUNTER)
        def model(level, rng):
            COUNTER.count = 0
            for _ in range(level):
                LOG.warning("arrival")
            return COUNTER.count + rng.normal(0, 0.01)
        """
    )
    assert_as_without_workers(module.model, pool, [1, 2])
