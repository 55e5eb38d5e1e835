"""A question's limits, as a proposer takes them."""

import bisect
from typing import Any

from procedures.core.lattice import Axis, Lattice, Region
from procedures.core.machine import Refusal
from procedures.core.total import Summed, TotalRule
from procedures.proposers.aim import Constraint
from procedures.questions.anytime.limits import Limit, misses_exactly, on_metrics, on_parameters


def constraints_of(subject_to: dict[str, Limit] | None) -> list[Constraint]:
    return [
        Constraint(column, sign, sign * edge, limit.slack)
        for column, limit in enumerate(on_metrics(subject_to).values(), 1)
        for sign, edge in limit.sides()
    ]


def lattice_within(space: Region, subject_to: dict[str, Limit] | None) -> Lattice:
    """A limit on a parameter is one more condition, like `where`. On an axis of a total, it narrows that axis."""
    limits = on_parameters(subject_to)
    if not limits:
        return Lattice(space.axes, space.allows)

    where = space.allows
    summed = None
    if isinstance(where, TotalRule):
        narrowed = [axis for axis in space.axes if axis.name in limits and axis.name in where.prices]
        summed = _summed_within(
            space, where, {axis.name: _places(axis, limits[axis.name]) for axis in narrowed}
        )
        limits = {name: limit for name, limit in limits.items() if name not in where.prices}
        where = None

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
        return where is None or where(design)

    return Lattice(space.axes, allows if limits else None, summed)


def _places(axis: Axis, limit: Limit) -> list[int]:
    """The first and the last place that the limit allows, in the order of their values; or none."""
    places = range(len(axis.values))
    if not axis.is_ordered and axis.values[0] > axis.values[-1]:  # True and False
        places = places[::-1]
    largest = max(abs(axis.values[0]), abs(axis.values[-1]))
    for sign, edge in limit.sides():

        def meets(place: int, sign: int = sign, edge: float = edge) -> bool:
            return not misses_exactly(sign, edge, float(axis.values[place]), largest)

        inwards = places[::sign]
        places = inwards[bisect.bisect_left(inwards, True, key=meets) :][::sign]
    return [places[0], places[-1]] if places else []


def _summed_within(space: Region, rule: TotalRule, ends: dict[str, list[int]]) -> Summed:
    for name in ends:
        if not ends[name]:
            raise Refusal(
                f"The limit on {name!r} allows no value of that axis. Change the limit, or the axis."
            )
    try:
        return Summed(rule, {axis.name: axis.values for axis in space.axes}, ends)
    except Refusal as refusal:
        raise Refusal(
            f"No design meets both the Total and the limits on parameters: within those, {refusal}. Change the total, "
            "or the limits."
        ) from None
