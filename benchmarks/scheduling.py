"""How much of the workers' time goes into replications that KN uses, beside the plain way of using Ray."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import ray

from benchmarks.markdown import table
from benchmarks.virtual import VirtualWorkers, simulate
from simselect import KN, Pool, Result, Selection, select

SEEDS = range(3)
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


def stage_by_stage(model: Callable[..., float], k: int, delta: float, workers: int, batched: bool) -> float:
    """The efficiency of waiting for each stage, with one call to an actor for each system, or for each actor."""
    actors: list[Any] = [ray.remote(num_cpus=0)(Replicator).remote(model) for _ in range(workers)]
    ray.get([actor.run.remote([0]) for actor in actors])
    systems = slippage(k, delta)
    selection = Selection(KN(delta=delta), systems, goal="max")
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
    cases = [
        ("2 workers, 1 ms of CPU, k = 40", 2, partial(computing, 1e-3), 40, 0.18, 1e-3),
        ("2 workers, 100 µs of CPU, k = 100", 2, partial(computing, 1e-4), 100, 0.1, 1e-4),
        ("16 workers, 50 ms lognormal sleeps (σ = 0.5), k = 10", 16, partial(sleeping, 0.5), 10, 0.19, 0.05),
        ("The same, σ = 1", 16, partial(sleeping, 1.0), 10, 0.19, 0.05),
        ("The same, σ = 1, in longer runs", 16, partial(sleeping, 1.0), 10, 0.12, 0.05),
    ]
    rows = []
    for title, workers, model, k, delta, nominal in cases:
        with Pool(workers) as pool:
            results = [
                select(model, slippage(k, delta), KN(delta=delta), goal="max", seed=seed, workers=pool)
                for seed in range(10)
            ]
            plain = [stage_by_stage(model, k, delta, workers, batched) for batched in (False, True)]
        ours, seconds = (
            [result.cost.efficiency for result in results],
            [seconds_of(result) for result in results],
        )
        used, simulated = sum(r.replications for r in results), sum(r.cost.simulated for r in results)
        rows.append(
            (
                title,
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


def setups() -> str:
    rows = []
    with Pool(2, resident=1) as pool:
        for delta in (0.316, 0.15):
            results = [
                select(Costly, slippage(10, delta), KN(delta=delta), goal="max", seed=seed, workers=pool)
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
                    delta,
                    *(f"{mean:,.0f}" for mean in means[:2]),
                    f"{means[2]:.1f}",
                    f"**{np.mean(ratios):.2f}** ({max(ratios):.2f})",
                )
            )
    return table(["δ", "Replications used", "Set-ups", "Seconds", "Times the least wall time (worst)"], rows)


def overhead() -> str:
    from sim_tools.ovs.indifference_zone import KN as TheirKN

    class Observed:
        """The shape of model that sim-tools asks for."""

        def __init__(self, means: list[float], seed: int) -> None:
            self.means, self.rng, self.count = means, np.random.default_rng(seed), 0

        def register_observer(self, observer: Any) -> None:
            self.observer = observer

        def simulate(self, design: int) -> None:
            self.count += 1
            self.observer.feedback(self, design, free(self.means[design], self.rng))

    rows = []
    for k in (10, 100):
        delta, costs = 0.316, np.zeros((2, 2))
        for seed in SEEDS:
            model, began = Observed([delta] + [0] * (k - 1), seed), time.perf_counter()
            TheirKN(model, k, delta, n_0=10).solve()
            middle = time.perf_counter()
            result = select(free, slippage(k, delta), KN(delta=delta), goal="max", seed=seed, workers=0)
            costs += [(time.perf_counter() - middle, result.replications), (middle - began, model.count)]
        ours, theirs = 1e6 * costs[:, 0] / costs[:, 1]
        rows.append((k, f"{ours:.1f}", f"{theirs:.1f}", f"**{ours / theirs:.3f}**"))
    return table(["k", "simselect, µs", "sim-tools, µs", "Ratio"], rows)


def warm() -> str:
    def milliseconds(workers: int | Pool, seed: int) -> float:
        began = time.perf_counter()
        select(free, slippage(5, 0.5), KN(delta=0.5), goal="max", seed=seed, workers=workers)
        return 1000 * (time.perf_counter() - began)

    began = time.perf_counter()
    with Pool(2) as pool:
        opened = time.perf_counter()
        pooled, inline = np.median(
            [(milliseconds(pool, seed), milliseconds(0, seed)) for seed in range(100)], axis=0
        )
        closing = time.perf_counter()
    row = (
        f"{opened - began:.1f}",
        f"{time.perf_counter() - closing:.1f}",
        f"{pooled:.0f}",
        f"{inline:.0f}",
        f"{pooled / inline:.1f}",
    )
    return table(
        [
            "Opening a pool of 2, s",
            "Closing it, s",
            "A small KN selection on it, ms",
            "With `workers=0`, ms",
            "Ratio",
        ],
        [row],
    )


def virtual() -> str:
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
