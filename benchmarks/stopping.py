"""How long a result takes after `stop()`, beside the time of one replication."""

import time
from functools import partial
from typing import Any

import numpy as np

from benchmarks.markdown import table
from simselect import Best, Pool, grid, space, start

RUNS = 5
TIED = grid(x=[20, 21], y=[9])
PLANE = space(x=range(60), y=range(60))
CASES: list[
    tuple[str, Any, str | None, float]
] = [  # title, systems, the phase to stop in, seconds a replication
    ("A list", TIED, None, 0.01),
    ("A list", TIED, None, 1.0),
    ("Exploring", PLANE, "exploring", 0.01),
    ("Confirming", PLANE, "confirming", 0.01),
]


def _bowl(seconds: float, x: int, y: int, rng: np.random.Generator) -> float:
    time.sleep(seconds)
    return ((x - 20.5) ** 2 + (y - 9) ** 2) / 50 + rng.normal()


def _seconds_to_result(case: tuple[str, Any, str | None, float], workers: int | Pool, seed: int) -> float:
    """The request comes at a random moment in the second after the phase's first event."""
    _, systems, phase, seconds = case
    explore = {None: None, "exploring": 10_000, "confirming": 60}[phase]
    model = partial(_bowl, seconds)
    with start(
        model, systems, Best(delta=0.001), goal="min", seed=seed, workers=workers, explore=explore
    ) as run:
        next(event for event in run.events() if event.phase == phase)
        time.sleep(np.random.default_rng(seed).random())
        began = time.perf_counter()
        run.stop()
        assert run.result().status == "stopped"
        return time.perf_counter() - began


def _column(workers: int | Pool) -> list[str]:
    longest = [max(_seconds_to_result(case, workers, seed) for seed in range(RUNS)) for case in CASES]
    return [f"{seconds:.2f} (**{seconds / (case[3] + 1):.2f}**)" for seconds, case in zip(longest, CASES)]


def to_the_result() -> str:
    columns = [_column(0), _column(2)]
    with Pool(2) as pool:
        columns.append(_column(pool))
    rows = [(title, seconds, *cells) for (title, _, _, seconds), *cells in zip(CASES, *columns)]
    return table(["Stopped in", "Seconds a replication", "No workers", "Its own Ray", "An open pool"], rows)
