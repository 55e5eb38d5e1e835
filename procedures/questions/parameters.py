"""The systems' parameters, where a procedure's settings name one as a cost or an objective."""

import math
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from procedures.core.fields import suggest
from procedures.core.machine import Problem, Refusal
from procedures.stats.tally import Floats


def is_number(value: Any) -> bool:
    try:
        return isinstance(value, Real | Decimal | np.bool_) and math.isfinite(value)
    except OverflowError:
        return False


def parameter(problem: Problem, key: str, setting: str, otherwise: str = "") -> Floats:
    """Its value in each system."""
    if problem.parameters is None or not any(problem.parameters):
        raise Refusal(
            f"{setting} names the parameter {key!r}, but the systems have no parameters. Give them as a mapping of "
            f"each name to its parameters.{otherwise}"
        )
    for name, given in zip(problem.names, problem.parameters):
        if key not in given:
            raise Refusal(
                f"{setting} names the parameter {key!r}, which system {name!r} lacks. {suggest(key, given)}{otherwise}"
            )
        # A run folder holds any other kind of number as text, and could not be reported.
        if not is_number(given[key]) or not (
            type(given[key]) in (int, float, bool) or isinstance(given[key], np.generic)
        ):
            raise Refusal(
                f"{setting} names {key!r}, but in system {name!r} that is {given[key]!r:.100}, and not "
                "a number (an int or a float)."
            )
    return np.array([float(given[key]) for given in problem.parameters])
