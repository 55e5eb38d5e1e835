"""Names the parts of a model's output that cannot be kept as metrics."""

import math
from collections.abc import Mapping
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from workers.models.output.numeric import number

MOST_NAMED = 10  # in the warning
REPEATED = "a repeated label, of which only the last value is kept"
NAME_TAKEN = "a nested value, whose name another value has"
HOLDS_ITSELF = "a mapping that holds itself"
INFINITE_IN_BATCH = "the batches that hold an infinite value"
_PANDAS_MISSING = ("NAType", "NaTType")


def description(value: Any) -> str | None:
    """A few words for a value that is no number. None for a missing value or a label, where nothing is lost.

    They give no length, which can differ between replications, and so between one set of workers and another.
    """
    if isinstance(value, str):
        return "text that spells a number" if _spells_number(value) else None
    if isinstance(value, Enum) or is_missing(value):
        return None
    return kind_of(value)


def kind_of(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "an array"
    kind = type(value).__name__
    article = "an" if kind[0].lower() in "aeiou" else "a"
    return f"{article} {kind}"


def _spells_number(text: str) -> bool:
    if "_" in text:  # Python reads "2_1" as 21, but it is a label.
        return False
    try:
        return not math.isnan(float(text))
    except ValueError:
        return False


def is_missing(value: Any) -> bool:
    if value is None or type(value).__name__ in _PANDAS_MISSING:
        return True
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    if isinstance(value, np.ma.MaskedArray):
        return bool(value.size == 1 and np.ma.is_masked(value))
    return isinstance(value, Real | Decimal) and math.isnan(number(value)) and not isinstance(value, int)


def note(known: dict[str, str], found: Mapping[str, str]) -> None:
    """Add to what is known to be left out. The result does not depend on the order of the additions."""
    for name, words in found.items():
        known[name] = min(words, known.get(name, words))


def left_out_warning(left_out: Mapping[str, str]) -> str:
    """One warning for all that was left out, which is given as a short description by name."""
    return f"Some of the model's output is left out of the result: {listed_with_advice(left_out)}"


def listed_with_advice(left_out: Mapping[str, str]) -> str:
    names = sorted(left_out)
    listed = ", ".join(f"{name!r:.60} ({left_out[name]})" for name in names[:MOST_NAMED])
    if len(names) > MOST_NAMED:
        listed += f" and {len(names) - MOST_NAMED:,} more"
    return (
        f"{listed}. A metric is one number for each replication, under a name of its own. Return what you need in "
        "that form, such as an array's mean, and drop the rest from the output. A Python model can return a series "
        "over time as simselect.Curve(values)."
    )
