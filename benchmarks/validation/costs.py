"""Cases in which caution could cost far more replications than it is worth."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.best import ahead
from benchmarks.validation.compare import all_hold
from benchmarks.validation.measuring import Measured, repeated
from benchmarks.validation.worlds import Draws, World
from procedures.stats.tally import Floats
from simselect import KN, Best, Cheapest, Compare

RUNS = 30
OWN_SD = 0.7
SHARED_SDS = 10, 100, 1000
GOOD = 0.02, 1.0  # the chance of overtime, and its mean length
OVERLOADED = 0.4, 500.0
LOG_SDS = 1.5, 2
PRECISIONS = 0.25, 2  # in means


def under_strong_crn(kind: Any, shared_sd: float, count: int, workers: Any) -> Measured:
    variance = shared_sd**2 + OWN_SD**2
    world = World(ahead(5, 1), correlation=shared_sd**2 / variance, sds=math.sqrt(variance))

    def experiment(seed: int) -> dict[str, float]:
        contest = Draws(world, seed).finished(kind(delta=1))
        return {"replications": contest.used, "correct": contest.machine.leader() == 4}

    return repeated(("strong CRN", shared_sd), experiment, count, workers)


class Overtime(World):
    """Each design has a chance of overtime, which is then exponential."""

    def __init__(self, *designs: tuple[float, float]) -> None:
        self.designs = designs
        super().__init__([chance * minutes for chance, minutes in designs])

    def draw(self, system: int, own: np.random.Generator, shared: np.random.Generator, n: int) -> Floats:
        chance, minutes = self.designs[system]
        return (own.random((n, 1)) < chance) * own.exponential(minutes, (n, 1))


def on_overtime(designs: list[tuple[float, float]], count: int, workers: Any) -> Measured:
    """The designs are in order of cost, and the last is the right one."""
    world = Overtime(*designs)
    question = Cheapest(cost=list(range(len(designs))), subject_to={"x": {"at_most": 0.1, "tolerance": 0.02}})

    def experiment(seed: int) -> dict[str, float]:
        result = Draws(world, seed).result(question)
        return {"replications": result.replications, "correct": result.selected == str(len(designs) - 1)}

    return repeated(designs, experiment, count, workers)


def on_skewed(log_sd: float, precision: float, count: int, workers: Any) -> Measured:
    def output(means: Floats, z: Floats) -> Floats:
        return means * np.exp(log_sd * z - log_sd**2 / 2)

    world = World([1], output)

    def experiment(seed: int) -> dict[str, float]:
        result = Draws(world, seed).result(Compare(precision={"x": precision}))
        covered = all_hold(result, world.means)
        silent = not covered and not result.warnings
        return {"replications": result.replications, "covered": covered, "silent": silent}

    return repeated(("skewed", log_sd, precision), experiment, count, workers)


def _crn_rows(workers: Any) -> Iterator[tuple[str, ...]]:
    for shared_sd in SHARED_SDS:
        ours, kn = (under_strong_crn(kind, shared_sd, RUNS, workers) for kind in (Best, KN))
        cells = [f"{found.rates['correct']:.2f}; {found.shown_total()}" for found in (ours, kn)]
        yield f"{shared_sd:,}", *cells, f"{ours.total / kn.total:.2f}"


def _overtime_rows(workers: Any) -> Iterator[tuple[str, ...]]:
    alone = on_overtime([GOOD], RUNS, workers)
    both = on_overtime([OVERLOADED, GOOD], RUNS, workers)
    for title, ours in (("The good one", alone), ("The good one, and the overloaded one", both)):
        yield title, ours.shown_rate("correct"), ours.shown_total(), f"{ours.total / alone.total:.2f}"


def _skewed_rows(workers: Any) -> Iterator[tuple[object, ...]]:
    for log_sd in LOG_SDS:
        for precision in PRECISIONS:
            ours = on_skewed(log_sd, precision, 2 * RUNS, workers)
            known = 1.96**2 * math.expm1(log_sd**2) / precision**2
            rates = map(ours.shown_rate, ("covered", "silent"))
            yield log_sd, precision, f"{known:,.0f}", ours.shown_total(), *rates


def sections(workers: Any) -> Iterator[str]:
    yield "## Best under very strong CRN"
    yield (
        f"The rate of correct selection, and the mean total replications, of {RUNS} runs. One of five systems leads by "
        f"δ = 1. Each has normal noise of its own with σ = {OWN_SD}, and all share a far larger term. `Best` "
        "pays for not trusting so close a pairing, which [a rare shortage can end](best.md#output-that-is-not-normal)."
    )
    yield table(["Shared σ", "Best", "KN", "Ratio"], _crn_rows(workers))
    yield "## An overloaded design"
    yield (
        f"`Cheapest` limits the mean overtime to 0.1, with a tolerance of 0.02, in {RUNS} runs. The good design "
        "has overtime on 2% of days, of 1 minute on average. The overloaded design is cheaper, and has 500 minutes on "
        "40% of days."
    )
    yield table(["Designs", "Correct", "Replications", "Ratio"], _overtime_rows(workers))
    yield "## Compare's cost on skewed output"
    yield f"One lognormal mean of 1, to a precision, in {2 * RUNS} runs. Nominal coverage is 0.95."
    yield table(
        [
            "σ of the log",
            "Precision",
            "A known variance needs",
            "Replications",
            "Covers",
            "Misses with no warning",
        ],
        _skewed_rows(workers),
    )
