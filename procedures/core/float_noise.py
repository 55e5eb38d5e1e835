"""Numbers such as 0.35000000000000003, which stand for 0.35. A stored name keeps them, as it keys the stream."""

import re
from collections.abc import Sequence

import numpy as np

from procedures.core.fields import ROUNDED_DIGITS

NOISE_SHARE = 1e-14  # of a number: a few errors in its last bit
DRIFT_SHARE = 1e-12  # of a number: the errors that `np.arange` can gather in thousands of steps
LARGEST_FLOAT32 = float(np.finfo(np.float32).max)
NOISY_NUMBER = re.compile(r"(?<![\w.])\d+\.\d*(?:0000|9999)\d{1,3}(?:e-\d+)?(?!\w|\.\d)")


def without_noise(value: float) -> float:
    rounded = float(f"{value:.{ROUNDED_DIGITS}g}")
    is_noise = abs(rounded - value) <= NOISE_SHARE * abs(value)
    return rounded if is_noise and not value.is_integer() else value


def is_at(edge: float, value: float, largest: float) -> bool:
    """Whether a parameter's value is the edge of a limit, but for rounding. A whole number is exact.

    `largest` is the parameter's greatest size in any system. It gives a scale to an edge of 0.
    """
    if value.is_integer():
        return value == edge
    is_float32 = abs(edge) < LARGEST_FLOAT32 and value == float(np.float32(edge))
    return is_float32 or abs(value - edge) <= DRIFT_SHARE * (abs(edge) or largest)


def _tidied_number(found: re.Match[str]) -> str:
    value = float(found[0])
    rounded = without_noise(value)
    return found[0] if rounded == value else repr(rounded)


def tidied(text: str) -> str:
    """A name, or a sentence with names in it."""
    if "0000" not in text and "9999" not in text:
        return text
    return NOISY_NUMBER.sub(_tidied_number, text)


def place_of(name: str, names: Sequence[str]) -> int | None:
    """The system with that name; or else the only one whose name is the same but for noise."""
    if name in names:
        return names.index(name)
    wanted = tidied(name)
    places = [place for place, other in enumerate(names) if tidied(other) == wanted]
    return places[0] if len(places) == 1 else None
