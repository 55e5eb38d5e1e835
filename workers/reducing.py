"""`reduce`: one value from the many rows of a replication, and what a result says of how its output was read."""

from collections.abc import Collection, Mapping
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from workers.errors import InputError
from workers.messages import BARE, VALUE, Needed

Way = Literal["mean", "sum", "last", "max", "min"]
Reduce = Way | Mapping[str, Way]
WAYS: tuple[Way, ...] = get_args(Way)
CHOICES = "'mean', 'sum', 'last', 'max' or 'min'"
_WORDS = {"mean": "mean", "sum": "sum", "last": "last value", "max": "largest value", "min": "smallest value"}

# These start the keys of findings. A note is no warning, and goes to a result's `reading`.
NOTE = "note "
UNREDUCED = "several "  # Several rows were found, and `reduce` was not set.
REDUCED = f"{NOTE}reduced"


def checked_reduce(given: Any) -> Reduce | None:
    if given is None or (isinstance(given, str) and given in WAYS):
        return given
    is_mapping = isinstance(given, Mapping) and len(given) > 0
    if is_mapping and all(isinstance(key, str) and way in WAYS for key, way in given.items()):
        return dict(given)
    raise InputError(
        f"reduce = {given!r:.200}, but it must be {CHOICES}, or a mapping of columns to those, such as "
        "{'wait': 'mean', 'cost': 'sum'}."
    )


def way_for(reduce: Reduce, column: str) -> Way | None:
    """None if a mapping leaves the column out."""
    if isinstance(reduce, str):
        return reduce
    return reduce.get(VALUE if column == BARE else column)


def uses_the_last(reduce: Reduce | None, column: str) -> bool:
    return reduce is None or way_for(reduce, column) in (None, "last")


def require_metrics(reduce: Reduce | None, needed: Needed) -> None:
    for metric in (needed.metric, *needed.others, *needed.sources):
        if reduce is None or metric is None or metric in needed.parameters:
            continue
        if way_for(reduce, metric) is None:
            raise left_out_of_reduce(metric)


def left_out_of_reduce(metric: str) -> InputError:
    return InputError(f"The metric {metric!r} is needed, but reduce leaves it out. Add it, with {CHOICES}.")


def reduced(values: NDArray[np.float64], starts: NDArray[np.int64], way: Way) -> NDArray[np.float64]:
    """One value for each run of rows, from each start to the next.

    A missing value, which is NaN, is left out. It is not passed over for an earlier one, though: a trace that ends
    without values has no last one.
    """
    if way == "last":
        return values[np.append(starts[1:], len(values)) - 1]
    if way in ("max", "min"):
        return (np.fmax if way == "max" else np.fmin).reduceat(values, starts)
    is_present = ~np.isnan(values)
    counts = np.add.reduceat(is_present.astype(np.int64), starts)
    with np.errstate(all="ignore"):
        sums = np.add.reduceat(np.where(is_present, values, 0), starts)
        return np.where(counts > 0, sums / counts if way == "mean" else sums, np.nan)


def reduced_note(reduce: Reduce) -> dict[str, str]:
    if isinstance(reduce, str):
        what = f"their {_WORDS[reduce]}"
    else:
        what = ", ".join(f"the {_WORDS[way]} of {column!r}" for column, way in reduce.items())
    return {REDUCED: f"The rows of each replication were reduced to {what}."}


def gaps_warning(column: str) -> dict[str, str]:
    return {
        f"gaps {column}": f"Some rows have no value for {column or VALUE!r}, and reduce left them out. That biases the "
        "result if they are unlike the rest, as customers who are still waiting at the end are."
    }


def open_keys(keys: Collection[str]) -> tuple[list[str], list[str]]:
    """Those of notes, and those of warnings. A folder remembers findings, but setting `reduce` settles some."""
    is_reduced = REDUCED in keys
    unsettled = [key for key in keys if not (is_reduced and key.startswith(UNREDUCED))]
    notes = [key for key in unsettled if key.startswith(NOTE)]
    warnings = [key for key in unsettled if not key.startswith(NOTE)]
    return notes, warnings
