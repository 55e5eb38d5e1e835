"""The description of a result."""

import heapq
import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from procedures.classic.standard import STANDARD
from procedures.core.float_noise import place_of
from procedures.core.machine import Problem
from procedures.core.verdict import Standing
from procedures.questions.anytime.limits import on_metrics
from procedures.questions.cheapest import Cheapest
from simselect.records import Estimate, ResultRecord, SystemResult
from simselect.records.estimator import MOST_ESTIMATED
from simselect.views.facts.paired_means import PairedDifferences, placed_at
from simselect.views.facts.subject import DESCRIPTIVE_ALPHA, Outcome, Subject, System
from workers.messages import BARE, VALUE


class ResultSubject(Subject):
    record: ResultRecord
    systems: Sequence[SystemResult]

    def __init__(self, result: ResultRecord) -> None:
        self.record = result
        self.systems = result.systems
        self.procedure = result.procedure
        self.is_comparison = self.procedure.reads_all_metrics
        self.is_paired = result.crn
        self.is_unfinished = result.status in ("stopped", "running")
        self.has_answer = result.status in ("selected", "done")
        self.has_guarantee = bool(result.guarantee)
        self.side_metrics = self.procedure.side_metrics
        self.known_parameters = self.procedure.known_parameters
        self.noun = "system" if result.search is None else "finalist"
        self.has_costs = isinstance(self.procedure, Cheapest)
        self.reference = self._system_named(self.procedure.reference)
        self.base = self.reference or (STANDARD if self.procedure.knows_standard else result.leader)
        self.alpha = self.procedure.chance_of_error or DESCRIPTIVE_ALPHA
        self.known_standard_mean = self.procedure.known_mean

        # The settings that only some procedures have.
        settings: dict[str, Any] = dict(self.procedure)
        self.limits = on_metrics(settings.get("subject_to"))
        self.objectives = settings.get("objectives") or {}
        self.shortlist_length: int = settings.get("m", 1)
        self.n0: int | None = settings.get("n0")
        self.has_precision = bool(settings.get("precision"))
        self.has_fixed_counts = bool(settings.get("replications"))
        self.baseline = settings.get("baseline")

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

        names = self.procedure.may_be_parameters(self.record.metric)
        return frozenset(name for name in names if all(is_the_parameter(one, name) for one in sampled))

    @property
    def rests_on_ranges_alone(self) -> bool:
        names = [system.name for system in self.systems]
        problem = Problem(names, metric=self.record.metric, parameters_as_metrics=self.exact_metrics)
        return self.procedure.rests_on_ranges_alone(problem)

    @property
    def fewest_replications_in_answer(self) -> int:
        """0 if the answer holds no simulated system."""
        marked = set(self.marked)
        counts = [system.n for system in self.systems if self.is_comparison or system.name in marked]
        return min(counts, default=0)

    @property
    def has_metrics_without_precision(self) -> bool:
        named = self.side_metrics or (self.record.metric or VALUE,)
        return self.has_precision and any(metric not in named for metric in self.recorded_estimates)

    @property
    def base_role(self) -> str:
        return "standard" if self.procedure.reference or self.procedure.knows_standard else "leader"

    @cached_property
    def survivors(self) -> set[str]:
        return set(self.record.survivors)

    @cached_property
    def costs(self) -> Mapping[str, float]:
        return self.costs_of(self.systems)

    def costs_of(self, systems: Sequence[System]) -> dict[str, float]:
        if not isinstance(self.procedure, Cheapest):
            return {}
        places = {system.name: place for place, system in enumerate(self.systems)}
        return {one.name: self.procedure.cost_of(places[one.name], one.parameters) for one in systems}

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

    @cached_property
    def anchor(self) -> SystemResult:
        """The system that paired means start from: the leader, or else the most simulated of the answer."""
        marked = set(self.marked)
        sampled = [system for system in self.systems if system.n]
        return max(sampled, key=lambda one: (one.name == self.record.leader, one.name in marked, one.n))

    @property
    def _anchors_mean(self) -> str:
        if self.is_comparison:
            return super()._anchors_mean
        if self.anchor.name == self.record.leader:
            return "the leader's mean"
        return f"the mean of {self.anchor.name!r}"

    @cached_property
    def _ranked_metrics(self) -> list[str]:
        """Those on which systems are judged against each other. A limit is judged on each system's own mean."""
        metrics = list(self.side_metrics) if self.objectives else []
        if self.compared:
            metrics.append(self.record.metric or VALUE)
        return [metric for metric in metrics if metric not in self.exact_metrics]

    @cached_property
    def _paired_differences(self) -> dict[str, PairedDifferences]:
        columns = self.record._kept.columns
        if self.is_comparison or not self.has_unequal_pairs or columns is None:
            return {}
        found = {}
        for metric in self._ranked_metrics:
            values = columns[metric if metric in columns else BARE]
            found[metric] = PairedDifferences(self.systems, values, self.anchor.name, self.alpha)
        return found

    def has_paired_means(self, metric: str) -> bool:
        if self.is_comparison:
            return super().has_paired_means(metric)
        return metric in self._paired_differences or metric in self._paired_in_estimates

    @cached_property
    def _paired_in_estimates(self) -> set[str]:
        """Without the observations, only the recorded differences can be used."""
        if not self.has_unequal_pairs:
            return set()
        rows = [row for row in self.record.estimates if row.difference is not None]
        return {row.metric for row in rows if row.baseline == self.anchor.name} & set(self._ranked_metrics)

    def comparable(self, system: System, metric: str) -> Estimate:
        if self.is_comparison or not self.has_paired_means(metric):
            return super().comparable(system, metric)
        row = self.estimate(system, metric)
        if system.name == self.anchor.name:
            return Estimate(row.system, metric, row.n, row.mean, None, None, None, None, None)
        if metric in self._paired_differences:
            row = self._paired_differences[metric].put_in(row)
        return placed_at(self.estimate(self.anchor, metric), row)

    def paired_means_in_words(self, metric: str) -> str:
        words = super().paired_means_in_words(metric)
        if self.is_comparison or not self.has_unequal_pairs or metric not in self._ranked_metrics:
            return words
        is_whole = metric in self._paired_differences or (words and len(self.systems) <= MOST_ESTIMATED)
        if is_whole:
            return words
        return (
            f"{words} This result does not hold its observations, so some plain means from unequal counts are "
            "shown, and their order may be luck."
        ).strip()

    def ranked(self, count: int) -> Sequence[System]:
        if self.is_comparison:
            return self.compared_systems(count, self.metric)
        return self.leaders(count)

    def leaders(self, count: int) -> list[SystemResult]:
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
                sign * (system.mean or 0),
            )

        return heapq.nsmallest(count, self.systems, key=rank)

    def _difference_to_rank_by(self, system: SystemResult) -> float | None:
        if self.compared and (paired := self._paired_differences.get(self.metric)) is not None:
            return paired.mean(system.name)
        estimate = self.compared.get(system.name)
        return None if estimate is None else estimate.difference

    def _tolerances_outside(self, system: SystemResult) -> float:
        """Of its worst limit. Room inside the limits counts only when the result is infeasible."""
        gaps = [gap / self.limits[metric].slack for metric, gap in self.shortfalls(system).items()]
        worst = max(gaps, default=0)
        return worst if self.record.status == "infeasible" else max(worst, 0)

    def outcome(self, system: System) -> Outcome:
        assert isinstance(system, SystemResult)
        outcome = self._own_outcome(system)
        is_baseline = bool(self.bases) and system.name not in self.bases
        if system.name != self.reference and not is_baseline:
            return outcome
        role = "baseline" if self.is_comparison else "standard"
        return Outcome(f"({role}) {outcome.words}".strip(), outcome.against)

    def _own_outcome(self, system: SystemResult) -> Outcome:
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
