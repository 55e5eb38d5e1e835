"""What both `influence` and `worth` are worked out from."""

import functools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from procedures.core.wording import ENOUGH_REPLICATIONS, listing
from procedures.inputs.bounds import LEAST_ROWS
from procedures.inputs.folds import FOLDS
from procedures.inputs.levels import unusual_count
from procedures.inputs.terms import Terms
from procedures.stats.shape import FEW
from procedures.stats.tally import Bools, Floats
from simselect.records import ResultRecord
from simselect.views.facts.replications import Replications

MOST_REPLICATIONS = 100_000  # of one system. Later ones would add little but time.
DIGITS = 10  # that a figure keeps. Those beyond depend on the machine's linear algebra.


class Output(NamedTuple):
    """One system's values of one metric, or their differences from its base."""

    system: int
    metric: str
    base: int | None = None


class Evidence:
    """It holds a comparison's outputs and draws. A system is given by its place in the result.

    `varying` are the inputs that have more than one value to draw. `notes` is read last, as it says what
    `allows_bounds` has found.
    """

    def __init__(self, result: ResultRecord, replications: Replications, varying: Sequence[str]) -> None:
        self.result = result
        self.names = [system.name for system in result.systems]
        self.inputs = [one.input for one in result.uncertain]
        self.alpha = float(result.procedure.chance_of_error or 0)
        self.outputs = list(self._outputs())
        self._replications = replications
        self._varying = varying
        self._together = [frozenset((one.input, *one.drawn_with)) for one in result.uncertain]
        self._rare: dict[str, None] = {}
        self._has_short_table = False
        self._latest_terms = functools.lru_cache(1)(self._new_terms)

    def _outputs(self) -> Iterator[Output]:
        """A percentile or a ratio has no value in a single replication."""
        places = {name: place for place, name in enumerate(self.names)}
        has_bases = self.result.crn and vars(self.result.procedure)["baseline"] is not None
        for row in self.result.estimates:
            if row.statistic == "mean":
                base = places[row.baseline] if has_bases and row.baseline else None
                yield Output(places[row.system], row.metric, base)

    def values(self, output: Output) -> Floats:
        return self._replications.values(*output)[:MOST_REPLICATIONS]

    def stream(self, system: int) -> int:
        """The first system that has the same draws."""
        return 0 if self.result.crn else system

    def terms(self, system: int, is_used: Bools) -> Terms:
        return self._latest_terms(self.stream(system), is_used.tobytes())

    def _new_terms(self, system: int, used: bytes) -> Terms:
        is_used = np.frombuffer(used, bool)
        drawn = self._replications.draws(system, len(is_used))
        sources = dict.fromkeys(self._together)
        tables = [sorted(map(self.inputs.index, names)) for names in sources if len(names) > 1]
        return Terms.of([drawn[name][is_used] for name in self.inputs], tables)

    def sources(self, is_used: Bools) -> list[Hashable]:
        """If only some replications gave a value, the inputs may depend on each other among those."""
        return list(self._together) if is_used.all() else [None] * len(self.inputs)

    def allows_bounds(self, terms: Terms) -> bool:
        """An input that has hardly varied may yet make most of the variance."""
        draws = dict(zip(self.inputs, terms.draws))
        rare = [name for name in self._varying if unusual_count(draws[name]) < FEW]
        self._rare |= dict.fromkeys(rare)
        repeats = max(terms.folds.repeats)
        self._has_short_table |= repeats > 1 and len(terms.matrix) < LEAST_ROWS * repeats
        return not rare

    def notes(self) -> Iterator[str]:
        counts = [system.n for system in self.result.systems]
        if min(counts) < FOLDS:
            yield f"From under {FOLDS} replications nothing is fitted, and the inputs' shares and worth are given as 0."
        elif min(counts) < ENOUGH_REPLICATIONS:
            yield (
                f"From under {ENOUGH_REPLICATIONS} replications, an input's share and worth are rough, and their "
                "lower bounds are 0. A few hundred usually serve."
            )
        if max(counts) > MOST_REPLICATIONS:
            yield f"The inputs' shares and worth are from the first {MOST_REPLICATIONS:,} replications."
        if self._has_short_table and min(counts) >= ENOUGH_REPLICATIONS:
            yield (
                f"A table of draws is taken as a sample, and about {LEAST_ROWS} rows or fewer show little. So its "
                "inputs' shares and worth are rough, and their lower bounds are 0. Give it more rows."
            )
        if self._rare and max(counts) >= ENOUGH_REPLICATIONS:
            yield (
                f"Under {FEW} replications drew an unusual value of {listing(list(self._rare))}. What that does is "
                "hardly known, so any input's share may be far off, and the lower bounds are 0. Run more."
            )
