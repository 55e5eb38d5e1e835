"""The answer of `Best` and of the papers' procedures: which system was selected, and by how much it leads."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from procedures.classic.standard import STANDARD
from procedures.core.percentage import absolute
from procedures.core.wording import counted, rounded_up
from procedures.stats.tally import Bools, Floats
from simselect.records import ResultRecord
from simselect.views.answers.answer import Margins, Means, RunAnswer
from simselect.views.charts.picture import LOW_HEIGHT_INCHES, Picture
from simselect.views.facts.ranking import PairedRanking, Ranking
from simselect.views.facts.spread import metrics_behind
from simselect.views.facts.subject import System
from simselect.views.sheet import Part, rows_to_print
from simselect.views.tables.systems_table import notes_on_table, other_statistics, systems_table
from simselect.views.words.amounts import what
from simselect.views.words.headlines import with_names
from simselect.views.words.lead import Quotes, best_rival, plain_gap
from simselect.views.words.near_misses import nearest
from workers.messages import VALUE


class SelectionAnswer(RunAnswer):
    """One system, or a few, are chosen for their means, and perhaps within limits.

    A procedure that has no answer of its own gets this one. A question that chooses on other grounds derives from
    it, and keeps its headline and its table.
    """

    subject: Ranking

    def __init__(self, result: ResultRecord) -> None:
        super().__init__(result)
        self.subject = self.ranking = PairedRanking(self.result)

    def headline(self) -> str:
        subject = self.subject
        result = self.result
        if result.status == "infeasible" and result.survivors:
            return f"Infeasible: too few {subject.noun}s meet the limits"
        if result.status == "infeasible":
            return f"Infeasible: no {subject.noun} was shown to meet the limits"
        if result.status == "done":
            return with_names(f"Chosen ({len(result.chosen):,} of {len(result.systems):,})", result.chosen)
        if result.selected is None:
            return self._unfinished_headline()
        if subject.known_standard_mean is not None and result.selected == STANDARD:
            return f"Selected: {STANDARD} (the known mean of {subject.known_standard_mean:g} is kept)"
        if result.selected == subject.reference:
            return f"Selected: {result.selected} (the standard is kept)"
        return f"Selected: {result.selected}"

    def _unfinished_headline(self) -> str:
        result = self.result
        state = "Still running" if result.status == "running" else "Stopped before a selection"
        if result.margin is None:
            return f"{state}: {counted(len(result.survivors), 'system')} in contention"
        return f"{state}: {self._leader_in_words(result.margin)}"

    def _leader_in_words(self, margin: float) -> str:
        best = "the best" if self.result.search is None else "the best finalist"
        return f"the leader is {self.result.leader}, which may be up to {rounded_up(margin)} behind {best}"

    def table(self) -> Iterator[Part]:
        subject = self.subject
        shown = subject.ranked(rows_to_print(len(subject.systems)))
        if self.result.status == "infeasible":
            yield nearest(subject)
        yield systems_table(subject, shown, self.own_columns(shown))
        if hidden := len(subject.systems) - len(shown):
            yield f"... and {hidden:,} more. The JSON form and `systems` have them all."
        if notes := " ".join(notes_on_table(subject, shown)):
            yield notes

    def sentences(self, quotes: Quotes) -> Iterator[str]:
        subject = self.subject
        if self.result.status == "infeasible":
            yield nearest(subject)
        elif subject.marked:
            first = next((system for system in subject.shown if system.name == subject.marked[0]), None)
            yield from self._against_a_known_standard() if first is None else self._lead(first, quotes)

    def _lead(self, first: System, quotes: Quotes) -> Iterator[str]:
        """The figures of the first system in the answer, and how far ahead it is."""
        subject = self.subject
        metrics = list(dict.fromkeys([subject.metric, *subject.limits]))
        yield " ".join(quotes.own_means(first, metrics))
        if subject.wins:
            yield self._wins(first)
        elif subject.base not in (None, first.name):
            row = subject.estimate(first, subject.metric)
            if row.difference is not None:
                yield f"That is {plain_gap(row)} than the standard's."
        elif (rival := best_rival(subject)) is not None:
            yield quotes.against(rival)
        yield from self._other_statistics(first, quotes)

    def _other_statistics(self, first: System, quotes: Quotes) -> Iterator[str]:
        if words := " ".join(quotes.own_means(first, other_statistics(self.subject))):
            yield words

    def _against_a_known_standard(self) -> Iterator[str]:
        rival = best_rival(self.subject)
        if rival is not None and rival.difference is not None:
            yield (
                f"The {what(rival.metric)} of the best alternative, {rival.system!r}, is {plain_gap(rival)} "
                "than the standard's."
            )

    def _wins(self, first: System) -> str:
        wins = self.subject.wins
        won = counted(wins[first.name], "replication")
        most = max(count for name, count in wins.items() if name != first.name)
        return f"It won {won}, and no other won more than {most:,}. Wins decide here."

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts import intervals, means, scatter

        subject = self.subject
        if subject.limits:
            across = scatter.of_means(subject, sampled, subject.metric)
            yield from means.against_limits(subject, sampled, across, [subject.metric])
        if subject.metric not in subject.exact_metrics:
            yield from intervals.of_leaders(subject)
            yield from means.against_parameters(subject, sampled)
        yield from self._draw_spread()
        yield from self._draw_margin(margins)

    def _draw_spread(self) -> Iterator[Picture]:
        from simselect.views.charts import spread

        subject = self.subject
        systems = subject.shown[: rows_to_print(len(subject.systems))]
        if subject.has_unequal_pairs:  # The others would show the luck of their own few replications.
            systems = [system for system in systems if system.name in subject.marked]
        for metric in metrics_behind(subject, [subject.metric]):
            yield from spread.of_values(subject, metric, systems)

    def _draw_margin(self, margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts import run_charts, svg

        if len(margins) > 1:
            delta = absolute(
                self.result.procedure.difference_that_matters or 0.0, self.subject.shown[0].mean or 0
            )
            caption = "How far the leader could still be behind the best, as the replications came in."
            draw = partial(run_charts.margin, margins=margins, delta=delta)
            yield Picture("The margin as it shrank", caption, svg.svg(draw, LOW_HEIGHT_INCHES))

    def contradicting(self, means: Means) -> Iterator[int]:
        """A chosen system that misses a limit, or a better one that meets all the limits with room to spare."""
        chosen = self._chosen_places()
        is_roomy = self._have_room(means)
        for name, limit in self.subject.limits.items():
            values = means[name] if name in means else self._parameter(name)
            yield from (system for system in chosen if limit.shortfall(values[system]) > 0)
        if self.result.status == "infeasible":
            if is_roomy.sum() >= self.result.procedure.requirements.answers:
                yield from np.flatnonzero(is_roomy).tolist()
            return
        merit, allowed = self._merit(means)
        if not chosen or merit is None:
            return
        is_roomy[chosen] = False
        worst = min(chosen, key=lambda system: merit[system])
        if len(ahead := np.flatnonzero(is_roomy & (merit > merit[worst] + allowed))):
            yield from [worst, *ahead.tolist()]

    def _have_room(self, means: Means) -> Bools:
        """The simulated systems that would meet the limits with their tolerances to spare."""
        is_roomy = np.array([system.n > 0 for system in self.result.systems])
        for name, limit in self.subject.limits.items():
            values = means[name] if name in means else self._parameter(name)
            for sign, edge in limit.sides():
                is_roomy &= sign * (values - edge) >= limit.slack
        return is_roomy

    def _chosen_places(self) -> list[int]:
        places = {system.name: place for place, system in enumerate(self.result.systems)}
        return [places[name] for name in self.subject.marked if name in places]

    def _parameter(self, name: str) -> Floats:
        return np.array([system.parameters.get(name, np.nan) for system in self.result.systems], float)

    def _merit(self, means: Means) -> tuple[Floats | None, float]:
        """Each system's merit, of which more is better; and how far ahead of the answer another system may be."""
        result = self.result
        delta = result.procedure.difference_that_matters
        allowed = max(result.margin or 0, delta if isinstance(delta, float) else 0)
        metric = self.subject.metric if result.metric else VALUE
        if metric not in means or (result.margin is None and not allowed):
            return None, 0
        return means[metric] if result.goal == "max" else -means[metric], allowed
