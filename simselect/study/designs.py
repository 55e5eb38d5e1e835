"""A study's [grid], [space] or [vary]: axes that are given by their ends, and a `where` of either kind."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from simselect.designs.one_at_a_time import variations
from simselect.designs.space import MOST_VALUES
from simselect.designs.total import Total
from simselect.study.model_import import failure, load_function
from workers.errors import InputError
from workers.shipping.model_folder import ModelFolder

MOST_FRACTIONS = 1_000_000  # on one axis. Unlike whole numbers, they are held in a list.
AXIS_EXAMPLE = "{ from = 1, to = 5, step = 0.5 }"
TOTAL_KEYS = {"of", "total", "at_most"}
TOTAL_EXAMPLE = '{ of = ["a", "b"], total = 100 }'


def axes_and_where(
    table: Mapping[str, Any], owner: str, model_folder: ModelFolder
) -> tuple[dict[str, Any], Callable[..., object] | Total | None]:
    """`owner` is the table's name. A `where` that is neither text nor a total is an axis like any other."""
    axes = dict(table)
    where: Callable[..., object] | Total | None = None
    if isinstance(axes.get("where"), str):
        where = _where(axes.pop("where"), f"{owner}.where", model_folder)
    elif isinstance(axes.get("where"), dict) and not TOTAL_KEYS.isdisjoint(axes["where"]):
        where = _total(axes.pop("where"), f"{owner}.where")
    return _with_steps(axes, owner), where


def varied_systems(table: Mapping[str, Any], constants: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The constants are the base, so these systems already have them."""
    if not constants:
        raise InputError(
            "[vary] needs a base. Give every parameter's usual value under [model], as in constants = { beds = 20 }."
        )
    return variations(constants, _with_steps(table, "vary"), base_name="model.constants")


def _with_steps(axes: Mapping[str, Any], owner: str) -> dict[str, Any]:
    return {
        name: _stepped(f"{owner}.{name}", given) if isinstance(given, dict) else given
        for name, given in axes.items()
    }


def _total(given: Mapping[str, Any], key: str) -> Total:
    if "of" not in given or not set(given) <= TOTAL_KEYS:
        raise InputError(
            f"{key} has {', '.join(given)}, but a total is such as {TOTAL_EXAMPLE}, or has at_most in place of total."
        )
    try:
        return Total(**given)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _where(reference: str, key: str, model_folder: ModelFolder) -> Callable[..., object]:
    folder = Path(model_folder.path)
    function, _ = load_function(reference, folder, key, imported=model_folder)
    if not callable(function):
        raise InputError(f"{key} = {reference!r}, but that is not a function.")

    @functools.wraps(function)
    def explained(*design: Any, **parameters: Any) -> object:
        try:
            return function(*design, **parameters)
        except Exception as error:
            if design and isinstance(error, TypeError):  # Its one argument may be a misspelt axis.
                raise
            given = design[0] if design else parameters
            raise InputError(
                f"{key} = {reference!r}, but on {given} it failed with {failure(error, folder)}"
            ) from None

    return explained


def _stepped(key: str, given: Mapping[str, Any]) -> Sequence[float]:
    """In exact decimals, so that steps of 0.1 reach 0.3."""
    numbers = _ends_and_step(key, given)
    first, last, step = (Fraction(str(number)) for number in numbers)
    steps = (last - first) / step
    if steps < 0:
        raise InputError(f"{key} is empty, as its step leads away from its end. Swap from and to.")
    are_whole = all(isinstance(number, int) for number in numbers)
    most = MOST_VALUES if are_whole else MOST_FRACTIONS
    if steps > most:
        raise InputError(f"{key} has over {most:,} steps, which is the limit. Use a larger step.")
    if steps.denominator != 1:
        nearest = float(first + math.floor(steps) * step)
        raise InputError(
            f"{key} must include both ends, but steps of {numbers[2]} from {numbers[0]} miss {numbers[1]}. "
            f"Change the step, or write to = {nearest:.15g}."
        )
    if are_whole:
        return range(int(first), int(last + step), int(step))
    scale = math.lcm(first.denominator, step.denominator)
    return [
        scaled / scale for scaled in range(int(first * scale), int((last + step) * scale), int(step * scale))
    ]


def _ends_and_step(key: str, given: Mapping[str, Any]) -> list[float]:
    if not {"from", "to"} <= set(given) <= {"from", "to", "step"}:
        raise InputError(
            f"{key} has {', '.join(given) or 'nothing'}, but an axis is a list, or such as {AXIS_EXAMPLE}."
        )
    for name, number in given.items():
        if not (type(number) is int or (type(number) is float and math.isfinite(number))):
            raise InputError(f"{key}.{name} = {number!r}, but it must be a finite number.")
    if "step" not in given and any(isinstance(end, float) for end in given.values()):
        raise InputError(
            f"{key} needs a step, as its ends are not whole numbers. Write it as {AXIS_EXAMPLE}."
        )
    if given.get("step") == 0:
        raise InputError(f"{key}.step = 0, but it must be the distance between two values.")
    return [given["from"], given["to"], given.get("step", 1)]
