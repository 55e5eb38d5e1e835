"""Limits, the cheapest, shortlists and trade-offs: each promise where it is hardest to keep, and what each costs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.validation.measuring import Measured, Runs, repeated
from benchmarks.validation.worlds import METRICS, Draws, World, lognormal, mirrored, normal, zero_one
from procedures.core.procedure import Procedure
from procedures.core.verdict import Verdict
from procedures.stats.tally import Floats
from simselect import Best, Cheapest, Pareto

HAIR = 1e-6
OUTPUTS = {  # the output, the mean that counts as 0, delta and the tolerance, and the correlation
    "Normal": (normal, 0, 0.3, 0),
    "Normal, CRN": (normal, 0, 0.3, 0.8),
    "Lognormal": (lognormal, 0, 0.2, 0),
    "Mirrored": (mirrored, 0, 0.2, 0),
    "0/1": (zero_one, 0.1, 0.03, 0),
}


def _limit(zero: float, unit: float) -> dict[str, Any]:
    return {"y": {"at_most": zero, "tolerance": unit}}


def _objectives(unit: float, *metrics: str) -> dict[str, Any]:
    return {metric: {"goal": "max", "delta": unit} for metric in metrics}


# For each, the procedure, and the means of x and y in units of delta. Each is a hair on the side that makes it hard.
OVER, ROOMY, AHEAD = HAIR, -1 - HAIR, 1 + HAIR
CASES: dict[str, Any] = {
    "best, one limit": (
        lambda zero, unit: Best(delta=unit, subject_to=_limit(zero, unit)),
        [(2, OVER)] * 4 + [(0, -2)] * 5 + [(AHEAD, ROOMY)],
    ),
    "best 3": (lambda zero, unit: Best(delta=unit, m=3), [(0, 0)] * 7 + [(AHEAD, 0)] * 3),
    "best 3, one limit": (
        lambda zero, unit: Best(delta=unit, m=3, subject_to=_limit(zero, unit)),
        [(2, OVER)] * 3 + [(0, -2)] * 4 + [(AHEAD, ROOMY)] * 3,
    ),
    "best, only one feasible": (
        lambda zero, unit: Best(delta=unit, subject_to=_limit(zero, unit)),
        [(0, OVER)] * 9 + [(0, ROOMY)],
    ),
    "cheapest": (
        lambda zero, unit: Cheapest(cost="price", subject_to=_limit(zero, unit)),
        [(0, OVER)] * 8 + [(0, ROOMY), (0, -3)],
    ),
    "pareto, two metrics": (
        lambda zero, unit: Pareto(objectives=_objectives(unit, "x", "y")),
        [(-1, -1)] * 4 + [(-1, -AHEAD)] * 2 + [(-AHEAD, 1)] * 2 + [(HAIR, HAIR), (-HAIR, 2 + HAIR)],
    ),
    "pareto, a parameter and a metric": (
        lambda zero, unit: Pareto(objectives={"tier": {"goal": "min"}} | _objectives(unit, "x")),
        [(0, 0)] * 4 + [(AHEAD, 0)] + [(AHEAD, 0)] * 4 + [(2 * AHEAD, 0)],
    ),
    "pareto, one limit": (
        lambda zero, unit: Pareto(
            objectives={"tier": {"goal": "min"}} | _objectives(unit, "x"), subject_to=_limit(zero, unit)
        ),
        [(2, OVER)] * 2
        + [(0, -2)] * 2
        + [(AHEAD, ROOMY)]
        + [(4, OVER)] * 2
        + [(AHEAD, -2)] * 2
        + [(2 * AHEAD, ROOMY)],
    ),
}


def _parameters(k: int) -> list[dict[str, Any]]:
    return [{"price": system, "tier": system // 5} for system in range(k)]


def kept(procedure: Any, means: Floats, parameters: list[dict[str, Any]], verdict: Verdict) -> bool:
    """Whether the promise holds, word for word. Limits are upper ones, and every metric is maximised."""
    everyone, chosen = range(len(means)), verdict.chosen
    mean = dict(zip(METRICS, means.T))
    limits = (procedure.subject_to or {}).items()
    roomy = [i for i in everyone if all(mean[name][i] <= to.at_most - to.tolerance for name, to in limits)]
    if verdict.status == "infeasible":
        return len(roomy) < getattr(procedure, "m", 1)
    if any(mean[name][c] > to.at_most for name, to in limits for c in chosen):
        return False
    if isinstance(procedure, Pareto):
        metrics = [(mean[name], goal.delta) for name, goal in procedure.objectives.items() if goal.delta]
        tier = [system["tier"] * ("tier" in procedure.objectives) for system in parameters]
        matched = all(
            any(tier[c] <= tier[i] and all(x[i] - x[c] <= delta for x, delta in metrics) for c in chosen)
            for i in roomy
        )
        return matched and not any(
            tier[i] <= tier[c] and all(x[i] - x[c] > delta for x, delta in metrics)
            for i in roomy
            for c in chosen
        )
    if isinstance(procedure, Cheapest):
        return all(parameters[i]["price"] >= parameters[chosen[0]]["price"] for i in roomy)
    return all(
        mean["x"][i] - mean["x"][c] <= procedure.delta for i in roomy if i not in chosen for c in chosen
    )


def _trial(
    procedure: Procedure, world: World, parameters: list[dict[str, Any]], seed: int
) -> dict[str, float]:
    contest = Draws(world, seed).finished(procedure, parameters=parameters)
    return {"replications": contest.used, "kept": kept(procedure, world.means, parameters, contest.verdict())}


def on_case(title: str, kind: str) -> Runs:
    (make, units), (output, zero, unit, correlation) = CASES[title], OUTPUTS[kind]
    procedure, world = make(zero, unit), World(zero + unit * np.array(units), output, correlation)
    return Runs((title, kind), lambda seed: _trial(procedure, world, _parameters(len(units)), seed))


AMONG_SIXTY = {
    "The best 5, δ = 0.2": Best(delta=0.2, m=5),
    "The best under one limit, δ and tolerance 0.2": Best(delta=0.2, subject_to=_limit(0, 0.2)),
    "Pareto on two metrics, δ = 0.3": Pareto(objectives=_objectives(0.3, "x", "y")),
}


def among_sixty(title: str, correlation: float, count: int, workers: Any) -> Measured:
    def experiment(seed: int) -> dict[str, float]:
        world = World(np.random.default_rng(seed).standard_normal((60, 2)), correlation=correlation)
        return _trial(AMONG_SIXTY[title], world, _parameters(60), seed)

    return repeated(title, experiment, count, workers)


def on_grid(correlation: float, count: int, workers: Any) -> Measured:
    staff = [(a, b) for a in range(1, 13) for b in range(1, 13)]
    world = World([(0, 10 / a, 12 / b) for a, b in staff], correlation=correlation)
    limits = {"y": {"at_most": 2.5, "tolerance": 0.25}, "z": {"at_most": 2.5, "tolerance": 0.25}}
    procedure, prices = (
        Cheapest(cost="price", subject_to=limits),
        [{"price": 3 * a + 4 * b} for a, b in staff],
    )
    return repeated("grid", lambda seed: _trial(procedure, world, prices, seed), count, workers)


def sections(workers: Any) -> Iterator[str]:
    yield "## Limits, the cheapest, shortlists and trade-offs"
    yield (
        "How often the whole promise holds; nominal 0.95, with k = 10 and 500 macroreplications. Tempting systems "
        "are a hair over the limit, the right ones are just the tolerance inside it, and means are a hair more than δ "
        "apart. δ and the tolerance are 0.3σ on normal output, 0.2σ on lognormal output and its mirror image, and "
        "0.03 on 0/1 output around 0.1. CRN is a correlation of 0.8."
    )
    yield table(
        ["Case", *OUTPUTS],
        [
            (title, *(on_case(title, kind).measure(500, workers).shown_rate("kept") for kind in OUTPUTS))
            for title in CASES
        ],
    )
    yield (
        "Mean total replications, of 200 macroreplications with σ = 1. The first three have 60 systems, whose means "
        "are drawn from the standard normal distribution each time. On the grid, a and b run from 1 to 12 and cost 3 "
        "and 4, and two metrics with means 10/a and 12/b must be at most 2.5, with a tolerance of 0.25."
    )
    found = {title: [among_sixty(title, rho, 200, workers) for rho in (0, 0.9)] for title in AMONG_SIXTY}
    found["The cheapest on a 12 × 12 grid"] = [on_grid(rho, 200, workers) for rho in (0, 0.9)]
    yield table(
        ["Case", "Independent", "Correlation 0.9", "Promise held"],
        [
            (title, *(ours.shown_total() for ours in both), f"{min(ours.rates['kept'] for ours in both):.3f}")
            for title, both in found.items()
        ],
    )
