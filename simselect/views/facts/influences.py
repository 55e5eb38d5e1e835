"""What a comparison found about its uncertain inputs, on the one metric that is spoken of."""

import statistics
from dataclasses import dataclass
from functools import cached_property

from simselect.records import Estimate, Influence, ResultRecord, Worth
from simselect.views.facts.differences import merit
from simselect.views.facts.spread import metrics_behind
from simselect.views.facts.subject import Subject

MOST_SYSTEMS = 4  # that have a column, or a line in a picture
LEAST_SHARE = 0.01  # that is worth a word
BY_CHANCE = 10  # An idle input seldom gets a share above this, over the number of replications.


@dataclass(frozen=True)
class InputShares:
    """One input's rows, for the systems whose output varies. `mean` and `mean_low` are over those."""

    name: str
    rows: dict[str, Influence]
    mean: float
    mean_low: float
    is_seen: bool


class Influences:
    """Where there are differences from a baseline, only those count, and not the baseline's own values."""

    def __init__(self, subject: Subject, result: ResultRecord) -> None:
        self.subject = subject
        self.result = result

    @staticmethod
    def of(subject: Subject) -> "Influences | None":
        record = subject.record
        if not isinstance(record, ResultRecord):
            return None
        influences = Influences(subject, record)
        return influences if influences._by_metric else None

    @cached_property
    def are_of_differences(self) -> bool:
        return any(row.baseline is not None for row in self.result.influence)

    @cached_property
    def _by_metric(self) -> dict[str, list[Influence]]:
        found: dict[str, list[Influence]] = {}
        for row in self.result.influence:
            is_shown = row.metric in self.subject.estimates
            if is_shown and (row.baseline is not None) == self.are_of_differences:
                found.setdefault(row.metric, []).append(row)
        return found

    @cached_property
    def metric(self) -> str:
        """The one that the choice is by. Or else the first that an input explains, unless it only repeats one."""
        named = self.subject.named_metric
        if named in self._by_metric:
            return str(named)
        inputs = {one.input for one in self.result.uncertain}
        metrics = [
            one for one in metrics_behind(self.subject, self.subject.estimates) if one in self._by_metric
        ]
        metrics.sort(key=lambda one: (one in inputs, not any(row.share for row in self._by_metric[one])))
        return next(iter([*metrics, *self._by_metric]))

    @cached_property
    def varying_systems(self) -> list[str]:
        """With a goal, the best come first."""
        estimates = self.subject.estimates[self.metric]
        rows = self._by_metric[self.metric]
        explained = {row.system for row in rows if row.share}
        names = [
            name
            for name in dict.fromkeys(row.system for row in rows)
            if name in explained or self._varies(estimates[name])
        ]
        if goal := self.subject.goal(self.metric):
            names.sort(key=lambda name: merit(estimates[name], goal))
        return names

    def _varies(self, row: Estimate) -> bool:
        return row.difference_p5 != row.difference_p95 if self.are_of_differences else bool(row.sd)

    @property
    def shown_systems(self) -> list[str]:
        return self.varying_systems[:MOST_SYSTEMS]

    @cached_property
    def inputs(self) -> list[InputShares]:
        """The largest mean share comes first. There are none if no system's output varies."""
        varying = set(self.varying_systems)
        by_input: dict[str, dict[str, Influence]] = {}
        for row in self._by_metric[self.metric]:
            if row.system in varying:
                by_input.setdefault(row.input, {})[row.system] = row
        found = []
        for name, rows in by_input.items():
            mean = statistics.fmean(row.share for row in rows.values())
            mean_low = statistics.fmean(row.share_low for row in rows.values())
            found.append(InputShares(name, rows, mean, mean_low, any(map(self._is_seen, rows.values()))))
        return sorted(found, key=lambda one: (not one.is_seen, -one.mean))

    def _is_seen(self, row: Influence) -> bool:
        n = self.subject.estimates[row.metric][row.system].n
        return row.share >= LEAST_SHARE and (row.share_low > 0 or row.share * n > BY_CHANCE)

    @property
    def seen(self) -> list[InputShares]:
        return [one for one in self.inputs if one.is_seen]

    @property
    def clear_first(self) -> InputShares | None:
        """The input whose lower bound is above every other input's share, if there is one."""
        if not self.seen:
            return None
        first, *others = self.inputs
        return first if first.mean_low > max((one.mean for one in others), default=0) else None

    @cached_property
    def worth(self) -> dict[str | None, Worth]:
        """By input. The most valuable comes first."""
        return {row.input: row for row in sorted(self.result.worth, key=lambda row: -row.value)}

    @property
    def deciding_input(self) -> str | None:
        """The one that is most worth knowing, if it is shown to be worth anything."""
        best = next((row for row in self.worth.values() if row.input is not None), None)
        return best.input if best is not None and (best.low or best.switches) else None
