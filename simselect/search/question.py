"""Turns a space and a procedure into what the explorer needs, and refuses what cannot be searched."""

import itertools
import math
from typing import Any

import numpy as np

from procedures.core.procedure import Procedure
from procedures.questions.anytime.limits import misses_exactly, on_metrics, on_parameters
from procedures.questions.best import Best
from procedures.questions.cheapest import Cheapest
from procedures.search.aim import Aim, Constraint
from procedures.search.lattice import Lattice
from procedures.stats.tally import Ints
from simselect.designs.space import Space
from workers.errors import InputError

MOST_LISTED = 100  # designs. A space of no more is not searched.
MOST_COUNTED = 300_000  # combinations that are gone through, to see how many `where` allows
BATCH = 2000  # random designs
LEAST_FOUND = 20  # allowed designs, among as many random ones
MOST_SHORTLISTED = 15
EXPLORING_SHARE = 0.6  # of max_replications or max_seconds
EXPLORING_SHARE_WITH_LIMITS = 0.4  # The nearer a design is to a limit, the longer it takes to confirm.
LEAST_EXPLORED = 30  # replications
LEAST_STAGES = 2  # of n0, that each finalist must be able to have
ENOUGH_KNOWN = 200
PARAMETER_DELTA = "1%"  # for exploring, when the metric is a parameter and needs no delta


def check_searchable(procedure: Procedure) -> None:
    if not isinstance(procedure, Best | Cheapest):
        raise InputError(
            f"{procedure.name} cannot search a space: only Best and Cheapest can. For it, list the designs with grid."
        )
    if isinstance(procedure, Best) and procedure.m > MOST_SHORTLISTED:
        raise InputError(
            f"m = {procedure.m}, but a search gives a shortlist of {MOST_SHORTLISTED} at most. Lower m."
        )
    if isinstance(procedure, Cheapest) and isinstance(procedure.cost, tuple):
        raise InputError(
            "cost is a list with a number for each system, but a space is not listed. Give a parameter's name, or a "
            "mapping of parameters to unit prices."
        )


def listed(space: Space) -> list[dict[str, Any]] | None:
    """Its designs, if they are few enough to get the full guarantee."""
    if space.size > (MOST_LISTED if space.allows is None else MOST_COUNTED):
        return None
    designs = list(itertools.islice(filter(space.allows, space.each_design()), MOST_LISTED + 1))
    if not designs:
        raise InputError(f"where allows none of the space's {space.size:,} designs. Check it, and the axes.")
    return designs if len(designs) <= MOST_LISTED else None


def lattice_of(space: Space, procedure: Procedure) -> Lattice:
    """A limit on a parameter is one more condition, like `where`."""
    limits = on_parameters(vars(procedure)["subject_to"])
    if not limits:
        return Lattice(space.axes, space.allows)

    largest = {
        axis.name: max(abs(axis.values[0]), abs(axis.values[-1]))
        for axis in space.axes
        if axis.name in limits
    }
    sides = [(name, sign, edge) for name, limit in limits.items() for sign, edge in limit.sides()]

    def allows(design: dict[str, Any]) -> object:
        given = {**design, **space.constants}
        if any(
            misses_exactly(sign, edge, float(given[name]), largest.get(name, 0)) for name, sign, edge in sides
        ):
            return False
        return space.allows is None or space.allows(design)

    return Lattice(space.axes, allows)


def some_allowed(lattice: Lattice, size: int, seed: int) -> Ints:
    """Distinct allowed designs from all over the space."""
    rng = np.random.default_rng(seed)
    found = np.zeros((0, len(lattice.axes)), np.int64)
    for _ in range(MOST_COUNTED // BATCH):
        designs = lattice.uniform(rng, BATCH)
        found = np.unique(np.concatenate([found, designs[lattice.allowed(designs)]]), axis=0)
        if len(found) >= MOST_LISTED:
            break
    if len(found) < min(LEAST_FOUND, size):
        raise InputError(
            f"where, with any limits on parameters, allows only {len(found)} of {MOST_COUNTED:,} designs that were "
            "drawn at random, which is too few to search among. Narrow the axes. If some parameters must have a fixed "
            "total, leave one of them out of the space, and work it out in the model."
        )
    return rng.permutation(found)[:ENOUGH_KNOWN]


def aim_of(space: Space, procedure: Procedure, metric: str | None) -> Aim:
    assert isinstance(procedure, Best | Cheapest)
    constraints = [
        Constraint(column, sign, sign * edge, limit.slack)
        for column, limit in enumerate(on_metrics(procedure.subject_to).values(), 1)
        for sign, edge in limit.sides()
    ]
    if isinstance(procedure, Best):
        is_parameter = procedure.subject_to and metric in [axis.name for axis in space.axes]
        delta = procedure.delta or (PARAMETER_DELTA if is_parameter else None)
        return Aim(delta, constraints, answers=procedure.m)
    prices = procedure.prices()
    fixed_cost = sum(
        price * space.constants[name] for name, price in prices.items() if name in space.constants
    )
    return Aim(procedure.delta, constraints, prices, fixed_cost)


def check_named_parameters(space: Space, procedure: Procedure) -> None:
    """A cost or a limit needs a number in every design."""
    for axis in space.axes:
        is_numeric = axis.is_ordered or all(isinstance(value, bool) for value in axis.values)
        if axis.name in procedure.known_parameters and not is_numeric:
            raise InputError(f"{procedure.name} names {axis.name!r}, but that axis is not one of numbers.")


def exploring_share(procedure: Procedure) -> float:
    return EXPLORING_SHARE_WITH_LIMITS if procedure.side_metrics else EXPLORING_SHARE


def exploring_budget(procedure: Procedure, explore: int | None, max_replications: int | None) -> float:
    if explore is not None and explore < LEAST_EXPLORED:
        raise InputError(
            f"explore = {explore}, but a search needs {LEAST_EXPLORED} replications at least. Raise it."
        )
    if max_replications is None:
        return explore or math.inf
    confirming = LEAST_STAGES * vars(procedure)["n0"] * (vars(procedure).get("m", 1) + 1)
    if max_replications < LEAST_EXPLORED + confirming:
        raise InputError(
            f"max_replications = {max_replications:,}, but a search needs {LEAST_EXPLORED + confirming:,} at least, to "
            "explore and then to confirm. Raise it."
        )
    by_default = max(exploring_share(procedure) * max_replications, LEAST_EXPLORED)
    return min(explore or by_default, max_replications - confirming)


def most_finalists(procedure: Procedure, replications_left: float) -> int:
    return int(min(replications_left / (LEAST_STAGES * vars(procedure)["n0"]), 10**6))
