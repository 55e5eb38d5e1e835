"""`Compare` to a precision: how often all its intervals hold together, and what they cost."""

import math
from collections.abc import Iterator
from typing import Any

import scipy

from benchmarks.markdown import table
from benchmarks.validation.measuring import Runs
from benchmarks.validation.worlds import METRICS, Draws, World, lognormal, normal, zero_one
from procedures.stats.tally import Floats
from simselect import Compare, Result

MEANS = [0.1, 0.1, 0.12, 0.15, 0.08]
CASES = {  # the world, the baseline, and the largest variance of what an interval is for
    "Normal, one mean": (World(MEANS[:1]), None, 1),
    "Normal, five means": (World(MEANS), None, 1),
    "Normal, differences": (World(MEANS), "0", 2),
    "Normal, differences, correlation 0.8": (World(MEANS, normal, 0.8), "0", 0.4),
    "Lognormal, one mean": (World(MEANS[:1], lognormal), None, 1),
    "Lognormal, five means": (World(MEANS, lognormal), None, 1),
    "Lognormal, differences": (World(MEANS, lognormal), "0", 2),
    "0/1 at 0.1, five means": (World([0.1] * 5, zero_one), None, 0.09),
    "0/1 at 0.02, five means": (World([0.02] * 5, zero_one), None, 0.0196),
    "0/1 at 0.1, differences": (World([0.1] * 5, zero_one), "0", 0.18),
}
KNOWN = 50, 200, 2000  # the replications of each system that a known variance would need
RUNS = 900


def all_hold(result: Result, means: Floats, baseline: str | None = None) -> bool:
    """Whether every interval on the first metric holds. `means` has a row for each system."""
    rows = [row for row in result.estimates if row.metric == METRICS[0] and row.system != baseline]
    truth = means[:, 0]
    low, high = "low", "high"
    if baseline is not None:
        truth = truth - truth[int(baseline)]
        low, high = "difference_low", "difference_high"
    return all(row[low] <= truth[int(row.system)] <= row[high] for row in rows)


def on_case(title: str, known: int, **settings: Any) -> Runs:
    world, baseline, variance = CASES[title]
    z = -scipy.special.ndtri(0.025 / (len(world.means) - bool(baseline)))
    procedure = Compare(baseline=baseline, precision={"x": z * math.sqrt(variance / known)}, **settings)

    def experiment(seed: int) -> dict[str, float]:
        result = Draws(world, seed).result(procedure)
        covered = all_hold(result, world.means, baseline)
        silent = not covered and not result.warnings
        return {"replications": result.replications, "covered": covered, "silent": silent}

    return Runs((title, known), experiment)


def sections(workers: Any) -> Iterator[str]:
    def cell(title: str, known: int) -> str:
        ours = on_case(title, known).measure(RUNS, workers)
        cost = ours.total / known / len(CASES[title][0].means)
        return f"{ours.rates['covered']:.3f}; {ours.rates['silent']:.3f}; {cost:.2f}"

    standard_error = math.sqrt(0.95 * 0.05 / RUNS)
    yield "## Compare, to a precision"
    yield (
        f"How often all the intervals hold together (nominal 0.95, ± {standard_error:.3f}); how often one misses "
        "with no warning; and the mean total replications over those that a known variance would need. The precision "
        f"is set so that those are n of each system. There are {RUNS:,} macroreplications. Differences are of four "
        "systems from a baseline."
    )
    yield table(
        ["Case", *(f"n = {n:,}" for n in KNOWN)],
        [(title, *(cell(title, n) for n in KNOWN)) for title in CASES],
    )
