"""What the explorer is looking for, in terms that hold for `Best` and for `Cheapest`."""

from dataclasses import dataclass, field

import numpy as np

from procedures.core.lattice import Lattice
from procedures.stats.tally import Floats, Ints


@dataclass(frozen=True)
class Constraint:
    """One side of a limit: `sign` times the mean of a column must be at least `edge`."""

    column: int
    sign: float
    edge: float
    tolerance: float


@dataclass(frozen=True)
class Aim:
    """Column 0 of the output is to be maximised, unless there are `prices`, whose total is to be least."""

    delta: float | str | None
    constraints: list[Constraint] = field(default_factory=list)
    prices: dict[str, float] | None = None  # by axis
    fixed_cost: float = 0  # of the parameters that all designs share
    answers: int = 1

    def costs(self, lattice: Lattice, designs: Ints) -> Floats:
        prices = self.prices or {}
        total = np.full(len(designs), self.fixed_cost, float)
        for number, axis in enumerate(lattice.axes):
            if axis.name in prices:
                total += prices[axis.name] * axis.numbers(designs[:, number])
        return total
