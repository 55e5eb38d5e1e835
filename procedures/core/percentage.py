"""An amount that is given as a number, or as a percentage of a mean."""

import math
import re
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from procedures.stats.shape import PATIENCE_REPLICATIONS
from procedures.stats.tally import Floats

_PERCENTAGE = re.compile(r"\s*(.+?)\s*(%?)\s*")
NEAR_ZERO = 0.25  # standard deviations
MOST_ZEROS = 1000


def _amount(value: Any, info: ValidationInfo) -> float | str:
    parts = _PERCENTAGE.fullmatch(value) if isinstance(value, str) else None
    try:
        number = float(parts[1] if parts else value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool) or not 0 < number < math.inf:
        raise ValueError(
            f"{info.field_name} = {value!r}, but it must be a number above 0 in the metric's own units, or a "
            "percentage such as '1.5%'."
        )
    return f"{number:.12g}%" if parts and parts[2] else number


Amount = Annotated[float | str, PlainValidator(_amount)]


def absolute(amount: float | str, mean: Any) -> Any:
    return float(amount[:-1]) / 100 * abs(mean) if isinstance(amount, str) else amount


def may_be_zero(values: Floats) -> bool:
    return bool(abs(values.mean()) <= 3 * values.std(ddof=1) / math.sqrt(len(values)))


def near_zero(values: Floats) -> bool:
    """Whether the mean is so small that a percentage of it may never be reached."""
    if not values.any():
        return len(values) >= MOST_ZEROS
    if len(values) < PATIENCE_REPLICATIONS or not values.min() < 0 < values.max():
        return False
    sd = values.std(ddof=1)
    return may_be_zero(values) and bool(abs(values.mean()) + 2 * sd / math.sqrt(len(values)) < NEAR_ZERO * sd)
