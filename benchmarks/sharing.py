"""Several selections on one pool. The models sleep, so that there can be more workers than cores."""

import time

import numpy as np

from benchmarks.markdown import table
from simselect import Best, Pool, Run, grid, start

WORKERS = 6
SMALL_SECONDS = 0.01  # for a replication
SLOW_SECONDS = 4.0
TRIES = 6
SIX_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4)


def sleeping(mean: float, seconds: float, rng: np.random.Generator) -> float:
    time.sleep(seconds)
    return rng.normal(mean)


def _begin(pool: Pool, means: list[float], seconds: float, delta: float, seed: int) -> Run:
    systems = grid(mean=means, seconds=[seconds])
    return start(sleeping, systems, Best(delta=delta), goal="max", seed=seed, workers=pool)


def _small_call_seconds(pool: Pool) -> float:
    return _begin(pool, [2, 0, 0.001], SMALL_SECONDS, delta=1, seed=1).result().cost.wall_seconds


def small_beside_slow() -> str:
    """The small calls come at moments that are spread over one of the slow job's replications."""
    with Pool(WORKERS) as pool:
        alone = np.median([_small_call_seconds(pool) for _ in range(TRIES)])
        beside = []
        with _begin(pool, [0, 0.001, 0.002], SLOW_SECONDS, delta=0.01, seed=1):
            for pause in np.linspace(SLOW_SECONDS, 0, TRIES, endpoint=False):
                time.sleep(pause)
                beside.append(_small_call_seconds(pool))
    rows = [("Alone", f"{alone:.2f}", "")]
    for title, seconds in (("median", np.median(beside)), (f"worst of {TRIES}", max(beside))):
        wait = (seconds - alone) / SLOW_SECONDS
        rows.append((f"Beside the slow one, {title}", f"{seconds:.2f}", f"**{wait:.2f}**"))
    return table(["The small selection", "Seconds", "Wait, in the slow one's replications"], rows)


def six_at_once() -> str:
    """The least wall time is that of the replications that were used, spread evenly over the workers."""
    means = [0.5, 0, 0.001, 0.002, 0.003]
    with Pool(WORKERS) as pool:
        _small_call_seconds(pool)  # Every worker imports the model.
        began = time.perf_counter()
        runs = [_begin(pool, means, seconds, 0.5, seed) for seed, seconds in enumerate(SIX_SECONDS)]
        used = [run.result().replications for run in runs]
        wall = time.perf_counter() - began
    least = np.dot(used, SIX_SECONDS) / WORKERS
    row = (WORKERS, f"{sum(used):,}", f"{wall:.1f}", f"{least:.1f}", f"**{wall / least:.2f}**")
    return table(["Workers", "Replications used", "Seconds", "Least possible", "Ratio"], [row])
