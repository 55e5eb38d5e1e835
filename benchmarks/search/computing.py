"""The processor time and the memory of a long search, when the model costs next to nothing."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from numpy.random import Generator

from benchmarks.markdown import table
from simselect import Best, select, space

AXIS_COUNTS = (3, 13, 60)
EXPLORED = 100_000  # replications
CONFIRMED = 3000


def own_computing() -> str:
    rows = []
    for axes in AXIS_COUNTS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            rows.append(process.submit(_row, axes).result())
    return table(["Axes", "Replications explored", "Rounds", "Seconds", "Peak GiB"], rows)


def _bowl(rng: Generator, **places: int) -> float:
    return sum((place - 30) ** 2 for place in places.values()) / 100 + rng.normal(0, 1 + places["x0"] % 2)


def _row(axes: int) -> list[object]:
    designs = space(None, **{f"x{axis}": range(101) for axis in range(axes)})
    began = time.process_time()
    result = select(
        _bowl,
        designs,
        Best(),
        goal="min",
        explore=EXPLORED,
        max_replications=EXPLORED + CONFIRMED,
        crn=True,
        seed=0,
        workers=0,
        progress=False,
    )
    seconds = time.process_time() - began
    search = result.search
    assert search is not None
    return [axes, f"{search.replications:,}", len(search.steps), f"**{seconds:.1f}**", f"{_peak_gib():.2f}"]


def _peak_gib() -> float:
    lines = Path("/proc/self/status").read_text("utf-8").splitlines()
    kib = next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    return kib / 2**20
