"""Tells the labels that name a metric from those that are ids or times.

An id or a time is new in each replication, so a metric for each would flood the run. Only the output in hand may
decide, and so a label passes if it is of a form that has few members.
"""

import re
from collections.abc import Collection

MOST_DIGITS = 3  # that tell a label from others of its form
MOST_DIGITS_OF_AN_END = 2  # of a range, such as 18-64
YEARS = range(1900, 2200)
TRUE_DIGITS = 12  # of a float, beyond which there may be noise, as in 0.30000000000000004

_NUMBER = r"(\d+(?:\.\d+)?)"
_ONE_NUMBER = re.compile(rf"\D*{_NUMBER}\D*")
_RANGE = re.compile(rf"\D*{_NUMBER}(?:[ _]?(?:[-–_]|to)[ _]?){_NUMBER}\D*")
_INTERVAL = re.compile(rf"\({_NUMBER}, {_NUMBER}\]|\[{_NUMBER}, {_NUMBER}\)")  # as pandas.cut labels its bins
_NINES_OF_A_PERCENTILE = re.compile(r"^(0\.99+|99\.9*)")


def looks_like_id(label: str) -> bool:
    if sum(map(str.isdigit, label)) <= MOST_DIGITS:
        return False
    if found := _ONE_NUMBER.fullmatch(label):
        is_year = len(found[1]) == 4 and found[1].isdigit() and int(found[1]) in YEARS
        return not is_year and _telling_digits(found[1]) > MOST_DIGITS
    if found := _RANGE.fullmatch(label) or _INTERVAL.fullmatch(label):
        low, high = filter(None, found.groups())
        is_round = max(_telling_digits(low), _telling_digits(high)) <= MOST_DIGITS_OF_AN_END
        return not (is_round and float(low) < float(high))
    return True


def _telling_digits(number: str) -> int:
    """Zeros at either end do not count, as in 0.025 and 2500; nor do a far percentile's nines, as in 99.95."""
    if "." in number:
        number = f"{float(number):.{TRUE_DIGITS}g}"
    elif number.startswith("0"):  # Only an id is padded.
        return len(number)
    digits = _NINES_OF_A_PERCENTILE.sub("9", number).partition("e")[0].replace(".", "")
    return len(digits.strip("0"))


def are_years(labels: Collection[int]) -> bool:
    return len(labels) > 0 and all(int(label) in YEARS for label in labels)
