"""With `ranges`: each promise on output that is far from normal, and what a range costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy

from benchmarks.markdown import table
from benchmarks.validation import best, compare
from benchmarks.validation.decisions import AHEAD, OVER, ROOMY, kept
from benchmarks.validation.measuring import Measured, Runs
from benchmarks.validation.worlds import Draws, World, zero_one
from procedures.core.procedure import Procedure
from procedures.stats.tally import Floats
from simselect import Best, Cheapest, Compare, Pareto

LIMIT = 0.15
SHARE = 0, 1  # the range of every metric
SIZES = {2: (0.02, 200), 1000: (0.1, 10)}  # by k: delta, which is also the tolerance; and the runs
COST_RUNS = 100


def mostly_zero(means: Floats, z: Floats) -> Floats:
    """Uniform on 0 to 1 with a chance of twice the mean, and otherwise 0."""
    return np.maximum(1 - scipy.special.ndtr(z) / (2 * means), 0)


def _jitter(z: Floats) -> Floats:
    """Uniform on -0.02 to 0.02."""
    return 0.04 * (1000 * scipy.special.ndtr(z) % 1 - 0.5)


def two_peaked(means: Floats, z: Floats) -> Floats:
    """Near 0.03 or near 0.53."""
    return 0.03 + 0.5 * zero_one((means - 0.03) / 0.5, z) + _jitter(z)


def rare_catastrophe(means: Floats, z: Floats) -> Floats:
    """Steady, but 0.7 higher in 3% of replications."""
    chance = 0.03
    return means + 0.7 * ((scipy.special.ndtr(z) < chance) - chance) + _jitter(z)


OUTPUTS = {
    "0/1": zero_one,
    "Mostly zero": mostly_zero,
    "Two-peaked": two_peaked,
    "Rare catastrophe": rare_catastrophe,
}
QUESTIONS = "Best", "Best, one limit", "Cheapest", "Pareto", "Compare"


def _case(question: str, k: int, delta: float) -> tuple[Procedure, list[tuple[float, ...]]]:
    """The procedure, and the means of x and y, in deltas from the limit. The right answer is last."""
    limit = {"y": {"at_most": LIMIT, "tolerance": delta}}
    both = {"x": SHARE, "y": SHARE}
    others = k - 1
    match question:
        case "Best":
            return Best(delta=delta, ranges=SHARE), [*[(0,)] * others, (AHEAD,)]
        case "Best, one limit":
            return Best(delta=delta, subject_to=limit, ranges=both), [*[(1, OVER)] * others, (0, ROOMY)]
        case "Cheapest":
            cheapest = Cheapest(cost="price", subject_to=limit, ranges={"y": SHARE})
            return cheapest, [*[(0, OVER)] * others, (0, ROOMY)]
        case "Pareto":
            objectives: dict[str, Any] = {metric: {"goal": "max", "delta": delta} for metric in both}
            return Pareto(objectives=objectives, ranges=both), [*[(0, 0)] * others, (AHEAD, AHEAD)]
        case _:
            return Compare(precision={"x": delta}, ranges={"x": SHARE}), [(0,)] * k


def on_case(question: str, output: str, k: int) -> Runs:
    delta, _ = SIZES[k]
    procedure, deltas = _case(question, k, delta)
    world = World(LIMIT + delta * np.array(deltas), OUTPUTS[output])
    parameters = [{"price": int(system == k - 1), "tier": 0} for system in range(k)]

    def experiment(seed: int) -> dict[str, float]:
        draws = Draws(world, seed)
        if isinstance(procedure, Compare):
            result = draws.result(procedure)
            return {"replications": result.replications, "kept": compare.all_hold(result, world.means)}
        contest = draws.finished(procedure, parameters=parameters)
        is_kept = kept(procedure, world.means, parameters, contest.verdict())
        return {"replications": contest.used, "kept": is_kept}

    return Runs((question, output, k), experiment)


# As release 0.2.0 published them, without ranges: Best's mean totals; and Compare's, over those that a known
# variance would need, for each of `compare.KNOWN`.
RELEASED_BEST = {
    "0/1, 0.02 against 0.01, k = 5": 10_512,
    "Stock-outs at three sites: 0/1, CRN, k = 12": 12_434,
}
RELEASED_COMPARE = {
    "0/1 at 0.1, five means": (4.05, 1.39, 1.05),
    "0/1 at 0.02, five means": (5.49, 4.30, 1.18),
    "0/1 at 0.1, differences": (1.80, 1.34, 1.06),
}


def cost_rows(count: int, workers: Any) -> Iterator[tuple[str, ...]]:
    def row(title: str, ours: Measured, released: float) -> tuple[str, ...]:
        return title, ours.shown_total(), f"{released:,.0f}", f"{ours.total / released:.2f}"

    for title, total in RELEASED_BEST.items():
        yield row(f"`Best`: {title}", best.on_case(title, Best, ranges=SHARE).measure(count, workers), total)
    for title, ratios in RELEASED_COMPARE.items():
        k = len(compare.CASES[title][0].means)
        for known, ratio in zip(compare.KNOWN, ratios):
            ours = compare.on_case(title, known, ranges={"x": SHARE}).measure(count, workers)
            yield row(f"`Compare`: {title}, n = {known:,}", ours, ratio * known * k)


def sections(workers: Any) -> Iterator[str]:
    def cell(question: str, output: str, k: int, count: int) -> str:
        ours = on_case(question, output, k).measure(count, workers)
        return f"{round(ours.rates['kept'] * count)} of {count}; {ours.total / k:,.0f}"

    yield "## With ranges"
    yield (
        "The runs in which the whole promise held (nominal 0.95), and the mean replications of a system. Every metric "
        f"has the range 0 to 1, and means near {LIMIT}. All systems but one are a hair over the limit, or a hair more "
        "than δ behind. Mostly zero is uniform in about 30% of replications. The two peaks are near 0.03 and 0.53. A "
        "rare catastrophe adds 0.7 to steady output in 3% of replications. δ is also the tolerance, and `Compare`'s "
        f"precision. A cell has {SIZES[2][1]} runs at k = 2, and {SIZES[1000][1]} at k = 1,000. At k = 1,000, one cell "
        "could show only a gross failure; the promise rests on its [proof](ranges.md#proof)."
    )
    yield table(
        ["Question", "k", "δ", *OUTPUTS],
        [
            (question, f"{k:,}", delta, *(cell(question, output, k, count) for output in OUTPUTS))
            for k, (delta, count) in SIZES.items()
            for question in QUESTIONS
        ],
    )
    yield (
        f"The mean total replications on the 0/1 rows above, in {COST_RUNS} runs with a range, beside those that "
        "release 0.2.0 published without one."
    )
    yield table(["Case", "With a range", "Release 0.2.0", "Ratio"], cost_rows(COST_RUNS, workers))
