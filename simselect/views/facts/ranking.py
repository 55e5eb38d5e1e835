"""The figures of a run whose systems compete: their order, and where each of them stands."""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from procedures.classic.standard import STANDARD
from procedures.core.float_noise import place_of
from procedures.core.machine import Problem
from procedures.core.verdict import Standing
from procedures.questions.anytime.limits import on_metrics
from simselect.records import Estimate, ResultRecord, SystemResult
from simselect.records.estimator import MOST_ESTIMATED
from simselect.views.facts.paired_means import PairedDifferences, paired_mean_in_words, placed_at
from simselect.views.facts.subject import DESCRIPTIVE_ALPHA, Outcome, Subject, System
from workers.messages import BARE, VALUE


class Ranking(Subject):
    """A run's systems are put in order here: the answer first, and then the others by how near they come to it."""

    record: ResultRecord
    systems: Sequence[SystemResult]

    def __init__(self, result: ResultRecord) -> None:
        self.record = result
        self.systems = result.systems
        self.procedure = result.procedure
        self.is_paired = result.crn
        self.is_unfinished = result.status in ("stopped", "running")
        self.has_answer = result.status in ("selected", "done")
        self.side_metrics = self.procedure.requirements.side_metrics
        self.known_parameters = self.procedure.requirements.parameters
        self.noun = "system" if result.search is None else "finalist"  # for those that the answer is among
        self.reference = self._system_named(self.procedure.requirements.reference)
        self.base = self.reference or (STANDARD if self.procedure.knows_standard else result.leader)
        self.alpha = self.procedure.chance_of_error or DESCRIPTIVE_ALPHA
        self.known_standard_mean = self.procedure.known_mean
        self.limits = on_metrics(vars(self.procedure).get("subject_to"))

    def _system_named(self, name: str | None) -> str | None:
        """A setting may spell a name's numbers with more digits, or fewer."""
        if name is None:
            return None
        names = [system.name for system in self.systems]
        place = place_of(name, names)
        return name if place is None else names[place]

    @property
    def marked(self) -> list[str]:
        if self.record.chosen or self.record.leader is None:
            return self.record.chosen
        return [self.record.leader]

    @cached_property
    def exact_metrics(self) -> frozenset[str]:
        sampled = [system for system in self.systems if system.n]

        def is_the_parameter(system: SystemResult, name: str) -> bool:
            mean = self.mean(system, name)
            value = system.parameters.get(name)
            return mean is not None and isinstance(value, int | float) and math.isclose(mean, value)

        names = self.procedure.requirements.may_be_parameters(self.record.metric)
        return frozenset(name for name in names if all(is_the_parameter(one, name) for one in sampled))

    @property
    def rests_on_ranges_alone(self) -> bool:
        names = [system.name for system in self.systems]
        problem = Problem(
            names,
            metric=self.record.metric,
            parameters_as_metrics=self.exact_metrics,
            statistics=self.record.statistics,
        )
        return self.procedure.rests_on_ranges_alone(problem)

    @property
    def base_role(self) -> str:
        return (
            "standard" if self.procedure.requirements.reference or self.procedure.knows_standard else "leader"
        )

    @cached_property
    def survivors(self) -> set[str]:
        return set(self.record.survivors)

    @cached_property
    def wins(self) -> Mapping[str, int]:
        return {system.name: system.wins for system in self.systems if system.wins is not None}

    @cached_property
    def compared(self) -> dict[str, Estimate]:
        """Each system's estimate of the metric that the goal is for."""
        if all(system.mean is None for system in self.systems):
            return {}
        rows = self.recorded_estimates.get(self.record.metric or VALUE, [])
        return {row.system: row for row in rows}

    def ranked(self, count: int) -> list[SystemResult]:
        """The answer, the standard, those in contention, then the rest: by nearness to the limits, then by merit."""
        first = dict.fromkeys([*self.record.chosen, self.record.leader, self.reference])
        places = {name: place for place, name in enumerate(first)}
        sign = 1 if self.record.goal == "min" else -1

        def rank(system: SystemResult) -> tuple[float, ...]:
            difference = self._difference_to_rank_by(system)
            return (
                places.get(system.name, len(places)),
                system.standing != Standing.ON_THE_FRONT,
                not system.n,
                system.name not in self.survivors,
                self._tolerances_outside(system) if self.limits else 0,
                math.inf if difference is None else sign * difference,
                math.inf if system.mean is None else sign * system.mean,
            )

        return heapq.nsmallest(count, self.systems, key=rank)

    def _difference_to_rank_by(self, system: SystemResult) -> float | None:
        estimate = self.compared.get(system.name)
        return None if estimate is None else estimate.difference

    def _tolerances_outside(self, system: SystemResult) -> float:
        """Of its worst limit. Room inside the limits counts only when the result is infeasible."""
        gaps = [gap / self.limits[metric].slack for metric, gap in self.shortfalls(system).items()]
        worst = math.inf if self.limits_without_a_value(system) else max(gaps, default=0)
        return worst if self.record.status == "infeasible" else max(worst, 0)

    def outcome(self, system: System) -> Outcome:
        outcome = self.own_outcome(system)
        return outcome.in_role("standard") if system.name == self.reference else outcome

    def own_outcome(self, system: System) -> Outcome:
        assert isinstance(system, SystemResult)
        if system.name == self.record.selected:
            return Outcome("selected")
        if system.eliminated_by is not None:
            return Outcome(f"dropped against {system.eliminated_by}", system.eliminated_by)
        tells_its_needs = system.standing in (Standing.NEEDS_MORE, Standing.NEEDS_ABOUT)
        if system.needs and self.record.status != "selected" and not tells_its_needs:
            needs = f"needs {system.needs:,} more"
            return Outcome(f"{system.outcome}, {needs}" if system.outcome else needs)
        if system.outcome:
            return Outcome(system.outcome, system.against)
        return Outcome("in contention" if system.name in self.survivors else "")


