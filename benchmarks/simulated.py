"""Hundreds of workers, on the virtual clock."""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.best import ahead, spread
from benchmarks.virtual import VirtualWorkers, simulate
from simselect import KN, Best, Cheapest, Envelope, Pareto, SteadyState


def _limits(tolerance: float, **most: float) -> dict[str, Any]:
    return {metric: {"at_most": value, "tolerance": tolerance} for metric, value in most.items()}


def _trade_off(delta: float) -> Pareto:
    return Pareto(objectives={metric: {"goal": "max", "delta": delta} for metric in "xy"})


STAFF = [(a, b) for a in range(1, 13) for b in range(1, 13)]
PAIRS = np.random.default_rng(0).standard_normal((60, 2))
ON_A_LINE = Cheapest(cost=list(range(60)), subject_to=_limits(0.05, y=0))
ON_A_GRID = Cheapest(cost=[3 * a + 4 * b for a, b in STAFF], subject_to=_limits(0.05, y=2.5, z=2.5))
CASES: list[tuple[int, str, Any, Any, float]] = [  # workers, title, procedure, means, correlation
    (128, "spread, k = 100", Best(delta=0.1), spread(100, 0.5), 0),
    (128, "spread, k = 100, CRN", Best(delta=0.03), spread(100, 0.3), 0.9),
    (128, "one ahead, k = 10", Best(delta=0.1), ahead(10, 0.1), 0),
    (128, "one ahead, k = 100", Best(delta=0.316), ahead(100, 0.316), 0),
    (128, "the same", KN(delta=0.316), ahead(100, 0.316), 0),
    (128, "the same", Envelope(delta=0.316), ahead(100, 0.316), 0),
    (128, "60 on a line", ON_A_LINE, [(0, 2 - 0.05 * place) for place in range(60)], 0),
    (128, "a 12 × 12 grid", ON_A_GRID, [(0, 10 / a, 12 / b) for a, b in STAFF], 0),
    (128, "two metrics, k = 60", _trade_off(0.2), PAIRS, 0),
    (128, "the same, CRN", _trade_off(0.04), PAIRS, 0.9),
    (1000, "spread, k = 3,000", Best(delta=0.05), spread(3000, 0.3), 0),
    (1000, "one ahead, k = 3,000", Best(delta=0.316), ahead(3000, 0.316), 0),
    (1000, "the same", Envelope(delta=0.316), ahead(3000, 0.316), 0),
    (10_000, "spread, k = 3,000, at 60 s", Best(delta=0.05), spread(3000, 0.3), 0),
]


def _uneven(mean: float, rng: np.random.Generator, worker: int, system: int) -> float:
    return mean * rng.lognormal(-0.125, 0.5)


def _crew(means: Any, workers: int, seconds: float, seed: int, **options: Any) -> VirtualWorkers:
    timing = partial(_uneven, seconds, np.random.default_rng(seed))
    return VirtualWorkers(means, workers, timing, seed=seed, charges_driver=True, **options)


def rounds() -> str:
    rows = []
    for workers, title, procedure, means, correlation in CASES:
        seconds = 60 if workers > 1000 else 1
        found = []
        for seed in range(10 if workers < 1000 else 3):
            ours = simulate(procedure, _crew(means, workers, seconds, seed, correlation=correlation))
            found.append((ours.contest.used / workers, ours.efficiency, ours.unused))
        length, efficiency, unused = np.mean(found, axis=0)
        figures = (
            f"{length:.0f}",
            f"**{efficiency:.2f}** ({min(run[1] for run in found):.2f})",
            f"{unused:.1%}",
        )
        rows.append((f"{workers:,}", f"{type(procedure).__name__}: {title}", *figures))
    return table(["Workers", "Case", "Replications for each worker", "Efficiency (worst)", "Unused"], rows)


def steady_state() -> str:
    def seconds(batches_per_run: int | None) -> list[float]:
        shape = SteadyState(iter, batch=1, warmup=1, batches_per_run=batches_per_run)
        crews = [_crew(ahead(5, 0.175), 64, 0.1, seed, steady=shape) for seed in range(10)]
        return [simulate(Best(delta=0.175), crew).seconds for crew in crews]

    found = {length: seconds(length) for length in (None, 50, 10)}
    rows = []
    for length, runs in found.items():
        ratio = np.mean(runs) / np.mean(found[None])
        rows.append((length or "Left out", f"{np.mean(runs):.1f} ({max(runs):.1f})", f"**{ratio:.2f}**"))
    return table(["`batches_per_run`", "Seconds (worst)", "Ratio to one long run"], rows)


def limit() -> str:
    rows = []
    for workers, seconds in ((1000, 1.0), (1000, 0.01), (100, 0.01)):
        crew = VirtualWorkers([0.316] + [0] * 999, workers, partial(lambda s, worker, system: s, seconds))
        outcome = simulate(KN(delta=0.316), crew)
        figures = (
            f"{outcome.contest.used:,}",
            f"{outcome.seconds:,.1f}",
            f"**{outcome.efficiency:.2f}**",
            f"{outcome.unused:.1%}",
        )
        rows.append((f"{workers:,}", seconds, *figures))
    return table(
        [
            "Workers",
            "Seconds a replication",
            "Replications used",
            "Simulated seconds",
            "Efficiency",
            "Unused",
        ],
        rows,
    )
