"""Kills workers and the driver at random, and compares each final result with the undisturbed one."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.markdown import table
from benchmarks.scheduling import free, slippage
from simselect import KN, select

KILLS = 91  # for each case
MODELS = """
import os, time

def pause(seconds):
    if "CHAOS" in os.environ:
        time.sleep(seconds)

def function(mean, rng):
    pause(0.02)
    return {"y": rng.normal(mean), "other": rng.normal(mean)}

class Costly:
    def __init__(self, mean):
        pause(0.1)
        self.mean = mean

    def __call__(self, rng):
        return function(self.mean, rng)

def blocks(mean, rng, size):
    pause(0.1)
    return {"y": rng.normal(mean, 1, size)}

def long_run(mean, rng):
    while True:
        pause(0.001)
        yield {"y": rng.normal(mean, 2)}
"""
LIMIT = "subject_to = { other = { at_most = 0.2, tolerance = 0.1 } }"
OBJECTIVES = 'objectives = { y = { goal = "max", delta = 0.15 }, other = { goal = "min", delta = 0.15 } }'
CASES = {  # the [model] and [procedure] tables
    "KN, function": ('function = "m.py:function"', 'name = "kn", delta = 0.15'),
    "Envelope, class": ('function = "m.py:Costly"', 'name = "envelope", delta = 0.2'),
    "Rinott, vectorized": ('function = "m.py:blocks", block = 10', 'name = "rinott", delta = 0.17'),
    "MSS, function": ('function = "m.py:function"', 'name = "mss", delta = 0.2'),
    "Kim, steady state": (
        'function = "m.py:long_run", batch = 4',
        'name = "kim", delta = 0.1, standard = "mean=0"',
    ),
    "OCBA, class": ('function = "m.py:Costly"', 'name = "ocba", budget = 1200'),
    "Best, function": ('function = "m.py:function"', 'name = "best", delta = 0.1'),
    "Best 2 with a limit, class": ('function = "m.py:Costly"', f'name = "best", delta = 0.2, m = 2, {LIMIT}'),
    "Cheapest, function": (
        'function = "m.py:function"',
        f'name = "cheapest", cost = [5, 4, 3, 2, 1], {LIMIT}',
    ),
    "Pareto, function": ('function = "m.py:function"', f'name = "pareto", {OBJECTIVES}'),
    "Compare, vectorized": (
        'function = "m.py:blocks", block = 10',
        'name = "compare", baseline = "mean=0", precision = { y = 0.15 }',
    ),
}
STUDY = """
goal = "max"
metric = "y"
grid = {{ mean = [0, 0.05, 0.1, 0.15, 0.3] }}
model = {{ {} }}
procedure = {{ {} }}
workers = {{ retries = 20 }}  # An innocent replication can be unlucky when kills come this fast.
"""


def _command(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "simselect", "run", "study.toml", "--json", *map(str, arguments)]


def _actors(driver: psutil.Process) -> list[psutil.Process]:
    with contextlib.suppress(psutil.Error):
        return [
            child
            for child in driver.children(recursive=True)
            if "".join(child.cmdline()).startswith("ray::Actor")
        ]
    return []


def _disturbed(folder: str, seed: int, rng: np.random.Generator, kills: Counter[str]) -> Any:
    """Start the run again and again, until it ends or has had its kills. Then let it finish."""
    while kills["workers"] + kills["driver"] < KILLS:
        workers = 0 if rng.random() < 0.6 else 3
        command = ["env", "CHAOS=1", *_command("--run-dir", "run", "--seed", seed, "--workers", workers)]
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            driver = psutil.Popen(command, cwd=folder, stdout=out, stderr=err)
            death = time.perf_counter() + rng.uniform(0.3, 12 if workers else 2)
            while driver.poll() is None and time.perf_counter() < death:
                time.sleep(rng.exponential(0.5 if workers else 0.1))
                with contextlib.suppress(psutil.Error):
                    if actors := _actors(driver):
                        actors[rng.integers(len(actors))].kill()
                        kills["workers"] += 1
            if driver.poll() is None:
                driver.kill()
                driver.wait()
                kills["driver"] += 1
                continue
            out.seek(0), err.seek(0)
            if driver.returncode:
                sys.exit(f"A disturbed run failed:\n{err.read().decode()}")
            return json.load(out)
    last = _command("--run-dir", "run", "--seed", seed, "--workers", 0)
    return json.loads(subprocess.run(last, cwd=folder, capture_output=True, check=True).stdout)


def kills() -> str:
    rng, tallies = np.random.default_rng(0), {title: Counter[str]() for title in CASES}
    seed = 0
    while short := [title for title, tally in tallies.items() if tally["workers"] + tally["driver"] < KILLS]:
        title = short[0]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "m.py").write_text(MODELS)
            Path(folder, "study.toml").write_text(STUDY.format(*CASES[title]))
            calm = subprocess.run(
                _command("--seed", seed, "--workers", 0), cwd=folder, capture_output=True, check=True
            )
            if _disturbed(folder, seed, rng, tallies[title]) | {"cost": 0} != json.loads(calm.stdout) | {
                "cost": 0
            }:
                sys.exit(f"{title}, seed {seed}: the result differs from the undisturbed one.")
        tallies[title]["runs"] += 1
        seed += 1
    tallies["**All**"] = sum(tallies.values(), Counter())
    rows = [(title, tally["workers"], tally["driver"], tally["runs"]) for title, tally in tallies.items()]
    return table(["Case", "Workers killed", "Drivers killed", "Runs, all with the undisturbed result"], rows)


def saving() -> str:
    rows = []
    for title, delta, repeats in (("δ = 0.06", 0.06, 7), ("δ = 0.2", 0.2, 21)):
        seconds = np.zeros((repeats, 2))
        for repeat, kept in np.ndindex(repeats, 2):
            with tempfile.TemporaryDirectory() as folder:
                began, run_dir = time.perf_counter(), folder if kept else None
                select(
                    free,
                    slippage(100, delta),
                    KN(delta=delta),
                    goal="max",
                    seed=1,
                    workers=0,
                    run_dir=run_dir,
                )
                seconds[repeat, kept] = time.perf_counter() - began
        without, with_folder = np.median(seconds, axis=0)
        rows.append((title, f"{without:.2f}", f"{with_folder:.2f}", f"**{with_folder / without:.2f}**"))
    return table(["Run", "Seconds without a folder", "With one", "Ratio"], rows)
