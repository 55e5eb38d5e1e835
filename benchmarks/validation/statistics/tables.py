"""Percentiles and ratios: each promise where it is hardest, on the generated worlds, and what it costs."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from benchmarks.generated.world import FAMILIES
from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, Runs
from benchmarks.validation.statistics import worlds
from benchmarks.validation.statistics.costs import COSTS
from benchmarks.validation.statistics.hardest import QUANTILES, RATIOS, STRONG_CRN
from benchmarks.validation.statistics.studies import BEST, BOUNDS, CHEAPEST, FIXED, QUESTIONS, trial

RUNS_BY_K = {2: 300, 100: 24}
WORLDS_OF_A_FAMILY = 40
RUNS_OF_A_WORLD = 2
COST_RUNS = 300
KINDS = {"Percentiles": worlds.of_a_quantile, "Ratios": worlds.of_a_ratio}


def where_hardest(output: str, k: int, question: str) -> Runs:
    """Half of the runs are under CRN."""
    make = (QUANTILES | RATIOS)[output]
    studies = make(k, 0), make(k, STRONG_CRN)
    return Runs((output, k, question), lambda seed: trial(studies[seed // 2 % 2], question, seed))


def _on_generated(kind: str, family: int, question: str) -> Runs:
    """The runs go through the family's worlds in order."""

    def experiment(replication: int, seed: int) -> dict[str, float]:
        turn, crn = divmod(replication // RUNS_OF_A_WORLD, 2)
        number = 2 * (turn * len(FAMILIES) + family) + crn
        return trial(KINDS[kind](number, question == CHEAPEST), question, seed)

    return Runs((kind, family, question), experiment)


def _pooled(parts: Sequence[Measured]) -> Measured:
    """Of parts that have equally many runs."""
    rates = {name: float(np.mean([part.rates[name] for part in parts])) for name in parts[0].rates}
    return Measured(sum(part.count for part in parts), 0, 0, rates)


def _cells(measured: dict[str, Measured], with_errors: bool = False) -> list[str]:
    def shown(question: str, rate: str) -> str:
        one = measured[question]
        return one.shown_rate(rate) if with_errors else f"{one.rates[rate]:.3f}"

    held = [shown(question, "kept") for question in QUESTIONS]
    held[QUESTIONS.index(FIXED)] += f" ({measured[FIXED].rates['sound']:.3f})"
    return [*held, shown(BEST, "bounded")]


def _rows(label: Sequence[object], by_name: dict[str, dict[str, Measured]], total: str) -> list[list[object]]:
    rows: list[list[object]] = [[name, *label, *_cells(measured)] for name, measured in by_name.items()]
    pooled = {question: _pooled([one[question] for one in by_name.values()]) for question in QUESTIONS}
    return [*rows, [f"**{total}**", *label, *_cells(pooled, with_errors=True)]]


def _unfinished(by_name: dict[str, dict[str, Measured]]) -> int:
    parts = [part for measured in by_name.values() for part in measured.values()]
    return round(sum(part.count * (1 - part.rates["finished"]) for part in parts))


def sections(workers: Any) -> Iterator[str]:
    yield "## Percentiles and ratios"
    yield from _hardest(workers)
    yield from _generated(workers)
    yield from _costs(workers)


def _hardest(workers: Any) -> Iterator[str]:
    rows = []
    unfinished = 0
    for total, outputs in {"All percentiles": QUANTILES, "All ratios": RATIOS}.items():
        for k, runs in RUNS_BY_K.items():
            by_output = {
                output: {
                    question: where_hardest(output, k, question).measure(runs, workers)
                    for question in QUESTIONS
                }
                for output in outputs
            }
            rows += _rows([k], by_output, total)
            unfinished += _unfinished(by_output)
    yield (
        "One system is best. All the others are 1.001δ behind it, and just over the limit that `Cheapest` is given. "
        "The counts are Poisson, with a δ of just under 1, and each is within 0.01 in probability of the other's "
        f"percentile. Half of the runs are under CRN, with a correlation of {STRONG_CRN}. A cell is the share of "
        f"runs in which the promise held, of {RUNS_BY_K[2]} at k = 2 and {RUNS_BY_K[100]} at k = 100. The fixed "
        "comparison has 400 replications, and in brackets is the share in which it held or there was a warning. "
        f"Runs that stopped without an answer: {unfinished}."
    )
    yield table(["Output", "k", *QUESTIONS, BOUNDS], rows)


def _generated(workers: Any) -> Iterator[str]:
    count = WORLDS_OF_A_FAMILY * RUNS_OF_A_WORLD
    yield "### On the generated worlds"
    yield (
        f"These are the same {WORLDS_OF_A_FAMILY * len(FAMILIES)} worlds as for means, with {count} runs to a cell. A "
        f"percentile is one of {', '.join(f'{100 * p:g}' for p in sorted(worlds.PERCENTILES))}, and its true value is "
        "computed from the world's distribution. For a ratio, the world's output is weighted by one of five kinds of "
        "denominator, some often zero. The fixed comparison has from 30 to 1,000 replications. A run that stops is "
        "held to what it then claims."
    )
    for kind in KINDS:
        by_family = {
            family: {
                question: _on_generated(kind, place, question).measure(count, workers)
                for question in QUESTIONS
            }
            for place, family in enumerate(FAMILIES)
        }
        yield table([kind, *QUESTIONS, BOUNDS], _rows([], by_family, "All"))
        stopped = _unfinished(by_family)
        yield f"Runs that stopped at a step in the distribution, or at two million replications: {stopped}."


def _costs(workers: Any) -> Iterator[str]:
    rows = []
    for cost in COSTS:
        ours = cost.runs().measure(COST_RUNS, workers)
        ratio = f"{ours.total / cost.prototype:.2f}"
        rows.append([cost.title, ours.shown_total(), f"{cost.prototype:,}", ratio, ours.shown_rate("kept")])
    yield "### What they cost"
    yield (
        f"The total replications among five systems, in {COST_RUNS} runs. The percentiles are of lognormal output, "
        "with 100 for the best and a δ and tolerance of 10. The best cost for each visit is 50, with a δ of 2. The "
        "target is what a prototype of the same bounds took."
    )
    yield table(["Problem", "Replications", "Target", "Ratio", "Right"], rows)
