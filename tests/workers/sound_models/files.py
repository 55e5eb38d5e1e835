"""Models that write files and logs."""

import atexit
import csv
import logging
import os
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

OUTPUT = Path("output")

SCRATCH = Path(tempfile.mkdtemp(prefix="sound_model_"))
atexit.register(shutil.rmtree, SCRATCH, ignore_errors=True)

SPOOL = tempfile.TemporaryFile("w+")  # noqa: SIM115 (open for as long as the process lives)

log = logging.getLogger("sound_models.depot")

is_first = True


def appends_to_a_csv(level, rng):
    value = rng.normal(level)
    with open(OUTPUT / "trace.csv", "a", newline="") as file:
        csv.writer(file).writerow([level, value])
    return value


def starts_its_own_csv(level, rng):
    """Each process has a file, which would lose its rows if the flag were reset."""
    global is_first
    value = rng.normal(level)
    with open(OUTPUT / f"trace_{os.getpid()}.csv", "w" if is_first else "a", newline="") as file:
        csv.writer(file).writerow([level, value])
    is_first = False
    return value


def saves_each_run(level, seed, rng):
    value = rng.normal(level)
    (OUTPUT / f"run_{level}_{seed}.csv").write_text(f"{level},{value}\n")
    return value


def results_database():
    return closing(sqlite3.connect(OUTPUT / "results.db", timeout=60, isolation_level=None))


def inserts_into_a_database(level, rng):
    value = rng.normal(level)
    with results_database() as database:
        database.execute("pragma synchronous = off")
        database.execute("insert into results values (?, ?)", (level, value))
    return value


def uses_a_scratch_folder(level, rng):
    deck = SCRATCH / "input.txt"
    deck.write_text(str(rng.normal(level)))
    return float(deck.read_text())


def uses_a_temporary_folder(level, rng):
    with tempfile.TemporaryDirectory() as folder:
        deck = Path(folder) / "input.txt"
        deck.write_text(str(rng.normal(level)))
        return float(deck.read_text())


def uses_an_open_file(level, rng):
    SPOOL.seek(0)
    SPOOL.truncate()
    SPOOL.write(str(rng.normal(level)))
    SPOOL.seek(0)
    return float(SPOOL.read())


def logs(level, rng):
    value = rng.normal(level)
    log.info("level %s gave %s", level, value)
    log.debug("This is below the caller's level.")
    return value
