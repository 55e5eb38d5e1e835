"""A call on workers leaves the user's files, databases, threads and child processes as a plain loop would."""

import contextlib
import gzip
import os
import socketserver
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest

from simselect import Pool
from tests.driving import eventually, write
from tests.workers.checking.calls import MANY_LEVELS, assert_as_in_a_plain_loop, notices, run
from tests.workers.plain_loop import REPLICATIONS

EVERY_REPLICATION = {f"{system['level']},{j}" for system in MANY_LEVELS.values() for j in range(REPLICATIONS)}


def test_a_database_with_a_write_ahead_log_stays_whole(load, pool):
    module = load(
        """
        import sqlite3
        TRIPS = sqlite3.connect("trips.db", timeout=60, isolation_level=None)
        TRIPS.execute("pragma journal_mode = wal")
        TRIPS.execute("create table if not exists trips (level, replication)")
        def model(level, replication, rng):
            TRIPS.execute("insert into trips values (?, ?)", [level, replication])
            return level + rng.normal()
        """
    )
    module.TRIPS.executemany("insert into trips values (0, ?)", [[n] for n in range(2000)])
    assert run(module.model, pool, MANY_LEVELS).warnings == []
    module.TRIPS.close()
    with contextlib.closing(sqlite3.connect("trips.db")) as trips:
        assert trips.execute("pragma integrity_check").fetchall() == [("ok",)]
        assert trips.execute("select count(*) from trips where level = 0").fetchone() == (2000,)
        rows = trips.execute("select level || ',' || replication from trips where level > 0").fetchall()
    assert {row for (row,) in rows} == EVERY_REPLICATION


def test_the_comparison_runs_two_replications_in_the_caller(load, pool):
    module = load(
        """
        import os, sqlite3
        CALLS = sqlite3.connect("calls.db", timeout=60, isolation_level=None)
        CALLS.execute("create table if not exists calls (process, level, replication)")
        def model(level, replication, rng):
            CALLS.execute("insert into calls values (?, ?, ?)", [os.getpid(), level, replication])
            return level + rng.normal()
        """
    )
    assert run(module.model, pool, MANY_LEVELS).warnings == []
    here = module.CALLS.execute("select level, replication from calls where process = ?", [os.getpid()])
    assert here.fetchall() in ([(1, 0), (12, 0)], [(1, 0)])  # A slow first one is enough.


