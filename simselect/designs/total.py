"""`Total`: a `where` for parameters that share a total or a budget."""

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Real
from typing import Any, cast

import numpy as np

from procedures.core.machine import Refusal
from procedures.core.terms import Terms
from procedures.core.total import Summed, TotalRule, tolerance_for
from procedures.stats.tally import Ints
from workers.errors import InputError

LARGEST_NUMBER = 1e150  # so that no sum of prices times values overflows


@dataclass(frozen=True)
class Total:
    """For `where`, in `grid` or `space`: some parameters add up to a total, or stay within a budget.

    Sums agree to 12 digits, so shares such as 0.1, 0.2 and 0.7 add up to 1.

    Args:
        of: The parameters' names. Or a mapping of them to their prices, by which each is multiplied.
        total: What they must add up to.
        at_most: The most that they may add up to, in place of `total`.

    Example:
        simselect.space(a=range(101), b=range(101), c=range(101), where=simselect.Total(["a", "b", "c"], 100))
        simselect.grid(vans=range(9), bikes=range(9), where=simselect.Total({"vans": 30, "bikes": 4}, at_most=99))
    """

    of: Sequence[str] | Mapping[str, float]
    total: float | None = None
    _: KW_ONLY
    at_most: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "of", _checked_parameters(self.of))
        if (self.total is None) == (self.at_most is None):
            raise InputError(
                "A Total needs either total or at_most, and not both. Give total for an exact sum, or at_most for a "
                "budget."
            )
        key = "total" if self.at_most is None else "at_most"
        object.__setattr__(self, key, _checked_number(key, getattr(self, key)))


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | np.bool_) and bool(abs(cast(float, value)) < LARGEST_NUMBER)


def _checked_number(what: str, value: Any) -> float:
    if not _is_number(value) or isinstance(value, bool | np.bool_):
        raise InputError(f"The Total's {what} = {value!r:.100}, but it must be a finite number.")
    return cast(float, value.item() if isinstance(value, np.generic) else value)


def _checked_parameters(of: Any) -> list[str] | dict[str, float]:
    names = list(of) if isinstance(of, Iterable) and not isinstance(of, str) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"The Total's of = {of!r:.100}, but it must be a list of parameters' names, such as ['a', 'b'], or a "
            "mapping of them to their prices."
        )
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(f"The Total names {name!r} {times} times. Name it once, or give it a price.")
    if not isinstance(of, Mapping):
        return list(map(str, names))
    prices = {str(name): _checked_number(f"price of {name!r}", price) for name, price in of.items()}
    if not any(prices.values()):
        raise InputError("The Total's prices are all 0. Give a price to at least one parameter.")
    return prices


def summed_axes(total: Total, axes: Mapping[str, Sequence[Any]], owner: str) -> Summed:
    """It refuses a total that does not fit the axes, or that no design meets. `owner` is "grid" or "space"."""
    given = total.of if isinstance(total.of, Mapping) else dict.fromkeys(total.of, 1)
    for name in given:
        _check_axis(name, axes, owner)
    prices = {name: float(price) for name, price in given.items() if price}
    amount = float(total.total or total.at_most or 0)
    tolerance = tolerance_for([Terms(axes[name], price) for name, price in prices.items()], amount)
    try:
        return Summed(TotalRule(prices, amount, total.total is not None, tolerance), axes)
    except Refusal as refusal:
        advice = "Change the total or the axes" + (", or give at_most." if total.total is not None else ".")
        raise InputError(f"where allows none of the {owner}'s designs: {refusal}. {advice}") from None


def designs_at(rows: Ints, axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    columns = [[values[place] for place in places.tolist()] for values, places in zip(axes.values(), rows.T)]
    return [dict(zip(axes, design)) for design in zip(*columns)]


def _check_axis(name: str, axes: Mapping[str, Sequence[Any]], owner: str) -> None:
    if name not in axes:
        near = difflib.get_close_matches(name, list(axes), n=1)
        raise InputError(
            f"The Total names {name!r}, but the {owner}'s axes are {', '.join(axes)}. "
            + (f"Did you mean {near[0]!r}?" if near else "Make it an axis, or take its share off the total.")
        )
    values = axes[name]
    for value in (values[0], values[-1]) if isinstance(values, range) else values:
        if not _is_number(value):
            raise InputError(
                f"The Total adds up {name!r}, but that axis holds {value!r:.100}. Give it finite numbers alone, or "
                "leave it out of the Total."
            )
