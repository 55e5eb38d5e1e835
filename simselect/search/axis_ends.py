"""The warning for an answer that lies at the end of an axis, unless that axis is seen to have no effect."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orchestrator.contest import Contest
from orchestrator.search.trials import Design
from procedures.core.finding import Finding
from procedures.core.percentage import absolute
from procedures.core.wording import listing
from procedures.questions.anytime.limits import on_metrics
from procedures.stats.tally import Floats, Ints
from simselect.data.names import name_of
from simselect.search.axis_effect import Record, effect_of
from simselect.search.design_records import free_key
from workers.messages import VALUE


@dataclass(frozen=True)
class Evidence:
    """What both phases have seen around the answer."""

    contest: Contest  # among the finalists
    finalists: list[Design]
    leader: int
    margin: float | None
    tried: Sequence[Record]

    @property
    def answer(self) -> Design:
        return self.finalists[self.leader]

    def has_no_effect(self, axis: str) -> bool:
        """The trials must show no slope. Then it takes a tied finalist, or a bound below what matters."""
        contest = self.contest
        if axis in (*contest.procedure.requirements.parameters, *contest.problem.parameters_as_metrics):
            return False
        amounts = self._amounts_that_matter
        effects = {metric: effect_of(axis, metric, self.answer, self.tried) for metric in amounts}
        if any(effect.is_shown for effect in effects.values()):
            return False
        is_slight = bool(effects) and all(effects[metric].is_below(amounts[metric]) for metric in amounts)
        return is_slight or self._ties_along(axis)

    @cached_property
    def _amounts_that_matter(self) -> dict[str, float]:
        """Delta or a limit's tolerance, for each figure of a tried design that the answer rests on."""
        procedure = self.contest.procedure
        limits = on_metrics(vars(procedure).get("subject_to"))
        amounts = {name: limit.slack for name, limit in limits.items()}
        if procedure.requirements.compares:
            metric = self.contest.problem.metric or self.contest.intake.metrics.compared or VALUE
            is_a_mean = metric not in (self.contest.problem.statistics or ())
            mean = self.contest.machine.tally.mean().item(self.leader) if is_a_mean else 0.0
            delta = absolute(procedure.difference_that_matters or self.margin or 0.0, mean)
            amounts[metric] = min(delta, amounts.get(metric, delta))
        exact = self.contest.problem.parameters_as_metrics
        return {free_key(name, self.answer): amount for name, amount in amounts.items() if name not in exact}

    def _ties_along(self, axis: str) -> bool:
        """Whether there are finalists that differ on this axis alone, and each such pair has had the same output.

        The answer's own pairs decide. If it has none, those of its categories stand in for them.
        """
        alike = [place for place, design in enumerate(self.finalists) if self._has_answers_categories(design)]
        pairs = [
            (one, other)
            for one, other in itertools.combinations(alike, 2)
            if self.finalists[one] | {axis: None} == self.finalists[other] | {axis: None}
            and self._counts[[one, other]].all()
        ]
        deciding = [pair for pair in pairs if self.leader in pair] or pairs
        return bool(deciding and self._columns) and all(map(self._have_same_output, deciding))

    def _has_answers_categories(self, design: Design) -> bool:
        categories = [name for name, value in self.answer.items() if type(value) not in (int, float)]
        return all(design[name] == self.answer[name] for name in categories)

    @property
    def _counts(self) -> Ints:
        return self.contest.intake.counts

    @cached_property
    def _columns(self) -> list[Floats]:
        """Of the metrics that the answer rests on, system after system. There are none if they were not kept."""
        intake = self.contest.intake
        named = {metric or VALUE for metric in intake.named_metrics}
        kept = intake.kept.columns(None) or {}
        return [values for metric, values in kept.items() if (metric or VALUE) in named]

    def _have_same_output(self, finalists: tuple[int, int]) -> bool:
        pair = list(finalists)
        starts = (self._counts.cumsum() - self._counts)[pair]
        own, theirs = starts[:, None] + np.arange(self._counts[pair].min())
        return all(np.array_equal(values[own], values[theirs]) for values in self._columns)


def at_the_ends(ends: Mapping[str, list[Any]], evidence: Evidence) -> Iterator[Finding]:
    """`ends` are the least and the greatest value of each ordered axis."""
    answer = evidence.answer
    axes = [name for name in ends if answer[name] in ends[name] and not evidence.has_no_effect(name)]
    if axes:
        message = (
            f"The answer lies at the end of the axis {listing(axes)}, so a better design may lie beyond it. If "
            "such values are possible, widen the axis and search again. A run folder keeps its trials."
        )
        yield Finding("end_of_axis", message, [name_of(answer)])