def test_a_connection_that_a_trial_run_opened_stays_behind(load, pool):
    module = load(
        """
        import sqlite3
        class Till:
            connection = None
            def total(self, amount):
                self.connection = self.connection or sqlite3.connect(":memory:")
                return self.connection.execute("select 2 * ?", [amount]).fetchone()[0]
        TILL = Till()
        def model(level, rng):
            return TILL.total(level) + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, [2, 4])


def test_a_log_that_is_opened_to_be_overwritten_keeps_its_lines(tmp_path):
    """In a process of its own, since pytest has set up logging in this one."""
    model = """
        import logging
        logging.basicConfig(filename="yard.log", filemode="w", format="%(message)s")
        CRANES = 1
        def model(level, rng):
            return CRANES * level + rng.normal()
    """
    script = """
        import logging, simselect, yard
        logging.warning("before")
        yard.CRANES = 2
        simselect.select(yard.model, simselect.grid(level=[1, 2]), simselect.Compare(replications=4), workers=1)
        logging.warning("after")
    """
    write(tmp_path, yard_py=model, script_py=script)
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=120)
    assert (tmp_path / "yard.log").read_text() == "before\nafter\n"


def test_own_folder_keeps_a_module_that_clears_its_output_away_from_the_users(load, pool):
    module = load(
        """
        import os, shutil
        shutil.rmtree("results", ignore_errors=True)
        os.mkdir("results")
        DECK, CRANES = os.path.abspath("deck.txt"), 1
        def model(level, rng):
            with open(DECK, "w") as deck:
                deck.write(repr(CRANES * level + rng.normal(0, 0.01)))
            with open("deck.txt") as deck:
                return float(deck.read())
        """
    )
    Path("results/pilot.txt").write_text("kept")
    module.CRANES = 3
    with Pool(2, own_folder=True) as apart:
        assert_as_in_a_plain_loop(module.model, apart, [3, 6])
    assert Path("results/pilot.txt").read_text() == "kept"


def test_a_killed_call_with_own_folder_leaves_no_copy_behind(tmp_path):
    source = """
        import os, pathlib, sys, tempfile, time, simselect
        started = pathlib.Path(sys.argv[1])
        def model(level, rng):
            (started / str(os.getpid())).write_text(os.getcwd())
            time.sleep(100)
        with simselect.Pool(1, own_folder=True) as pool:
            simselect.select(model, simselect.grid(level=[1, 2]), simselect.Compare(replications=4), workers=pool)
    """
    started = write(tmp_path / "started")
    study = write(tmp_path / "study", script_py=source)
    with subprocess.Popen([sys.executable, "script.py", started], cwd=study) as caller:
        try:
            eventually(lambda: any(path.read_text() for path in started.iterdir()))
        finally:
            caller.kill()
    copies = [Path(path.read_text()) for path in started.iterdir()]
    assert study not in copies
    eventually(lambda: not any(copy.exists() for copy in copies))


def test_a_table_that_the_model_makes_on_first_use_is_never_read_half_made(load, pool):
    module = load(
        """
        import os, sqlite3, time
        SUMS = sqlite3.connect(":memory:")
        def model(level, rng):
            if not os.path.exists("depths.txt"):
                with open("depths.txt", "w", buffering=1) as file:
                    for depth in range(21):
                        print(depth, file=file)
                        time.sleep(0.1)
            with open("depths.txt") as file:
                return SUMS.execute("select ?", [level * sum(map(int, file))]).fetchone()[0] + rng.normal(0, 0.01)
        """
    )
    assert_as_in_a_plain_loop(module.model, pool, [210, 420])


HELPER = """
import subprocess, sys
DOUBLES = "import sys\\nfor line in sys.stdin: print(2 * int(line))"
COMMAND = [sys.executable, "-u", "-c", DOUBLES]
HELPER = subprocess.Popen(COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
with open("helpers.txt", "a") as file:
    print(HELPER.pid, file=file)
FARE = 1
def model(level, rng):
    print(level, file=HELPER.stdin, flush=True)
    return FARE * int(HELPER.stdout.readline()) + rng.normal(0, 0.01)
"""


def is_running(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def test_each_process_has_its_own_helper_and_the_workers_helpers_end_with_them(load, pool):
    module = load(HELPER)
    module.FARE = 5
    with module.HELPER:
        with Pool(2) as two:
            assert_as_in_a_plain_loop(module.model, two, [10, 20])
        others = set(map(int, Path("helpers.txt").read_text().split())) - {module.HELPER.pid}
        assert 1 <= len(others) <= 2
        eventually(lambda: not any(map(is_running, others)))
        assert is_running(module.HELPER.pid)


class Doubles(socketserver.StreamRequestHandler):
    def handle(self):
        for line in self.rfile:
            self.wfile.write(b"%d\n" % (2 * int(line)))


def test_a_model_that_copes_with_a_lost_connection_never_loses_it(load, pool):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Doubles) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        module = load(
            f"""
            import socket
            QUOTES = socket.create_connection({server.server_address})
            def model(level, rng):
                try:
                    QUOTES.sendall(b"%d\\n" % level)
                    return int(QUOTES.recv(100)) + rng.normal(0, 0.01)
                except OSError:
                    return 99 + rng.normal(0, 0.01)
            """
        )
        assert_as_in_a_plain_loop(module.model, pool, [2, 4])
        server.shutdown()


def test_a_thread_pool_that_has_been_used_goes_on_working(load, pool):
    module = load(
        """
        from concurrent.futures import ThreadPoolExecutor
        THREAD = ThreadPoolExecutor(1)
        def model(level, rng):
            return THREAD.submit(float, level).result() + rng.normal(0, 0.01)
        """
    )
    run(module.model, 0)
    assert_as_in_a_plain_loop(module.model, pool, [1, 2])


@pytest.mark.parametrize("beside", ["None", "sqlite3.connect(':memory:')"])
def test_a_sum_whose_rounding_depends_on_the_threads_is_not_accused(beside, load, pool):
    module = load(
        f"""
        import numba, numpy as np, sqlite3
        INPUTS = {beside}
        @numba.njit(parallel=True)
        def total(weights):
            found = np.float32(0)
            for at in numba.prange(weights.size):
                found += weights[at]
            return found
        def model(level, rng):
            assert INPUTS is not False
            return level * total(rng.random(500_000, dtype=np.float32)) / 250_000
        """
    )
    result = run(module.model, pool)
    assert [round(system.mean, 1) for system in result.systems] == [1, 2]
    assert result.warnings == []


# Rows that a model writes to a file that stays open.

OPEN_FILES = {
    "a file": ("TRACE = open('trace.csv', 'a')", "TRACE.write(f'{level},{replication}\\n')"),
    "a csv writer": (
        "import csv; TRACE = csv.writer(open('trace.csv', 'a', newline=''))",
        "TRACE.writerow([level, replication])",
    ),
    "a file that is opened on first use": (
        "FILES = []",
        "FILES or FILES.append(open('trace.csv', 'a')); print(level, replication, sep=',', file=FILES[0])",
    ),
}


def writing(opened, written):
    return f"{opened}\ndef model(level, replication, rng):\n    {written}\n    return level + rng.normal()\n"


@pytest.mark.parametrize("case", OPEN_FILES)
def test_rows_in_an_open_file_are_there_when_the_call_ends(case, load, pool):
    module = load(writing(*OPEN_FILES[case]))
    assert run(module.model, pool, MANY_LEVELS).warnings == []
    assert set(Path("trace.csv").read_text().split()) == EVERY_REPLICATION


def test_a_compressed_file_is_whole_when_the_pool_has_closed(load, pool):
    opened = "import gzip, os; TRACE = gzip.open(f'trace-{os.getpid()}.gz', 'wt')"
    module = load(writing(opened, "TRACE.write(f'{level},{replication}\\n')"))
    with Pool(2) as two:
        run(module.model, two, MANY_LEVELS)
    module.TRACE.close()
    rows = b"".join(gzip.decompress(path.read_bytes()) for path in Path().glob("*.gz"))
    assert set(rows.decode().split()) == EVERY_REPLICATION


def test_what_the_caller_has_yet_to_flush_is_written_once(load, pool):
    module = load(writing(*OPEN_FILES["a file"]))
    module.TRACE.write("heading\n")
    run(module.model, pool)
    module.TRACE.close()
    assert Path("trace.csv").read_text().split().count("heading") == 1


def test_workers_that_overwrite_each_others_rows_are_told_of(load, pool):
    # The rows' lengths differ, and no worker is quick enough to take them all.
    written = "time.sleep(0.02); TRACE.write('.' * level ** 3 + '\\n')"
    module = load(writing("import time; TRACE = open('trace.csv', 'w')", written))
    with notices() as said:
        run(module.model, pool, MANY_LEVELS)
    assert any("overwrite each other's rows" in message for message in said)


def test_the_comparison_does_not_cut_short_a_trace_that_each_process_starts_anew(load, pool):
    module = load(
        """
        import sqlite3
        INPUTS, TRACE = sqlite3.connect(":memory:"), None
        def model(level, replication, rng):
            global TRACE
            TRACE = TRACE or open("trace.csv", "w", buffering=1)
            print(f"{level},{replication}", "#" * 7 * replication, file=TRACE)
            return INPUTS.execute("select ?", [level]).fetchone()[0] + rng.normal()
        """
    )
    with Pool(1) as one:
        assert run(module.model, one, MANY_LEVELS).warnings == []
    assert set(Path("trace.csv").read_text().split()) >= EVERY_REPLICATION


@pytest.mark.parametrize("mode", ["wt", "at"])
@pytest.mark.parametrize("opener", [open, gzip.open])
def test_a_file_that_the_model_reaches_and_never_writes_is_left_to_the_caller(opener, mode, load, pool):
    opened = f"import gzip, io; DEBUG = False; NOTES = {opener.__module__}.open('notes', {mode!r})"
    module = load(writing(f"{opened}; print('heading', file=NOTES)", "DEBUG and print(level, file=NOTES)"))
    with notices() as said, Pool(1) as one:
        for call in ("first", "second"):
            run(module.model, one)
            print(call, file=module.NOTES, flush=True)
        module.NOTES.close()
    with opener("notes", "rt") as notes:
        assert notes.read().split() == ["heading", "first", "second"]
    assert said == []
