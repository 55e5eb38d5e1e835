"""Workers give the caller's numbers, or the call says what stands in the way."""

import os
import threading

import numpy as np
import pytest

from simselect import InputError, Pool
from tests.driving import script, write
from tests.workers.checking.calls import MANY_LEVELS, assert_as_in_a_plain_loop, means, run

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


@pytest.mark.parametrize(
    "change", ["INPUTS = connect(-1)", "INPUTS.execute('UPDATE inputs SET margin = -1')"]
)
def test_a_change_that_cannot_be_pickled_stops_the_call_and_is_named(change, load, pool):
    module = load(DATABASE)
    exec(change, vars(module))
    with pytest.raises(InputError, match="INPUTS cannot be pickled"):
        run(module.model, pool)
    assert means(run(module.model, pool, verify=False)) == [1, 2]


def test_a_refused_call_leaves_its_folder_fit_for_the_mended_model(load, pool, tmp_path):
    module = load(DATABASE)
    module.INPUTS.execute("UPDATE inputs SET margin = -1")
    with pytest.raises(InputError, match="do not run the same model"):
        run(module.model, pool, run_dir=tmp_path / "run")
    result = run(module.model, 0, run_dir=tmp_path / "run")
    assert means(result) == [-1, -2]
    assert result.warnings == []


LAZY_DATABASE = DATABASE.replace("INPUTS = connect(1)", "INPUTS = None").replace(
    "    return INPUTS", "    global INPUTS\n    INPUTS = INPUTS or connect(1)\n    return INPUTS"
)


def test_a_connection_that_was_set_before_the_model_made_its_own_is_named(load, pool):
    module = load(LAZY_DATABASE)
    module.INPUTS = module.connect(5)
    with pytest.raises(InputError, match="INPUTS cannot be pickled"):
        run(module.model, pool)


CALLS = """
import os, sqlite3
INPUTS = None
CALLERS = []
def model(level, rng):
    CALLERS.append(os.getpid())
    return level + (5 if INPUTS else 0) + rng.normal(0, 0.01)
"""


def test_a_model_with_no_blind_spot_never_runs_in_the_caller(load, pool):
    module = load(CALLS)
    run(module.model, pool)
    assert module.CALLERS == []


@pytest.mark.parametrize("options", [{"verify": False}, {"max_seconds": 100}])
def test_a_call_that_may_run_nothing_in_the_caller_names_the_change_that_was_not_sent(options, load, pool):
    module = load(CALLS)
    module.INPUTS = module.sqlite3.connect(":memory:")
    (warning,) = run(module.model, pool, **options).warnings
    assert "INPUTS was changed after the import" in warning
    assert module.CALLERS == []


@pytest.mark.parametrize(
    "options", [{"timeout": 100}, {"own_folder": True}, {"ray_actor_options": {"memory": 2**20}}]
)
def test_a_pool_that_sets_its_workers_apart_runs_nothing_in_the_caller(options, load, pool):
    module = load(CALLS)
    module.INPUTS = module.sqlite3.connect(":memory:")
    with Pool(1, **options) as apart:
        (warning,) = run(module.model, apart).warnings
    assert "INPUTS was changed after the import" in warning
    assert module.CALLERS == []


def test_an_attribute_named_remote_leaves_the_comparison_on(load, pool):
    module = load(
        DATABASE + "\nimport types\nSTAFF = types.SimpleNamespace(remote=1)\n"
        "def at_home(level, rng): return STAFF.remote * model(level, rng)"
    )
    module.INPUTS = module.connect(-1)
    with pytest.raises(InputError, match="INPUTS cannot be pickled"):
        run(module.at_home, pool)


def test_a_model_that_uses_ray_itself_never_runs_in_the_caller(load, pool):
    module = load(CALLS + "\nimport ray\ndef on_ray(level, rng): return ray.get(ray.put(model(level, rng)))")
    module.INPUTS = module.sqlite3.connect(":memory:")
    (warning,) = run(module.on_ray, pool).warnings
    assert "INPUTS was changed after the import" in warning
    assert module.CALLERS == []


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
    assert_as_in_a_plain_loop(module.model, pool, [1, 2])


CACHES = {"functools": "functools.cache", "numba": "numba.njit"}
PRICES = """
import {library}
RATE = 1

@{decorator}
def price():
    return 10 * RATE

def model(level, rng):
    return level * price() + rng.normal(0, 0.01)
"""


@pytest.mark.parametrize("library", CACHES)
def test_a_cache_that_was_filled_after_a_change_is_let_through(library, load, pool):
    module = load(PRICES.format(library=library, decorator=CACHES[library]))
    module.RATE = 3
    module.price()
    assert_as_in_a_plain_loop(module.model, pool, [30, 60])


@pytest.mark.parametrize("library", CACHES)
def test_a_cache_that_was_filled_before_a_change_is_named(library, load, pool):
    module = load(PRICES.format(library=library, decorator=CACHES[library]))
    module.price()
    module.RATE = 3
    result = run(module.model, pool)
    assert means(result) == [30, 60]
    assert "price has a cache here" in result.warnings[0]


