"""A result's rows for its percentiles and ratios, and the warnings that go with those."""

from collections.abc import Container, Iterator, Mapping

import numpy as np

from procedures.core.finding import Finding
from procedures.core.wording import listing
from procedures.diagnostics.intervals import against_ratios
from procedures.statistics.named import NamedStatistic
from procedures.statistics.ratio import Ratio
from procedures.stats.tally import Floats
from simselect.records.estimator import Estimator
from simselect.records.rows import Estimate
from workers.messages import BARE, VALUE

ByMetric = Mapping[str, Mapping[int, Floats]]  # each system's values


def sample_by_system(
    statistic: NamedStatistic, metrics: ByMetric, counts: Mapping[int, int]
) -> dict[int, Floats]:
    """For the systems in `counts`. A metric that never gave a number may be absent from `metrics`."""
    by_name = {VALUE: metrics[BARE]} if BARE in metrics else metrics
    samples = {}
    for system, n in counts.items():
        columns = {
            source: by_name[source][system] if source in by_name else np.full(n, np.nan)
            for source in statistic.sources
        }
        samples[system] = statistic.sample_of(columns)
    return samples


class StatisticRows:
    """`estimates` has a row for each statistic and each system in `counts`."""

    def __init__(
        self,
        statistics: Mapping[str, NamedStatistic],
        metrics: ByMetric,
        counts: Mapping[int, int],
        estimator: Estimator,
    ) -> None:
        self._statistics = statistics
        self._estimator = estimator
        self._samples = {name: sample_by_system(one, metrics, counts) for name, one in statistics.items()}
        self._rows = {
            name: dict(zip(counts, estimator.of(name, self._samples[name], statistic)))
            for name, statistic in statistics.items()
        }
        self.estimates = [row for rows in self._rows.values() for row in rows.values()]

    def against_intervals(self) -> Iterator[Finding]:
        """For intervals that are the answer."""
        yield from self.unbounded(range(len(self._estimator.names)), self._statistics)
        pseudo_values = {
            name: {system: statistic.pseudo_values(sample) for system, sample in self._samples[name].items()}
            for name, statistic in self._statistics.items()
            if isinstance(statistic, Ratio)
        }
        yield from against_ratios(self._estimator, pseudo_values)

    def unbounded(self, systems: Container[int], names: Container[str]) -> Iterator[Finding]:
        """Where these systems' intervals on these statistics lack an end, with the count that would do."""
        for name in filter(names.__contains__, self._statistics):
            statistic = self._statistics[name]
            rows = self._rows[name]
            lacking = [i for i, row in rows.items() if i in systems and row.n and _lacks_an_end(row)]
            if not lacking:
                continue
            # A difference has no end while its baseline has none.
            causes = [i for i in lacking if None in (rows[i].low, rows[i].high)] or lacking
            wanted = max(self._wanted(name, system) for system in causes)
            own = [rows[system].system for system in causes]
            message = f"{name!r} has an interval that lacks an end in {listing(own)}. {statistic.why_unbounded(wanted)}"
            yield Finding("unbounded", message, own, name)

    def _wanted(self, name: str, system: int) -> float:
        return self._statistics[name].replications_wanted(self._samples[name][system], self._estimator)


def _lacks_an_end(row: Estimate) -> bool:
    of_difference = () if row.baseline is None else (row.difference_low, row.difference_high)
    return None in (row.low, row.high, *of_difference)
