"""The caller's value wins, unless it is shown to belong to the caller's process."""

import os
import random
import tempfile
import uuid
from pathlib import Path

import pytest
from scipy import stats

from simselect import Pool
from tests.workers.checking.calls import LEVELS, MANY_LEVELS, assert_as_in_a_plain_loop, run
from tests.workers.plain_loop import REPLICATIONS
from workers.shipping.forms import ThisProcess
from workers.shipping.private_values import Imports, is_private, sighting_of

# Two workers that shared the file would read each other's numbers.
THROUGH_A_FILE = """
import datetime, os, random, secrets, tempfile, time, uuid
{made}
def model(level, rng):
    with open({path}, "w") as deck:
        deck.write(repr(level + rng.normal()))
    time.sleep(0.005)
    with open({path}) as deck:
        return float(deck.read() or 0)
"""
SCRATCH_FILES = {
    "the process's id": "f'deck-{os.getpid()}.txt'",
    "the clock": "f'deck-{time.time_ns()}.txt'",
    "a random number": "f'deck-{random.Random().randrange(10**9)}.txt'",
    "a uuid": "f'{uuid.uuid4()}.txt'",
    "a token": "f'deck-{secrets.token_hex(8)}.txt'",
    "a temporary folder": "os.path.join(tempfile.mkdtemp(dir='.'), 'deck.txt')",
}


@pytest.mark.parametrize("named_by", SCRATCH_FILES)
def test_each_worker_keeps_the_scratch_file_that_its_import_named(named_by, load, pool):
    module = load(THROUGH_A_FILE.format(made=f"DECK = {SCRATCH_FILES[named_by]}", path="DECK"))
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS)


STAMPED_FOLDER = "FOLDER = datetime.datetime.now().strftime('out/%Y%m%d-%H%M%S-%f'); os.makedirs(FOLDER)"


def test_each_worker_keeps_a_folder_that_is_named_by_the_time_and_a_notice_says_so(load, pool):
    module = load(THROUGH_A_FILE.format(made=STAMPED_FOLDER, path="FOLDER + '/deck.txt'"))
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS, notice="FOLDER is named anew")


SAVES_EACH = """
import datetime, os
{made}
def model(level, replication, rng):
    open(f"{{FOLDER}}/{{level}}-{{replication}}", "w").close()
    return level + rng.normal()
"""


def test_a_folder_that_the_user_has_chosen_gets_all_the_output(load, pool):
    module = load(SAVES_EACH.format(made=STAMPED_FOLDER))
    module.FOLDER = "figures"
    os.mkdir("figures")
    assert run(module.model, pool).warnings == []
    assert len(os.listdir("figures")) == len(LEVELS) * REPLICATIONS


def test_a_folder_that_is_named_by_the_second_is_the_whole_runs(load, pool):
    made = "FOLDER = datetime.datetime.now().strftime('%Y%m%d-%H%M%S'); os.makedirs(FOLDER, exist_ok=True)"
    module = load(SAVES_EACH.format(made=made + "; import time; time.sleep(1)"))
    assert run(module.model, pool).warnings == []
    assert len(os.listdir(module.FOLDER)) == len(LEVELS) * REPLICATIONS


HANDLES = {
    "a descriptor": """
        import os, tempfile
        DESCRIPTOR, PATH = tempfile.mkstemp(dir=".")
        def model(level, rng):
            os.pwrite(DESCRIPTOR, repr(level + rng.normal()).ljust(30).encode(), 0)
            with open(PATH) as file:
                return float(file.read())
    """,
    "shared memory": """
        import atexit, time
        from multiprocessing import shared_memory
        SLOT = shared_memory.SharedMemory(create=True, size=1)
        atexit.register(SLOT.unlink)
        def model(level, rng):
            SLOT.buf[0] = level
            time.sleep(0.005)
            return SLOT.buf[0] + rng.normal()
    """,
    "a pointer that is made on first use, behind a flag": """
        import ctypes
        LIBC = ctypes.CDLL(None)
        LIBC.malloc.restype = ctypes.c_void_p
        ARENA, IS_READY = 0, False
        def model(level, rng):
            global ARENA, IS_READY
            if not IS_READY:
                ARENA = LIBC.malloc(3_000_000)
                IS_READY = True
            ctypes.memset(ARENA, level, 3_000_000)
            return ctypes.string_at(ARENA, 1)[0] + rng.normal()
    """,
}


@pytest.mark.parametrize("handle", HANDLES)
def test_each_worker_keeps_its_own_handle_after_a_trial_run(handle, load, pool):
    module = load(HANDLES[handle])
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS)


