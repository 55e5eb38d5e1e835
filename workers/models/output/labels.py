"""Tells the labels that name a metric from those that are ids or times.

An id or a time is new in each replication, so a metric for each would flood the run. Only the output in hand may
decide, and so a label passes if it is of a form that has few members.
"""

import re

MOST_DIGITS = 3
# The levels of percentiles that take more digits than that are these, and 1 less each, as shares or as percentages.
TAILS = 0.0001, 0.0005, 0.001, 0.0025, 0.005, 0.025, 0.125, 0.375
TRUE_DIGITS = 12  # of a float, beyond which there may be noise, as in 0.30000000000000004

_ONE_FRACTION = re.compile(r"\D*(\d+\.\d+)\D*")


def _written(number: float) -> str:
    return f"{number:.{TRUE_DIGITS}g}"


_LEVELS = {_written(scale * level) for tail in TAILS for level in (tail, 1 - tail) for scale in (1, 100)}


def looks_like_id(label: str) -> bool:
    if _digits(label) <= MOST_DIGITS:
        return False
    found = _ONE_FRACTION.fullmatch(label)
    if found is None:
        return True
    number = _written(float(found[1]))
    is_noisy_level = _digits(found[1]) > TRUE_DIGITS and _digits(number) <= MOST_DIGITS
    return number not in _LEVELS and not is_noisy_level


def _digits(text: str) -> int:
    return sum(map(str.isdigit, text))