def test_a_cache_on_the_workers_does_not_outlive_a_change(load, pool):
    module = load(PRICES.format(library="functools", decorator="functools.cache"))
    assert means(run(module.model, pool)) == [10, 20]
    module.RATE = 3
    assert_as_in_a_plain_loop(module.model, pool, [30, 60])


def test_a_function_that_the_workers_compiled_before_a_change_is_named(load, pool):
    module = load(PRICES.format(library="numba", decorator="numba.njit"))
    assert means(run(module.model, pool)) == [10, 20]
    module.RATE = 3
    with pytest.raises(InputError, match="price was compiled on the workers"):
        run(module.model, pool)


COMPILES_ONCE = """
import os, time
def compiles_once(level, rng):
    time.sleep(0.002)
    if level == {level} and not os.path.exists("compiling"):
        open("compiling", "w").close()
        price()
        open("compiled", "w").close()
    while os.path.exists("compiling") and not os.path.exists("compiled"):
        time.sleep(0.01)  # A worker that the others outran would be replaced.
    return level + rng.normal()
"""


@pytest.mark.parametrize("level", [1, 2, 3, 12])
def test_a_function_that_only_one_worker_compiled_is_named(level, load, pool):
    module = load(PRICES.format(library="numba", decorator="numba.njit") + COMPILES_ONCE.format(level=level))
    run(module.compiles_once, pool, MANY_LEVELS)
    module.RATE = 3
    with pytest.raises(InputError, match="price was compiled on the workers"):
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
    assert_as_in_a_plain_loop(module.model, pool, [1, 2])
    module.DATA = "surge"
    assert_as_in_a_plain_loop(module.model, pool, [101, 102])


def test_a_module_that_was_edited_and_not_reloaded_runs_as_it_was_loaded(load, pool, tmp_path):
    source = "WAGE = {}\ndef model(level, rng):\n    return {} * level - WAGE + rng.normal(0, 0.01)\n"
    module = load(source.format(2, 10))
    write(tmp_path, **{f"{module.__name__}_py": source.format(4, 40)})
    assert_as_in_a_plain_loop(module.model, pool, [8, 18])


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
    assert_as_in_a_plain_loop(module.model, pool, [5, 15])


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
    assert_as_in_a_plain_loop(module.model, pool, [3, 2500], systems)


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
    assert_as_in_a_plain_loop(module.model, pool, [1121, 1122])


WARDS = """
import simselect

def model(level, rng):
    wards = {f"ward {'x' * size}" for size in range(30)}
    return level + sum(len(ward) * rng.exponential() for ward in wards)

systems = simselect.grid(level=range(8))
with simselect.Pool(2) as pool:
    # Both workers must be up, or one could run all of so small a call.
    simselect.select(model, systems, simselect.Compare(replications=5000), seed=1, workers=pool)
    for verify in (True, False):
        compare = simselect.Compare(replications=200)
        result = simselect.select(model, systems, compare, seed=1, workers=pool, verify=verify)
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
    systems = {str(level): {"level": level} for level in range(20)}
    assert_as_in_a_plain_loop(module.model, pool, [0] * 7 + [50] + [0] * 12, systems)


def test_a_model_that_counts_its_own_log_records_gets_the_same_count_on_a_worker(load, pool):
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
    assert_as_in_a_plain_loop(module.model, pool, [1, 2])


# Each is a module whose `rate()` gives 5 once the change is made, and the words that name the cause.
HIDDEN_CHANGES = {
    "an object in a cache": (
        "@functools.cache\ndef settings(): return {'rate': 1}\ndef rate(): return settings()['rate']",
        "settings()['rate'] = 5",
        "settings has a cache here",
    ),
    "an overload": (
        "@functools.singledispatch\ndef fare(zone): return 1\ndef rate(): return fare(2)",
        "fare.register(int, lambda zone: 5)",
        "fare has ties",
    ),
    "a table by id": (
        "BUS = []\nFARES = {id(BUS): 1}\ndef rate(): return FARES.get(id(BUS), 0)",
        "FARES[id(BUS)] = 5",
        "FARES has ties",
    ),
    "a large list whose items are held elsewhere too": (
        "STOPS = [[] for _ in range(1500)]\nLINE = STOPS[:]\ndef rate(): return 5 if LINE[0] is STOPS[0] else 1",
        "STOPS.append([])",
        "STOPS has ties",
    ),
}


@pytest.mark.parametrize("case", HIDDEN_CHANGES)
def test_a_change_that_sending_would_lose_stops_the_call_and_is_named(case, load, pool):
    source, change, cause = HIDDEN_CHANGES[case]
    module = load(f"import functools\n{source}\ndef model(level, rng): return level * rate() + rng.normal()")
    exec(change, vars(module))
    assert module.rate() == 5
    with pytest.raises(InputError, match=cause):
        run(module.model, pool)


def test_the_comparison_leaves_the_caller_in_its_folder(load, pool):
    module = load(
        """
        import os
        SCRATCH = os.path.abspath(f"scratch-{os.getpid()}")
        os.mkdir(SCRATCH)
        def model(level, rng):
            os.chdir(SCRATCH)
            open("visited", "w").close()
            return level + rng.normal()
        """
    )
    folder = os.getcwd()
    run(module.model, pool)
    assert os.listdir(module.SCRATCH) == ["visited"]
    assert os.getcwd() == folder