class PairedRanking(Ranking):
    """This ranking goes by paired means where the systems share their luck but not their counts.

    `paired_means.py` says why. The differences come from the observations if the result holds them, and otherwise
    from its estimates. A percentile or a ratio is no average of its replications, so it keeps its own value, and is
    ranked by the difference that its estimate records.
    """

    @cached_property
    def anchor(self) -> SystemResult:
        """The system that paired means start from: the leader, or else the most simulated of the answer."""
        marked = set(self.marked)
        sampled = [system for system in self.systems if system.n]
        return max(sampled, key=lambda one: (one.name == self.record.leader, one.name in marked, one.n))

    @cached_property
    def _ranked_metrics(self) -> list[str]:
        """Those on whose means systems are judged against each other. A limit is judged on a system's own mean."""
        metrics = [metric for metric in self.side_metrics if metric not in self.limits]
        if self.compared:
            metrics.append(self.record.metric or VALUE)
        return [one for one in metrics if one not in self.exact_metrics and not self.is_statistic(one)]

    @cached_property
    def _paired_differences(self) -> dict[str, PairedDifferences]:
        columns = self.record._kept.columns
        if not self.has_unequal_pairs or columns is None:
            return {}
        found = {}
        for metric in self._ranked_metrics:
            values = columns[metric if metric in columns else BARE]
            found[metric] = PairedDifferences(self.systems, values, self.anchor.name, self.alpha)
        return found

    @cached_property
    def _paired_in_estimates(self) -> set[str]:
        """Without the observations, only the recorded differences can be used."""
        if not self.has_unequal_pairs:
            return set()
        rows = [row for row in self.record.estimates if row.difference is not None]
        return {row.metric for row in rows if row.baseline == self.anchor.name} & set(self._ranked_metrics)

    def has_paired_means(self, metric: str) -> bool:
        return metric in self._paired_differences or metric in self._paired_in_estimates

    def comparable(self, system: System, metric: str) -> Estimate:
        row = self.estimate(system, metric)
        if not self.has_paired_means(metric):
            return row
        if system.name == self.anchor.name:
            return Estimate(row.system, metric, row.n, row.mean, None, None, None, None, None)
        if metric in self._paired_differences:
            row = self._paired_differences[metric].put_in(row)
        return placed_at(self.estimate(self.anchor, metric), row)

    def tabulated(self, system: System, metric: str) -> Estimate:
        """The differences stay those from the table's one base, such as a standard."""
        own = self.estimate(system, metric)
        paired = self.comparable(system, metric)
        if paired.difference is None:
            return own
        if paired.baseline == self.base:
            return paired
        return replace(own, mean=paired.mean, low=paired.low, high=paired.high)

    def paired_means_in_words(self, metric: str) -> str:
        if not self.has_unequal_pairs or metric not in self._ranked_metrics:
            return ""
        words = paired_mean_in_words(self._anchors_mean) if self.has_paired_means(metric) else ""
        is_whole = metric in self._paired_differences or (words and len(self.systems) <= MOST_ESTIMATED)
        if is_whole:
            return words
        return (
            f"{words} This result does not hold its observations, so some plain means from unequal counts are "
            "shown, and their order may be luck."
        ).strip()

    @property
    def _anchors_mean(self) -> str:
        if self.anchor.name == self.record.leader:
            return "the leader's mean"
        return f"the mean of {self.anchor.name!r}"

    def _difference_to_rank_by(self, system: SystemResult) -> float | None:
        if self.compared and (paired := self._paired_differences.get(self.metric)) is not None:
            return paired.mean(system.name)
        return super()._difference_to_rank_by(system)
