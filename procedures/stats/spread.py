"""How single replications are spread. These figures only describe, and no guarantee rests on them."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from procedures.stats.intervals import present
from procedures.stats.order_statistics import rank_of_estimate
from procedures.stats.tally import Floats

PERCENTILES = (0.05, 0.5, 0.95)
BLOCK_VALUES = 2**16  # sorted in one call. Many short samples then cost little, and no copy is large.


class Spread(NamedTuple):
    """A sample's figures. One that the sample is too small for is None."""

    sd: float | None = None
    p5: float | None = None
    median: float | None = None
    p95: float | None = None
    share_below_zero: float | None = None
    share_above_zero: float | None = None


def spreads(samples: Mapping[int, Floats]) -> dict[int, Spread]:
    """Each sample's missing values are left out, as they are from its mean."""
    found = dict.fromkeys(samples, Spread())
    for keys, rows in _blocks(samples):
        is_present = present(rows)
        is_whole = is_present.all(axis=1)
        whole = [keys[place] for place in np.flatnonzero(is_whole).tolist()]
        found.update(zip(whole, _of_rows(rows if is_whole.all() else rows[is_whole])))
        for place in np.flatnonzero(~is_whole & is_present.any(axis=1)).tolist():
            [found[keys[place]]] = _of_rows(rows[place, is_present[place]][None])
    return found


def _blocks(samples: Mapping[int, Floats]) -> Iterator[tuple[list[int], Floats]]:
    """Copies of samples that have the same length, as the rows of an array, with their keys."""
    by_length: dict[int, list[int]] = {}
    for key, values in samples.items():
        if len(values):
            by_length.setdefault(len(values), []).append(key)
    for length, keys in by_length.items():
        step = max(BLOCK_VALUES // length, 1)
        for start in range(0, len(keys), step):
            some = keys[start : start + step]
            yield some, np.array([samples[key] for key in some], float)


def _of_rows(rows: Floats) -> Iterator[Spread]:
    """The rows have no missing values. They are overwritten."""
    count, n = rows.shape
    below = ((rows < 0).sum(axis=1) / n).tolist()
    above = ((rows > 0).sum(axis=1) / n).tolist()
    rows.sort(axis=1)
    places = [rank_of_estimate(n, p) - 1 for p in PERCENTILES]
    percentiles = (rows[:, places].T + 0.0).tolist()  # The sum turns -0.0 into 0.0.
    rows -= rows[:, [n // 2]]  # A constant sample then has no deviation at all.
    sds = rows.std(axis=1, ddof=1).tolist() if n > 1 else [None] * count
    return map(Spread, sds, *percentiles, below, above)
