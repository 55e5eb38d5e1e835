"""The runs that `chaos` disturbs, and how many kills each gets."""

import json
import sys
from dataclasses import dataclass

# A disturbed run has CHAOS set to a folder. Its model then takes time, and each process leaves its id there.
PAUSE = """
import os, time

def pause(seconds):
    if "CHAOS" in os.environ:
        open(os.path.join(os.environ["CHAOS"], str(os.getpid())), "w").close()
        time.sleep(seconds)
"""
MODELS = """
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

def hill(east, north, rng):
    return function(-((east - 3) ** 2 + (north - 6) ** 2) / 20, rng)
"""
PROGRAM = """
import json, random, sys

for request in sys.stdin:
    seed, mean = request.split()
    pause(0.02)
    print(json.dumps({"y": random.Random(int(seed)).gauss(float(mean), 1)}), flush=True)
"""
# More selections than workers, so that they also take turns. Its arguments are the seed, the workers and the folder.
SCRIPT = """
import contextlib, json, sys
import m
from simselect import KN, Best, Pool, SteadyState, Vectorized, grid, start

SELECTIONS = {
    "function": (m.function, KN(delta=0.15)),
    "class": (m.Costly, Best(delta=0.15)),
    "vectorized": (Vectorized(m.blocks, block=10), Best(delta=0.1)),
    "steady state": (SteadyState(m.long_run, batch=4), KN(delta=0.15)),
}

if __name__ == "__main__":
    seed, workers, folder = int(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
    systems = grid(mean=[0, 0.05, 0.1, 0.15, 0.3])
    with Pool(workers, retries=20) if workers else contextlib.nullcontext(0) as pool:
        options = dict(goal="max", metric="y", seed=seed, workers=pool)
        runs = [
            start(model, systems, procedure, run_dir=f"{folder}/{name}" if folder else None, **options)
            for name, (model, procedure) in SELECTIONS.items()
        ]
        print(json.dumps([run.result().model_dump(mode="json") for run in runs]))
"""
STUDY = """
goal = "max"
metric = "y"
{systems}
model = {{ {model} }}
procedure = {{ {procedure} }}
workers = {{ retries = 20 }}  # An innocent replication can be unlucky when kills come this fast.
"""
GRID = "grid = { mean = [0, 0.05, 0.1, 0.15, 0.3] }"
SPACE = "space = { east = { from = 0, to = 20 }, north = { from = 0, to = 20 } }\nexplore = 300"
LIMIT = "subject_to = { other = { at_most = 0.2, tolerance = 0.1 } }"
OBJECTIVES = 'objectives = { y = { goal = "max", delta = 0.15 }, other = { goal = "min", delta = 0.15 } }'

FUNCTION = 'function = "m.py:function"'
CLASS = 'function = "m.py:Costly"'
VECTORIZED = 'function = "m.py:blocks", block = 10'
STEADY_STATE = 'function = "m.py:long_run", batch = 4'
KEPT_PROGRAM = f'command = [{json.dumps(sys.executable)}, "-S", "serve.py"], request = "{{seed}} {{mean}}"'


@dataclass(frozen=True)
class Case:
    """The last three are the least numbers of kills."""

    study: str | None  # None for the script
    workers: int = 36
    drivers: int = 28
    programs: int = 0

    def files(self) -> dict[str, str]:
        main = {"script.py": SCRIPT} if self.study is None else {"study.toml": self.study}
        return {"m.py": PAUSE + MODELS, "serve.py": PAUSE + PROGRAM, **main}

    def command(self, seed: int, workers: int, folder: str = "") -> list[str]:
        if self.study is None:
            return [sys.executable, "script.py", str(seed), str(workers), folder]
        options = ["--seed", str(seed), "--workers", str(workers), *(["--run-dir", folder] if folder else [])]
        return [sys.executable, "-m", "simselect", "run", "study.toml", "--json", *options]


def _study(model: str, procedure: str, systems: str = GRID) -> str:
    return STUDY.format(systems=systems, model=model, procedure=procedure)


CASES = {
    "Four selections on one pool": Case(None, workers=72, drivers=8),
    "Search, function": Case(_study('function = "m.py:hill"', 'name = "best", delta = 0.2', SPACE)),
    "Best, kept program": Case(_study(KEPT_PROGRAM, 'name = "best", delta = 0.1'), programs=40),
    "KN, function": Case(_study(FUNCTION, 'name = "kn", delta = 0.15')),
    "Envelope, class": Case(_study(CLASS, 'name = "envelope", delta = 0.2')),
    "Rinott, vectorized": Case(_study(VECTORIZED, 'name = "rinott", delta = 0.17')),
    "MSS, function": Case(_study(FUNCTION, 'name = "mss", delta = 0.2')),
    "Kim, steady state": Case(_study(STEADY_STATE, 'name = "kim", delta = 0.1, standard = "mean=0"')),
    "Best, bounded steady-state runs": Case(
        _study(f"{STEADY_STATE}, batches_per_run = 10", 'name = "best", delta = 0.1')
    ),
    "OCBA, class": Case(_study(CLASS, 'name = "ocba", budget = 1200')),
    "Best, function": Case(_study(FUNCTION, 'name = "best", delta = 0.1')),
    "Best 2 with a limit, class": Case(_study(CLASS, f'name = "best", delta = 0.2, m = 2, {LIMIT}')),
    "Cheapest, function": Case(_study(FUNCTION, f'name = "cheapest", cost = [5, 4, 3, 2, 1], {LIMIT}')),
    "Pareto, function": Case(_study(FUNCTION, f'name = "pareto", {OBJECTIVES}')),
    "Compare, vectorized": Case(
        _study(VECTORIZED, 'name = "compare", baseline = "mean=0", precision = { y = 0.15 }')
    ),
}
