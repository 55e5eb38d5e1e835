"""The single replications that a result has kept, system by system."""

import numpy as np

from procedures.stats.intervals import present
from procedures.stats.tally import Floats
from simselect.records import Kept, ResultRecord
from workers.messages import BARE, VALUE

ROUNDING_SHARE = 1e-12  # of the values, within which their differences are all the same


class Replications:
    """A system is given by its place in the result. `are_kept` says whether there is anything to read."""

    def __init__(self, result: ResultRecord, kept: Kept) -> None:
        self._systems = result.systems
        self._kept = kept
        self._ends = np.cumsum([system.n for system in result.systems]).tolist()
        self.are_kept = kept.columns is not None and kept.draws is not None

    def draws(self, system: int, count: int) -> dict[str, np.ndarray]:
        assert self._kept.draws is not None
        return self._kept.draws(self._systems[system].name, count)

    def values(self, system: int, metric: str, base: int | None = None) -> Floats:
        """With a base, the differences from it in the replications that both have. A missing value is NaN."""
        own = self._own(system, metric)
        if base is None:
            return _without_rounding(own, own)
        other = self._own(base, metric)
        count = min(len(own), len(other))
        return _without_rounding(own[:count] - other[:count], own)

    def _own(self, system: int, metric: str) -> Floats:
        columns = self._kept.columns or {}
        column = columns.get(BARE if metric == VALUE and BARE in columns else metric)
        end = self._ends[system]
        count = self._systems[system].n
        values = np.full(count, np.nan) if column is None else column[end - count : end]
        return np.where(present(values), values, np.nan)


def _without_rounding(values: Floats, sizes: Floats) -> Floats:
    """Rounding errors grow with a value, and so with its inputs. They must not pass for an influence."""
    is_present = ~np.isnan(values)
    if not is_present.any() or np.ptp(values[is_present]) > ROUNDING_SHARE * np.nanmax(np.abs(sizes)):
        return values
    return np.where(is_present, values[is_present][0], np.nan)
