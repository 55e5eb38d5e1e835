"""`vary`: a base system, and others that each change one of its parameters."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from procedures.core.fields import suggest
from procedures.core.procedure import MOST_SYSTEMS
from simselect.data.names import name_of
from simselect.designs.axes import tidy_value
from simselect.designs.parameters_json import described
from workers.errors import InputError

BASE = "base"

_PERCENTAGE = re.compile(r"([-+±]?)\s*([0-9]{1,15}(?:\.[0-9]{0,15})?|\.[0-9]{1,15})\s*%")
_DIRECTIONS = {"": (-1, 1), "±": (-1, 1), "-": (-1,), "+": (1,)}


def vary(base: Mapping[str, Any], /, **changes: Iterable[Any] | str) -> dict[str, dict[str, Any]]:
    """The system "base", and one more for each value of each parameter, named as "arrivals=8".

    With `Compare(baseline="base")`, the result says which parameter matters most, and its report draws a tornado.

    Args:
        base: Every parameter's usual value.
        **changes: For some of them, a list of other values, or a percentage. "20%" means that much below and
            above, and "+20%" only above. A percentage of a whole number is rounded, so write 4.0 for an amount
            that need not be whole. Floats keep 12 digits. A value that is repeated, or is the base's, adds no system.

    Example:
        simselect.vary({"arrivals": 10, "service": 4.0, "beds": 20}, arrivals=[8, 12], service="20%")
    """
    return variations(base, changes)


def variations(
    base: Any, changes: Mapping[str, Any], base_name: str = "the base"
) -> dict[str, dict[str, Any]]:
    """`base_name` is what messages call the base."""
    if not isinstance(base, Mapping) or not all(isinstance(key, str) for key in base):
        raise InputError(
            f"vary's base is {base!r:.100}, but it must be a mapping of the model's parameters to their usual "
            "values, such as {'beds': 40}."
        )
    if not changes:
        raise InputError(
            "vary has nothing to change. Give some parameters a list of values, or a percentage."
        )
    systems = {BASE: dict(base)}
    for key, given in changes.items():
        if key not in base:
            raise InputError(
                f"vary changes {key!r}, which has no value in {base_name}. Give it one there, or correct the name. "
                f"{suggest(key, base)}"
            )
        for name, value in _named_values(key, base[key], given).items():
            systems[name] = {**base, key: value}
    return systems


def _named_values(key: str, usual: Any, given: Any) -> dict[str, Any]:
    """Each value once, without the usual one."""
    as_stored = described(tidy_value(usual))
    named: dict[str, Any] = {}
    numbers = set()  # 8 and 8.0 are one value, though their names differ.
    for value in map(tidy_value, _values(key, usual, given)):
        name = name_of({key: value})
        if described(value) == as_stored or (_is_number(value) and value in numbers):
            continue
        if described(named.setdefault(name, value)) != described(value):
            raise InputError(
                f"vary gives {key} the values {named[name]!r} and {value!r}, which would both be named {name!r}. "
                "Remove one."
            )
        if _is_number(value):
            numbers.add(value)
    if not named:
        raise InputError(f"vary gives {key} no value but the base's, {usual!r:.100}. Give it another.")
    return named


def _values(key: str, usual: Any, given: Any) -> Iterator[Any]:
    if _is_percentage(given):
        yield from _moved(key, usual, given)
        return
    for value in _listed(key, usual, given):
        if _is_percentage(value) and _is_number(usual):
            yield from _moved(key, usual, value)
        else:
            yield value


def _listed(key: str, usual: Any, given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"vary's {key} = {given!r:.100}, but it must be a list of values, as in [{given!r:.100}], or a "
            "percentage, as in '20%'."
        )
    values = list(itertools.islice(given, MOST_SYSTEMS))
    if not values:
        raise InputError(f"vary's {key} is empty. Give it at least one value.")
    if len(values) == MOST_SYSTEMS:
        raise InputError(
            f"vary's {key} makes more than {MOST_SYSTEMS:,} systems, which is the limit. Use fewer."
        )
    is_one_list = not any(value is None or isinstance(value, list | tuple) for value in values)
    if isinstance(usual, list | tuple | np.ndarray) and is_one_list:
        raise InputError(
            f"The base's {key} is a list, so vary needs a list of such lists. For one, write [{values!r:.100}]."
        )
    return values


def _is_percentage(value: Any) -> bool:
    return isinstance(value, str) and value.rstrip().endswith("%")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def _moved(key: str, usual: Any, percentage: str) -> Iterator[int | float]:
    """In exact decimals. A whole number moves equally far both ways, and half a step counts as a whole one."""
    given = f"vary's {key} = {percentage!r}"
    parts = _PERCENTAGE.fullmatch(percentage.strip())
    if parts is None or not Fraction(parts[2]):
        raise InputError(f"{given}, but a percentage must be a number other than 0, as in '20%' or '+2.5%'.")
    if not _is_number(usual) or not 0 < abs(usual) < math.inf:
        raise InputError(
            f"{given}, but the base's {usual!r:.100} cannot change by a percentage. List the values."
        )
    is_whole = isinstance(usual, int | np.integer)
    centre = Fraction(int(usual)) if is_whole else Fraction(str(usual))
    step = abs(centre) * Fraction(parts[2]) / 100
    directions = _DIRECTIONS[parts[1]]
    if any((centre + direction * step) * centre < 0 for direction in directions):
        raise InputError(
            f"{given}, but that would take the base's {usual} past 0. List the values, or give a percentage for "
            "each side, as in ['-50%', '+200%']."
        )
    if is_whole:
        step = Fraction(math.floor(step + Fraction(1, 2)))
    if not step:
        raise InputError(
            f"{given}, but the base's {usual} is a whole number, and rounding leaves it unchanged. List the values, "
            f"as in [{centre - 1}, {centre + 1}]; or write {centre}.0 in the base if it need not be whole."
        )
    for direction in directions:
        value = centre + direction * step
        yield int(value) if is_whole else float(value)
