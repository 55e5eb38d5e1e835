"""How much of the workers' time goes into replications that are used, beside the plain way of using Ray."""

import itertools
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ray

from benchmarks.markdown import table
from simselect import KN, Best, Compare, Pool, Result, Selection, select

SEEDS = range(5)
BASELINE_SECONDS = 5


def slippage(k: int, delta: float) -> dict[str, dict[str, float]]:
    return {str(i): {"mean": delta * (i == 0)} for i in range(k)}


def computing(seconds: float, mean: float, rng: np.random.Generator) -> float:
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass
    return rng.normal(mean)


def sleeping(sigma: float, mean: float, rng: np.random.Generator) -> float:
    time.sleep(0.05 * rng.lognormal(-(sigma**2) / 2, sigma))
    return rng.normal(mean)


class Costly:
    def __init__(self, mean: float) -> None:
        self.mean = mean
        computing(0.2, mean, np.random.default_rng())

    def __call__(self, rng: np.random.Generator) -> float:
        return computing(0.002, self.mean, rng)


def free(mean: float, rng: np.random.Generator) -> float:
    return rng.normal(mean)


def seconds_of(result: Result) -> float:
    return result.cost.wall_seconds - result.cost.startup_seconds


class Replicator:
    def __init__(self, model: Callable[..., float]) -> None:
        self.model, self.rng = model, np.random.default_rng()

    def run(self, means: list[float]) -> tuple[list[float], float]:
        began = time.perf_counter()
        return [self.model(mean=mean, rng=self.rng) for mean in means], time.perf_counter() - began


def stage_by_stage(procedure: Any, model: Callable[..., float], k: int, workers: int, batched: bool) -> float:
    """The efficiency of waiting for each stage, with one call to an actor for each system, or for each actor."""
    actors: list[Any] = [ray.remote(num_cpus=0)(Replicator).remote(model) for _ in range(workers)]
    ray.get([actor.run.remote([0]) for actor in actors])
    systems = slippage(k, procedure.delta)
    selection = Selection(procedure, systems, goal="max")
    began, useful = time.perf_counter(), 0.0
    while not selection.done and time.perf_counter() - began < BASELINE_SECONDS:
        wanted = [
            (request.system, j) for request in selection.ask() for j in range(request.start, request.stop)
        ]
        parts = min(workers, len(wanted)) if batched else len(selection.ask())
        shares = [wanted[part::parts] for part in range(parts)]
        calls = [
            actors[part % workers].run.remote([systems[name]["mean"] for name, _ in share])
            for part, share in enumerate(shares)
        ]
        for share, (values, seconds) in zip(shares, ray.get(calls)):
            useful += seconds
            for (name, j), value in zip(share, values):
                selection.tell(name, j, [value])
    efficiency = useful / (workers * (time.perf_counter() - began))
    for actor in actors:
        ray.kill(actor)
    return efficiency


def efficiency() -> str:
    uneven = "16 workers, 50 ms lognormal sleeps (σ = 0.5), k = 10"
    cases: list[tuple[str, int, Any, int, Any, float]] = [
        ("2 workers, 1 ms of CPU, k = 40", 2, partial(computing, 1e-3), 40, Best(delta=0.15), 1e-3),
        ("2 workers, 100 µs of CPU, k = 100", 2, partial(computing, 1e-4), 100, Best(delta=0.075), 1e-4),
        (uneven, 16, partial(sleeping, 0.5), 10, Best(delta=0.19), 0.05),
        ("2 workers, 1 ms of CPU, k = 40", 2, partial(computing, 1e-3), 40, KN(delta=0.18), 1e-3),
        ("2 workers, 100 µs of CPU, k = 100", 2, partial(computing, 1e-4), 100, KN(delta=0.1), 1e-4),
        (uneven, 16, partial(sleeping, 0.5), 10, KN(delta=0.19), 0.05),
        ("The same, σ = 1", 16, partial(sleeping, 1.0), 10, KN(delta=0.19), 0.05),
        ("The same, σ = 1, in longer runs", 16, partial(sleeping, 1.0), 10, KN(delta=0.12), 0.05),
    ]
    rows = []
    for title, workers, model, k, procedure, nominal in cases:
        with Pool(workers) as pool:
            results = [
                select(model, slippage(k, procedure.delta), procedure, goal="max", seed=seed, workers=pool)
                for seed in SEEDS
            ]
            plain = [stage_by_stage(procedure, model, k, workers, batched) for batched in (False, True)]
        ours, seconds = (
            [result.cost.efficiency for result in results],
            [seconds_of(result) for result in results],
        )
        used, simulated = sum(r.replications for r in results), sum(r.cost.simulated for r in results)
        rows.append(
            (
                f"{type(procedure).__name__}: {title}",
                f"{min(seconds):.0f} to {max(seconds):.0f}",
                f"**{np.mean(ours):.2f}** ({min(ours):.2f})",
                f"{used * nominal / (workers * sum(seconds)):.2f}",
                f"{1 - used / simulated:.1%}",
                f"{plain[0]:.2f}, {plain[1]:.2f}",
                f"{np.mean(ours) / max(plain):.1f}",
            )
        )
    header = ["Case", "Seconds", "Efficiency (worst)", "At nominal time", "Unused", "Stage by stage", "Ratio"]
    return table(header, rows)


def long_sleep(seconds: float, mean: float, rng: np.random.Generator) -> float:
    time.sleep(seconds)
    return rng.normal(mean)


def long_sleep_by_number(seconds: float, mean: float, rng: np.random.Generator, replication: int) -> float:
    return long_sleep(seconds, mean, rng)


def one_wave() -> str:
    """A plain loop on as many workers would take one replication's time."""
    seconds = 4.0
    rows = []
    with Pool(6) as pool:
        for title, model in (("`rng`", long_sleep), ("`rng` and `replication`", long_sleep_by_number)):
            calls = [
                partial(model, length) for length in (0, seconds, seconds)
            ]  # The first warms the workers.
            results = [
                select(call, slippage(2, 1), Compare(replications=3), seed=0, workers=pool) for call in calls
            ]
            longest = max(result.cost.wall_seconds for result in results[1:])
            rows.append((title, f"{longest:.1f}", f"**{longest / seconds:.2f}**"))
    return table(["The model takes", "Seconds", "Replication times"], rows)


def setups() -> str:
    rows = []
    with Pool(2, resident=1) as pool:
        for kind, delta in itertools.product((Best, KN), (0.316, 0.15)):
            results = [
                select(Costly, slippage(10, delta), kind(delta=delta), goal="max", seed=seed, workers=pool)
                for seed in SEEDS
            ]
            ratios = [
                seconds_of(result) / ((10 * 0.2 + result.replications * 0.002) / 2) for result in results
            ]
            means = np.mean(
                [(result.replications, result.cost.setups, seconds_of(result)) for result in results], axis=0
            )
            rows.append(
                (
                    kind.__name__,
                    delta,
                    *(f"{mean:,.0f}" for mean in means[:2]),
                    f"{means[2]:.1f}",
                    f"**{np.mean(ratios):.2f}** ({max(ratios):.2f})",
                )
            )
    return table(
        ["Procedure", "δ", "Replications used", "Set-ups", "Seconds", "Times the least wall time (worst)"],
        rows,
    )
