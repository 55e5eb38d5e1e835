"""A question's limits, as a proposer takes them."""

from typing import Any

from procedures.core.lattice import Lattice, Region
from procedures.proposers.aim import Constraint
from procedures.questions.anytime.limits import Limit, misses_exactly, on_metrics, on_parameters


def constraints_of(subject_to: dict[str, Limit] | None) -> list[Constraint]:
    return [
        Constraint(column, sign, sign * edge, limit.slack)
        for column, limit in enumerate(on_metrics(subject_to).values(), 1)
        for sign, edge in limit.sides()
    ]


def lattice_within(space: Region, subject_to: dict[str, Limit] | None) -> Lattice:
    """A limit on a parameter is one more condition, like `where`."""
    limits = on_parameters(subject_to)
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
