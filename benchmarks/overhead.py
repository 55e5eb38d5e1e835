"""What simselect itself costs, for a replication, a metric, a chunk and a call."""

import itertools
import time
from typing import Any

import numpy as np
import ray

from benchmarks.markdown import table
from benchmarks.scheduling import free, slippage
from simselect import KN, Best, Compare, Pool, select
from workers.cluster.ray_workers import RayWorkers

OTHERS = {f"metric {number}": 1.5 for number in range(15)}


def replications() -> str:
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
        for seed in range(3):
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


def sixteen(mean: float, rng: np.random.Generator) -> dict[str, float]:
    return {"y": rng.normal(mean), **OTHERS}


def metrics() -> str:
    def microseconds(kind: Any, model: Any, workers: Any) -> float:
        began, metric = time.process_time(), "y" if model is sixteen else None
        procedure = kind(delta=0.06)
        result = select(
            model, slippage(100, 0.06), procedure, goal="max", metric=metric, seed=1, workers=workers
        )
        return 1e6 * (time.process_time() - began) / result.replications

    rows = []
    with Pool(2) as pool:
        for kind, workers in itertools.product((Best, KN), (pool, 0)):
            found = [[microseconds(kind, model, workers) for model in (free, sixteen)] for _ in range(5)]
            one, many = np.median(found, axis=0)
            rows.append(
                (kind.__name__, 2 if workers else 0, f"{one:.1f}", f"{many:.1f}", f"**{many / one:.1f}**")
            )
    return table(["Procedure", "Workers", "One number, µs", "16 metrics, µs", "Ratio"], rows)


def nap(mean: float, rng: np.random.Generator) -> float:
    time.sleep(0.1)
    return rng.normal(mean)


class Sleeper:
    def nap(self) -> None:
        time.sleep(0.1)


def chunks() -> str:
    workers, calls, sent, send = 16, 2000, itertools.count(), RayWorkers.send

    def counted(*arguments: Any) -> None:
        next(sent)
        send(*arguments)

    with Pool(workers) as pool:
        RayWorkers.send = counted  # type: ignore[method-assign, assignment]
        began = time.process_time()
        select(nap, slippage(20, 0.2), Best(delta=0.2), goal="max", seed=1, workers=pool)
        ours = (time.process_time() - began) / next(sent)
        RayWorkers.send = send  # type: ignore[method-assign]
        actors: list[Any] = [ray.remote(num_cpus=0)(Sleeper).remote() for _ in range(workers)]
        ray.get([actor.nap.remote() for actor in actors])
        began, running = time.process_time(), {actor.nap.remote(): actor for actor in actors}
        for _ in range(calls):
            (done,), _ = ray.wait(list(running))
            ray.get(done)
            running[running[done].nap.remote()] = running[done]
            del running[done]
        bare = (time.process_time() - began) / calls
    row = f"{1000 * ours:.2f}", f"{1000 * bare:.2f}", f"**{ours / bare:.1f}**", f"{round(1 / ours, -1):,.0f}"
    return table(["A chunk, ms", "A bare call to an actor, ms", "Ratio", "Chunks a second"], [row])


def day(seed: int, **changes: int) -> Any:
    from treat_sim.model import Scenario, single_run

    return single_run(Scenario(**changes), random_no_set=seed).iloc[0]


def loop() -> str:
    from joblib import Parallel, delayed

    systems = {
        "as it is": {},
        "triage": {"n_triage": 2},
        "exam": {"n_exam": 4},
        "both": {"n_triage": 2, "n_exam": 4},
    }
    question, seconds = Compare(baseline="as it is", replications=50), []
    with Pool(2) as pool, Parallel(2) as parallel:
        for seed in range(10):
            began = time.perf_counter()
            select(day, systems, question, crn=True, seed=seed, workers=pool)
            middle = time.perf_counter()
            parallel(
                delayed(day)(50 * seed + j, **changes) for changes in systems.values() for j in range(50)
            )
            seconds.append((middle - began, time.perf_counter() - middle))
    ours, theirs = np.median(seconds[1:], axis=0)
    return table(
        ["simselect, s", "joblib, s", "Ratio"], [(f"{ours:.2f}", f"{theirs:.2f}", f"**{ours / theirs:.2f}**")]
    )
