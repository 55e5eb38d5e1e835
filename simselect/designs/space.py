"""`space`: designs that are searched, and never listed."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from procedures.core.lattice import Axis, Region
from procedures.core.total import Summed, TooIrregular, TotalRule
from simselect.data.names import name_of
from simselect.designs.axes import axis_values, checked_where, tidy_value
from simselect.designs.total import Total, designs_at, summed_axes
from workers.errors import InputError

MOST_LISTED = 100  # designs. A space of no more is not searched.
MOST_COUNTED = 300_000  # combinations that are gone through, to see how many `where` allows
MOST_AXES = 60
MOST_CATEGORIES = 200  # on one axis
MOST_VALUES = 10**15  # on one axis


@dataclass(frozen=True, repr=False)
class Space(Region):
    """Designs that are searched, and never listed. `space` makes one."""

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes)

    def __repr__(self) -> str:
        return f"<space of {self.size:,} designs, on {', '.join(axis.name for axis in self.axes)}>"

    def listed(self) -> list[dict[str, Any]] | None:
        """Its designs, if they are few enough to get the full guarantee."""
        if isinstance(self.allows, TotalRule):
            return self._listed_by(self.allows)
        if self.size > (MOST_LISTED if self.allows is None else MOST_COUNTED):
            return None
        names = [axis.name for axis in self.axes]
        every = (
            dict(zip(names, values)) for values in itertools.product(*(axis.values for axis in self.axes))
        )
        designs = list(itertools.islice(filter(self.allows, every), MOST_LISTED + 1))
        if not designs:
            raise InputError(
                f"where allows none of the space's {self.size:,} designs. Check it, and the axes."
            )
        return designs if len(designs) <= MOST_LISTED else None

    def _listed_by(self, rule: TotalRule) -> list[dict[str, Any]] | None:
        axes = {axis.name: axis.values for axis in self.axes}
        try:
            rows = Summed(rule, axes).listed(MOST_LISTED)
        except TooIrregular:
            return None
        return None if rows is None else designs_at(rows, axes)

    def places_of(self, design: Mapping[str, Any]) -> list[int] | None:
        """None if it is not on these axes."""
        if list(design) != [axis.name for axis in self.axes]:
            return None
        places = [_place_on(axis, design[axis.name]) for axis in self.axes]
        return None if None in places else [place for place in places if place is not None]


def space(where: Callable[..., object] | Total | None = None, **axes: Iterable[Any]) -> Space:
    """Designs for `select` to search, from ranges that are too large to list. `Best`, `Cheapest` and `Pareto` take it.

    Args:
        where: Allows only some combinations. It is a `Total`, or a function of the axes that it names.
        **axes: The values of each parameter. An axis of numbers is ordered, and any other is a set of categories.
            For a continuous parameter give a fine axis, such as `numpy.linspace` does.

    Example:
        simselect.space(s=range(101), S=range(1, 201), rule=["fifo", "sjf"], where=lambda s, S: s < S)
    """
    return space_of(axes, where)


def space_of(axes: Mapping[str, Any], where: Callable[..., object] | Total | None) -> Space:
    if not axes:
        raise InputError("The space has no axes. Give the values of each parameter, such as s=range(101).")
    if len(axes) > MOST_AXES:
        raise InputError(
            f"The space has {len(axes)} axes, and the limit is {MOST_AXES}. Fix some of the parameters."
        )
    if isinstance(where, Total):
        checked = tuple(_axis(name, values) for name, values in axes.items())
        return Space(checked, summed_axes(where, {axis.name: axis.values for axis in checked}, "space").rule)
    allows = None if where is None else checked_where(where, axes, "space")
    return Space(tuple(_axis(name, values) for name, values in axes.items()), allows)


def _axis(name: str, given: Any) -> Axis:
    values = axis_values(name, given, "space")
    if isinstance(values, range):
        if abs(values[-1] - values[0]) >= MOST_VALUES * abs(values.step):
            raise InputError(f"The space's {name} has over {MOST_VALUES:.0e} values. Use a larger step.")
        return Axis(name, values if values.step > 0 else values[::-1], is_ordered=True)
    values = [tidy_value(value) for value in values]
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        if not all(map(math.isfinite, values)):
            return Axis(name, _categories(name, values), is_ordered=False)
        name_of({name: values[0]})
        return Axis(name, sorted(set(values)), is_ordered=True)
    return Axis(name, _categories(name, values), is_ordered=False)


def _categories(name: str, values: Sequence[Any]) -> list[Any]:
    if len(values) > MOST_CATEGORIES:
        raise InputError(
            f"The space's {name} has {len(values):,} values that are not all finite numbers, so they are categories, "
            f"and the limit is {MOST_CATEGORIES}. Give numbers alone, or fewer values."
        )
    try:
        return list({name_of({name: value}): value for value in values}.values())
    except InputError:
        raise InputError(
            f"The space's {name} holds a value that cannot go into a design's name. Give text or numbers, and let "
            "the model look up what they stand for."
        ) from None


def _place_on(axis: Axis, value: Any) -> int | None:
    if not axis.is_ordered:
        names = [name_of({"": one}) for one in axis.values]
        name = name_of({"": value})
        return names.index(name) if name in names else None
    if not isinstance(value, Real):
        return None
    place = bisect.bisect_left(axis.values, value)
    return place if place < len(axis.values) and axis.values[place] == value else None