def test_a_setting_is_sent_though_a_connection_stays_in_the_same_dict(load, pool):
    module = load(
        """
        import sqlite3
        SETTINGS = {"fare": 1}
        def model(level, rng):
            sums = SETTINGS.setdefault("sums", sqlite3.connect(":memory:"))
            return sums.execute("select ? * ?", [level, SETTINGS["fare"]]).fetchone()[0] + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    module.SETTINGS["fare"] = 7
    assert_as_in_a_plain_loop(module.model, pool, [7, 14])


INPUT_FOLDER = """
import pathlib, tempfile
INPUTS = tempfile.mkdtemp(dir=".")
pathlib.Path(INPUTS, "fare").write_text("1")
def model(level, rng):
    return level * int(pathlib.Path(INPUTS, "fare").read_text()) + rng.normal(0, 0.01)
"""


def test_a_temporary_folder_that_the_user_has_filled_is_sent_once_the_comparison_asks_for_it(load, pool):
    module = load(INPUT_FOLDER)
    module.INPUTS = tempfile.mkdtemp(dir=".")
    Path(module.INPUTS, "fare").write_text("7")
    assert_as_in_a_plain_loop(module.model, pool, [7, 14])


def test_a_lone_worker_gets_the_callers_value_too(load, pool):
    module = load(INPUT_FOLDER)
    Path(module.INPUTS, "fare").write_text("7")
    with Pool(1) as one:
        assert_as_in_a_plain_loop(module.model, one, [7, 14])


def test_a_default_that_the_model_makes_on_first_use_gives_way_to_the_users_value(load, pool):
    module = load(
        """
        from scipy import stats
        DELAY = None
        def model(level, rng):
            global DELAY
            DELAY = DELAY or stats.norm(5, 0.01)
            return DELAY.rvs(random_state=rng) if level == 2 else rng.normal(0, 0.01)
        """
    )
    module.DELAY = stats.norm(40, 0.01)
    assert_as_in_a_plain_loop(module.model, pool, [0, 40] + [0] * 10, MANY_LEVELS)


def test_a_seed_that_the_import_draws_is_the_callers(load, pool):
    module = load(
        """
        import random
        SCENARIO = random.SystemRandom().randrange(10**9)
        def model(level, rng):
            return random.Random(SCENARIO).random() * level + rng.normal()
        """
    )
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS)


def test_one_changed_cell_among_large_tables_is_sent(load, pool):
    module = load(
        """
        import numpy as np, pandas as pd
        TRIPS = pd.DataFrame({"miles": np.ones(200_000), "kind": ["van", "bike"] * 100_000})
        STOPS = {f"stop {n}": {"lines": {"night", f"line {n % 7}"}} for n in range(10_000)}
        def model(level, rng):
            return level * TRIPS["miles"].iloc[3] + len(STOPS["stop 3"]["lines"]) + rng.normal(0, 0.01)
        """
    )
    module.TRIPS.loc[3, "miles"] = 30.0
    assert_as_in_a_plain_loop(module.model, pool, [32, 62])


TAGS = {
    "a random number": ("random.Random().randrange(10**9)", "{TAG}"),
    "the clock": ("time.time_ns()", "{TAG}"),
    "a datetime": ("datetime.datetime.now()", "{TAG:%H%M%S-%f}"),
}


with_and_without_a_comparison = pytest.mark.parametrize("options", [{}, {"max_seconds": 100}])


@with_and_without_a_comparison
@pytest.mark.parametrize("tag", TAGS)
def test_each_worker_keeps_a_tag_that_the_model_only_puts_in_a_name(tag, options, load, pool):
    made, field = TAGS[tag]
    module = load(THROUGH_A_FILE.format(made=f"TAG = {made}", path=f"f'deck-{field}.txt'"))
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS, **options)


@with_and_without_a_comparison
@pytest.mark.parametrize("hour", ["int(f'{NOW:%H}')", "int(open(f'demand-{NOW:%H}.csv').read())"])
def test_a_time_that_the_caller_moved_is_sent(hour, options, load, pool):
    for one in range(24):
        Path(f"demand-{one:02}.csv").write_text(str(one))
    module = load(
        f"""
        import datetime
        NOW = datetime.datetime.now()
        def model(level, rng):
            return level * {hour} + rng.normal()
        """
    )
    module.NOW = module.NOW.replace(hour=(module.NOW.hour + 12) % 24)
    assert_as_in_a_plain_loop(module.model, pool, **options)


@with_and_without_a_comparison
@pytest.mark.parametrize("scenario", ["random.Random(SEED)", "random.Random(f'demand {SEED}')"])
def test_a_drawn_number_that_bears_on_the_output_is_the_callers(scenario, options, load, pool):
    module = load(
        f"""
        import random
        SEED = random.Random().randrange(10**9)
        def model(level, rng):
            name = f"deck-{{SEED}}.txt"
            return level * {scenario}.random() + rng.normal()
        """
    )
    assert_as_in_a_plain_loop(module.model, pool, **options)


def test_each_worker_keeps_a_long_text_that_names_its_scratch_file(load, pool):
    made = "DECK = f'deck-{os.getpid()}.txt'; SCRIPT = '# as by default\\n' * 200 + DECK"
    module = load(THROUGH_A_FILE.format(made=made, path="SCRIPT.split()[-1]"))
    assert_as_in_a_plain_loop(module.model, pool, systems=MANY_LEVELS)


@pytest.mark.parametrize("name", ["{0}.txt", "deck-{0}", "deck_{0.hex}.txt", "run-1042-{0.hex:.8}.txt"])
def test_a_drawn_name_is_kept_whatever_was_drawn(name):
    rng, process, place = random.Random(1), ThisProcess(), ("model", "DECK")
    for _ in range(500):
        callers, *theirs = (name.format(uuid.UUID(int=rng.getrandbits(128))) for _ in range(3))
        sightings = [sighting_of(place, one, process, Imports([], are_apart=False)) for one in theirs]
        assert is_private(place, callers, sightings, process, is_tag=False), (callers, theirs)
