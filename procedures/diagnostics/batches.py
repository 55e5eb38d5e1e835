"""Whether the batch means of a steady-state run are still correlated."""

from collections.abc import Iterator, Mapping

import numpy as np

from procedures.core.finding import Finding, lone
from procedures.core.wording import listing
from procedures.stats.departures import strong_autocorrelation
from procedures.stats.intervals import present
from procedures.stats.tally import Floats, SerialTally


def correlated_batches(
    tallies: Mapping[str, SerialTally], crn: bool, names_metrics: bool
) -> Iterator[Finding]:
    """`tallies` are of each metric that the answer rests on."""
    lags = {
        metric: strong_autocorrelation(tally.n, tally.lag_one(), crn) for metric, tally in tallies.items()
    }
    if correlated := {metric: lag for metric, lag in lags.items() if lag}:
        of = f" of {listing(list(correlated))}" if names_metrics else ""
        message = (
            f"Successive batch means{of} are still correlated (about {max(correlated.values()):.2f}), so their "
            "variance is underestimated and the guarantee may not hold. Use a larger batch."
        )
        yield Finding("correlated_batches", message, metric=lone(correlated))


def tally_of(samples: Mapping[int, Floats]) -> SerialTally:
    rows = [values[present(values)] for values in samples.values()]
    counts = np.array([len(row) for row in rows])
    systems = np.flatnonzero(counts)
    tally = SerialTally(len(rows))
    tally.add(systems, counts[systems], np.concatenate(rows))
    return tally
