"""The warning for recorded rows that are sorted, or that follow on from each other.

The first rows of a sorted table are no fair sample, and two sorted columns differ far less than two random ones.
"""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from procedures.core.finding import Finding
from procedures.core.wording import listing
from procedures.stats.intervals import present
from procedures.stats.row_order import not_in_random_order
from procedures.stats.serial import correlated_in_order
from procedures.stats.tally import Floats

# Names for when a row was written. "elapsed", "finished_at" or "date" could be output that someone sorted by.
_CLOCK = re.compile(
    r"(.*[ _.-])?(time[ _]?stamp|unix[ _]?time)|date[ _]?time|(started|created|run)[ _]at",
    re.IGNORECASE,
)
IF_ONE_RUN = "If they are the customers or time steps of one run, simulate several, and combine each one's with reduce."


def against_row_order(
    names: Sequence[str],
    systems: Sequence[Mapping[str, Floats]],
    metrics: Collection[str] | None,
    order_matters: bool,
) -> Finding | None:
    """It is about the `metrics` that the answer rests on. None stands for all."""
    nothing = np.empty(0)
    every = dict.fromkeys(metric for own in systems for metric in own)
    columns = {metric: [own.get(metric, nothing) for own in systems] for metric in every}
    judged = [metric for metric in columns if metrics is None or metric in metrics]
    finding = _if_sorted(names, {metric: columns[metric] for metric in judged}) if order_matters else None
    return finding or _if_correlated(columns, judged)


def _if_sorted(names: Sequence[str], columns: Mapping[str, Sequence[Floats]]) -> Finding | None:
    has_several = len(columns) > 1
    for metric, samples in columns.items():
        if has_several and _CLOCK.fullmatch(metric):
            continue
        usable = [values[present(values)] for values in samples]
        if systems := not_in_random_order(usable, metrics=len(columns)):
            by = repr(metric) if metric else "value"
            if_clock = " If that column only keeps time, remove it." if has_several else ""
            concerned = [names[system] for system in systems]
            message = (
                f"The rows of {listing(concerned)} seem to be sorted by {by}, or to "
                "drift, so the confidence may be far lower than stated. Put them in the order in which they were "
                f"simulated. If they are in that order, the replications are not independent. {IF_ONE_RUN}{if_clock}"
            )
            return Finding("row_order", message, concerned, metric or None)
    return None


def _if_correlated(columns: Mapping[str, Sequence[Floats]], judged: list[str]) -> Finding | None:
    for metric, correlation in correlated_in_order(columns, judged).items():
        of = f" of {metric!r}" if metric else ""
        message = (
            f"Each value{of} follows on from the one before (correlation {correlation:.2f}). Unless you sorted the "
            "rows, these values are not independent, and the confidence may be far lower than stated. "
            f"{IF_ONE_RUN}"
        )
        return Finding("row_order", message, metric=metric or None)
    return None
