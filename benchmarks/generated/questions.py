"""Asks each question of a world, and judges the answer by the true means.

It uses only the public names of release 0.2.0, so that it runs on that release and on every later one.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import simselect
from benchmarks.generated.parts import Floats
from benchmarks.generated.world import Run, World, generated

METRIC = "x"
PRICE_LEVELS = 6
FIXED_COUNTS = 5, 10, 30, 100  # of `Compare`
PRECISION_GAPS = 2  # the half-width that `Compare` is asked for
MOST_REPLICATIONS = 3_000_000  # A run that asks for more is given up, and counts as warned.
ROUNDING = 1e-9  # of delta

BEST = "Best"
BOUNDS = "The winner's bounds"
CHEAPEST = "Cheapest"
PARETO = "Pareto"
PRECISION = "Compare, to a precision"
FIXED = "Compare, fixed"
QUESTIONS = BEST, CHEAPEST, PARETO, PRECISION, FIXED  # `BOUNDS` is judged in the same run as `BEST`.


class Trial(NamedTuple):
    """How one question went in one run of one world."""

    world: int
    seed: int
    question: str
    is_wrong: bool
    is_warned: bool
    replications: int


def world_for(question: str, number: int) -> World:
    return generated(number, for_a_limit=question == CHEAPEST)


def trials(question: str, number: int, runs: int) -> Iterator[Trial]:
    world = world_for(question, number)
    for seed in range(runs):
        result = answer(Run(world, seed), procedure_for(question, world, seed))
        is_finished = result.status != "stopped"
        is_warned = bool(result.warnings) or not is_finished
        is_wrong = is_finished and not _is_right(question, result, world)
        yield Trial(world.number, seed, question, is_wrong, is_warned, result.replications)
        if question == BEST and hasattr(result.systems[0], "bounds"):
            misses = is_finished and not _bounds_hold(result, world)
            yield Trial(world.number, seed, BOUNDS, misses, is_warned, result.replications)


def prices(world: World) -> Floats:
    """A better system never costs less, and the best costs more than any other."""
    ranks = np.unique(world.merits, return_inverse=True)[1]
    return np.floor(ranks * PRICE_LEVELS / ranks.max())


def procedure_for(question: str, world: World, seed: int) -> Any:
    delta = world.unit * world.delta
    if question == BEST:
        return simselect.Best(delta=delta)
    if question == CHEAPEST:
        side = "at_least" if world.goal == "max" else "at_most"
        # The best meets the limit with the tolerance to spare, and no other system meets it.
        edge = float(world.as_seen(world.merits[0] - (world.gap + world.delta) / 2))
        return simselect.Cheapest(cost="price", subject_to={METRIC: {side: edge, "tolerance": delta}})
    if question == PARETO:
        objectives: Any = {"price": {"goal": "min"}, METRIC: {"goal": world.goal, "delta": delta}}
        return simselect.Pareto(objectives=objectives)
    baseline = "0" if world.crn or world.number % 4 == 0 else None
    if question == PRECISION:
        return simselect.Compare(
            baseline=baseline, precision={METRIC: PRECISION_GAPS * world.unit * world.gap}
        )
    return simselect.Compare(baseline=baseline, replications=FIXED_COUNTS[seed % len(FIXED_COUNTS)])


def systems_of(world: World) -> dict[str, dict[str, Any]]:
    """A system's name is its number in the world. The best comes last, so that no rule for ties favours it."""
    priced = reversed(list(enumerate(prices(world).tolist())))
    return {str(system): {"price": price} for system, price in priced}


def answer(run: Run, procedure: Any, systems: dict[str, dict[str, Any]] | None = None) -> Any:
    world = run.world
    systems = systems or systems_of(world)
    options: Any = {"goal": world.goal, "metric": METRIC} if procedure.name == "best" else {}
    selection: Any = simselect.Selection(procedure, systems, crn=world.crn, **options)
    used = 0
    while not selection.done:
        requests = selection.ask()
        used += sum(request.stop - request.start for request in requests)
        if used > MOST_REPLICATIONS:
            break
        for request in requests:
            values = run.values(int(request.system), request.start, request.stop)
            selection.tell(request.system, request.start, {METRIC: values})
    return selection.result()


def _is_right(question: str, result: Any, world: World) -> bool:
    if question in (BEST, CHEAPEST):
        return bool(result.selected == "0")
    if question == PARETO:
        return _front_holds([int(name) for name in result.chosen], world)
    return _intervals_hold(result, world)


def _front_holds(chosen: list[int], world: World) -> bool:
    """Arrays are by chosen system and other system."""
    is_far_ahead = world.merits - world.merits[chosen, None] > world.delta
    extra_price = prices(world) - prices(world)[chosen, None]
    is_matched = (~is_far_ahead & (extra_price >= 0)).any(axis=0)
    return bool(is_matched.all() and not (is_far_ahead & (extra_price <= 0)).any())


def _intervals_hold(result: Any, world: World) -> bool:
    means = world.as_seen(world.merits)
    if result.procedure.baseline is None:
        return all(_covers(row.low, row.high, means[int(row.system)], world) for row in result.estimates)
    return all(
        _covers(row.difference_low, row.difference_high, means[int(row.system)] - means[0], world)
        for row in result.estimates
        if row.system != result.procedure.baseline
    )


def _bounds_hold(result: Any, world: World) -> bool:
    (winner,) = (system for system in result.systems if system.name == result.selected)
    low, high = winner.bounds[METRIC]
    return _covers(low, high, world.as_seen(world.merits)[int(winner.name)], world)


def _covers(low: float, high: float, truth: float, world: World) -> bool:
    rounding = ROUNDING * (world.unit * world.delta + abs(world.offset))
    return bool(low - rounding <= truth <= high + rounding)
