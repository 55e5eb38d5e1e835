"""Envelope beside KN, on normal and on skewed output; and the fixed budgets beside equal allocation."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, Runs, measure, repeated, synthetic
from benchmarks.validation.worlds import Draws, World
from procedures.fixed_counts import FixedCounts
from procedures.stats.tally import Floats
from simselect import KN, OCBA, Best, Envelope, KnowledgeGradient

SLIPPAGE = [0.0] * 99 + [0.1]


def normal(rng: np.random.Generator, means: Floats) -> Floats:
    return rng.standard_normal(len(means))


def exponential(rng: np.random.Generator, means: Floats) -> Floats:
    return rng.standard_exponential(len(means)) - 1


def lognormal(rng: np.random.Generator, means: Floats) -> Floats:
    return (rng.lognormal(size=len(means)) - math.exp(0.5)) / math.sqrt(math.e * (math.e - 1))


def mirrored(rng: np.random.Generator, means: Floats) -> Floats:
    return -lognormal(rng, means)


def bernoulli(rng: np.random.Generator, means: Floats) -> Floats:
    return (rng.random(len(means)) < means) - means


CASES = {  # the means, delta, and the noise
    "normal, slippage, k = 100": (SLIPPAGE, 0.1, normal),
    "normal, k = 100 packed: means even over 0 to 1.5δ": (list(np.linspace(0, 0.15, 100)), 0.1, normal),
    "normal, k = 100 packed: half at 0, half even over 0 to δ": (
        [0] * 50 + list(np.linspace(0, 0.1, 50)),
        0.1,
        normal,
    ),
    "exponential, slippage, k = 100": (SLIPPAGE, 0.1, exponential),
    "lognormal(0, 1), slippage, k = 100": (SLIPPAGE, 0.1, lognormal),
    "the same, mirrored": (SLIPPAGE, 0.1, mirrored),
    "Bernoulli, 0.10 against 0.05, k = 10, δ = 0.05": ([0.05] * 9 + [0.1], 0.05, bernoulli),
}
BUDGETS = {  # the means, standard deviations, and the budget
    "10 means one apart, σ = 6": (list(-np.arange(10.0)), [6.0] * 10, 700),
    "The same, σ from 3 to 12": (list(-np.arange(10.0)), list(3.0 + np.arange(10)), 700),
    "100 means 0.1 apart, σ = 1": (list(-np.arange(100) / 10), [1.0] * 100, 2500),
}


def on_case(title: str, kind: Any) -> Runs:
    means, delta, noise = CASES[title]
    return synthetic((title, kind.__name__), kind(delta=delta, n0=20), means, 1, noise=noise)


def on_budget(title: str, count: int, workers: Any) -> list[Measured]:
    means, sds, budget = BUDGETS[title]
    equal = FixedCounts(counts=[budget // len(means)] * len(means))
    procedures = (equal, OCBA(budget=budget), KnowledgeGradient(budget=budget))
    world = World(means, sds=sds)

    def best(seed: int) -> dict[str, float]:
        contest = Draws(world, seed).finished(Best(), limit=budget)
        return {"replications": contest.used, "correct": contest.machine.leader() == 0}

    return [
        *(
            measure((title, procedure.name), procedure, means, sds, count, workers)
            for procedure in procedures
        ),
        repeated((title, "best"), best, count, workers),
    ]


def sections(workers: Any) -> Iterator[str]:
    yield "## Envelope beside KN"
    yield (
        "The rate of good selection (less than δ behind the best), nominal 0.95, with n0 = 20 and 400 "
        "macroreplications. Unless shown, δ = 0.1 and the noise is scaled to a standard deviation of 1. Both "
        "proofs are for normal output, so the skewed rows are evidence and not a promise. KN promises nothing "
        "when means are packed inside δ."
    )
    found = {
        title: [on_case(title, kind).measure(400, workers) for kind in (Envelope, KN)] for title in CASES
    }
    yield table(
        ["Case", "Envelope", "KN", "Envelope's replications", "KN's"],
        [
            (title, *(m.shown_rate("good") for m in both), *(m.shown_total() for m in both))
            for title, both in found.items()
        ],
    )
    yield "## Fixed budgets"
    yield "The rate of correct selection at the same budget, with n0 = 10 and 2,000 macroreplications."
    yield table(
        ["Case", "Budget", "Equal allocation", "OCBA", "Knowledge gradient", "Best's leader"],
        [
            (title, f"{case[2]:,}", *(m.shown_rate("correct") for m in on_budget(title, 2000, workers)))
            for title, case in BUDGETS.items()
        ],
    )
