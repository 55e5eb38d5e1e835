"""The warning for recorded rows that are sorted.

The first rows of a sorted table are no fair sample, and two sorted columns differ far less than two random ones.
"""

import re
from collections.abc import Iterator, Mapping, Sequence

from procedures.core.wording import listing
from procedures.stats.intervals import present
from procedures.stats.row_order import not_in_random_order
from procedures.stats.tally import Floats

# Names for when a row was written. "elapsed", "finished_at" or "date" could be output that someone sorted by.
_CLOCK = re.compile(
    r"(.*[ _.-])?(time[ _]?stamp|unix[ _]?time)|date[ _]?time|(started|created|run)[ _]at",
    re.IGNORECASE,
)


def order_cautions(names: Sequence[str], columns: Mapping[str, Sequence[Floats]]) -> Iterator[str]:
    """`columns` has each system's rows, by metric. It yields one warning at most."""
    has_several = len(columns) > 1
    for metric, samples in columns.items():
        if has_several and _CLOCK.fullmatch(metric):
            continue
        usable = [values[present(values)] for values in samples]
        if systems := not_in_random_order(usable, metrics=len(columns)):
            by = repr(metric) if metric else "value"
            if_clock = " If that column only keeps time, remove it." if has_several else ""
            yield (
                f"The rows of {listing([names[system] for system in systems])} seem to be sorted by {by}, or to "
                "drift, so the confidence may be far lower than stated. Put them in the order in which they were "
                f"simulated. If they are in that order, the replications are not independent.{if_clock}"
            )
            return
