"""How often an answer is wrong, and wrong with no warning; and the guarantees on a real queue."""

import math
from collections.abc import Iterator
from typing import Any, get_args

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.best import ROUNDING, ahead
from benchmarks.validation.guarantees import UNEQUAL
from benchmarks.validation.measuring import Measured, Runs, repeated
from benchmarks.validation.worlds import Draws, RareDifference, World, lognormal, zero_one
from procedures.stats.tally import Floats
from simselect import KN, Best, DudewiczDalal, Envelope, Kim, Rinott, SteadyState, analyze, grid, select
from simselect.analysis import MethodName


def mostly_zero(means: Floats, z: Floats) -> Floats:
    """Above 0 in 5% of replications: by how far z passes its 95th percentile, scaled."""
    edge = 1.6448536269514722
    excess = math.exp(-edge * edge / 2) / math.sqrt(2 * math.pi) - 0.05 * edge
    return means * np.maximum(z - edge, 0) / excess


OUTPUTS = {  # the world, and delta
    "Normal": (World(ahead(5, 0.3)), 0.3),
    "Normal, CRN": (World(ahead(5, 0.2), correlation=0.7), 0.2),
    "Lognormal": (World(ahead(5, 0.2), lognormal), 0.2),
    "0/1": (World(ahead(5, 0.05, 0.05), zero_one), 0.05),
    "Mostly zero": (World(ahead(5, 1, 1), mostly_zero), 1),
    "Rare difference, CRN": (RareDifference(ahead(5, 0.2), 0.05), 0.2),
}
PROCEDURES = {
    "KN": lambda delta: KN(delta=delta),
    "Kim": lambda delta: Kim(delta=delta, standard="0"),
    "Rinott": lambda delta: Rinott(delta=delta),
    "Envelope": lambda delta: Envelope(delta=delta),
    "Best": lambda delta: Best(delta=delta),
    "analyze": None,
}
ANALYZED = 30  # replications of each system


def on_output(title: str, method: str) -> Runs:
    (world, delta), make = OUTPUTS[title], PROCEDURES[method]
    best = str(len(world.means) - 1)

    def experiment(seed: int) -> dict[str, float]:
        draws = Draws(world, seed, independent=method == "Rinott")
        if make is None:
            found = analyze(
                {i: draws.values(i, 0, ANALYZED)[:, 0] for i in range(len(world.means))}, goal="max"
            )
            wrong, warned = best not in found.subset, bool(found.warnings)
        else:
            result = draws.result(make(delta))
            wrong, warned = result.selected != best, bool(result.warnings)
        return {"replications": 0, "wrong": wrong, "warned": warned, "silent": wrong and not warned}

    return Runs((title, method), experiment)


def on_analysis(method: MethodName, count: int, workers: Any) -> Measured:
    """All means are equal but for a hair, which is hardest for a subset."""
    k = 2 if method in ("welch", "pooled", "paired") else 5
    allows_crn = method in ("screen", "compare", "paired")
    sds = UNEQUAL[:k] if allows_crn or method == "welch" else 1
    world = World(ahead(k, ROUNDING), correlation=0.5 * allows_crn, sds=sds)

    def experiment(seed: int) -> dict[str, float]:
        draws = Draws(world, seed)
        data = {i: draws.values(i, 0, 10)[:, 0] for i in range(k)}
        found = analyze(data, goal="max", method=method, baseline="0" if method == "compare" else None)
        intervals = [pair.interval for pair in found.pairs]
        intervals += [(row.difference_low, row.difference_high) for row in found.estimates[1:]]  # type: ignore[misc]
        holds = all(low <= 0 <= high for low, high in intervals) and (
            method == "compare" or str(k - 1) in found.subset
        )
        return {"replications": 0, "correct": holds}

    return repeated(method, experiment, count, workers)


BATCH, WAITS = 500, (0.6, 0.6, 0.6, 0.5)
ON_QUEUE = {
    "Best": Best(delta=0.1),
    "KN": KN(delta=0.1),
    **{
        f"Dudewicz–Dalal, {name}": DudewiczDalal(delta=0.1, estimator=name)
        for name in ("batch-means", "area", "combined")
    },
}


def waits(place: int, rng: np.random.Generator) -> Iterator[float]:
    """Of an M/M/1 queue with arrival rate 1, whose mean wait is service squared / (1 - service)."""
    mean, wait = WAITS[place], 0.0
    service = (math.sqrt(mean * mean + 4 * mean) - mean) / 2
    while True:
        walk = (rng.exponential(service, BATCH) - rng.exponential(1, BATCH)).cumsum()
        batch = walk - np.minimum(np.minimum.accumulate(walk), -wait)  # Lindley's recursion
        wait = batch[-1]
        yield from batch.tolist()


def on_queue(title: str, count: int, workers: Any) -> Measured:
    def experiment(seed: int) -> dict[str, float]:
        model, queues = SteadyState(waits, BATCH, warmup=BATCH), grid(place=range(len(WAITS)))
        result = select(model, queues, ON_QUEUE[title], goal="min", seed=seed, workers=0)
        return {"replications": result.replications, "correct": result.selected == "place=3"}

    return repeated(title, experiment, count, workers)


def sections(workers: Any) -> Iterator[str]:
    def cell(title: str, method: str) -> str:
        rates = on_output(title, method).measure(600, workers).rates
        return "; ".join(f"{100 * rates[name]:.1f}" for name in ("wrong", "silent", "warned"))

    yield "## Wrong, and wrong in silence"
    yield (
        "Each cell has three percentages of 600 runs: wrong; wrong with no warning; and warned. One of five systems "
        "leads the rest by δ, and Kim's standard is one of the rest. The 0/1 output is 0.10 against 0.05. Mostly zero "
        "is above 0 in 5% of replications. With a rare difference, the systems are the same in 95% of replications. "
        f"Rinott runs without CRN. `analyze` screens {ANALYZED} replications of each, and is wrong if the best is "
        "left out."
    )
    yield table(
        ["Output", *PROCEDURES],
        [(title, *(cell(title, method) for method in PROCEDURES)) for title in OUTPUTS],
    )
    yield "## analyze"
    yield (
        "How often the subset holds the best and every interval for a difference holds; nominal 0.95, of 2,000 sets "
        "of 10 normal replications with means that are all but equal. Each method gets the unequal variances and "
        "the correlation of 0.5 that it allows. There are five systems, or two for the last three."
    )
    methods = get_args(MethodName)
    yield table(
        ["Method", "Holds"],
        [(method, on_analysis(method, 2000, workers).shown_rate("correct")) for method in methods],
    )
    yield "## Steady state, on a real queue"
    yield (
        f"Four M/M/1 queues with mean waits of 0.5 and three of 0.6, through `SteadyState` with a batch and a "
        f"warm-up of {BATCH} customers, δ = 0.1 and 1,000 runs. Nominal 0.95, which is approximate here."
        " Dudewicz–Dalal falls short of it at this batch size."
    )
    found = {title: on_queue(title, 1000, workers) for title in ON_QUEUE}
    yield table(
        ["Procedure", "Correct selection", "Batches"],
        [(title, ours.shown_rate("correct"), ours.shown_total()) for title, ours in found.items()],
    )
