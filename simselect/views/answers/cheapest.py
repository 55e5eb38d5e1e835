"""The answer of `Cheapest`: what the selected system costs, and why no cheaper one will do."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from procedures.core.wording import duration
from procedures.questions.cheapest import Cheapest
from procedures.stats.tally import Floats
from simselect.views.answers.answer import Margins, Means
from simselect.views.answers.selection import SelectionAnswer
from simselect.views.charts.picture import Picture
from simselect.views.facts.numbered_names import whole_name
from simselect.views.facts.subject import System
from simselect.views.number_formats import cost_margin
from simselect.views.tables.systems_table import OwnColumns
from simselect.views.words.amounts import noun_for
from simselect.views.words.lead import Quotes, worst_shortfall


class CheapestAnswer(SelectionAnswer):
    """The systems are ranked by a cost that is known, and only their limits are simulated.

    The margin is how much cheaper another system could be. The time to go depends on how near to a limit the next
    system turns out to be, so it is only a guess.
    """

    @classmethod
    def margin_in_words(cls, margin: float) -> str:
        return f"could be up to {cost_margin(margin)} cheaper"

    @classmethod
    def time_to_go_in_words(cls, seconds: float, in_first_stage: bool) -> str:
        return f"at a rough guess {duration(seconds)} to go"

    def _time_to_finish(self, seconds: float) -> str:
        return f"As a rough guess, finishing takes {duration(seconds)}, and it may take much longer."

    def _leader_in_words(self, margin: float) -> str:
        return f"{self.result.leader} leads, and another {self.margin_in_words(margin)}"

    def _consequences(self) -> Iterator[str]:
        if self.result.selected is not None and self.result.margin:
            yield f"So another {self.subject.noun} {self.margin_in_words(self.result.margin)}."

    def own_columns(self, systems: Sequence[System]) -> OwnColumns:
        return {"cost": list(self._costs_of(systems).values())}

    @cached_property
    def _costs(self) -> dict[str, float]:
        return self._costs_of(self.result.systems)

    def _costs_of(self, systems: Sequence[System]) -> dict[str, float]:
        procedure = self.result.procedure
        assert isinstance(procedure, Cheapest)
        places = {system.name: place for place, system in enumerate(self.result.systems)}
        return {one.name: procedure.cost_of(places[one.name], one.parameters) for one in systems}

    def _lead(self, first: System, quotes: Quotes) -> Iterator[str]:
        means = quotes.own_means(first, list(self.subject.limits), is_named_already=True)
        yield " ".join([f"{first.name!r} costs {self._costs[first.name]:,.12g}.", *means])
        yield self._cheaper(first, quotes)
        yield from self._other_statistics(first, quotes)

    def _cheaper(self, chosen: System, quotes: Quotes) -> str:
        subject = self.subject
        costs = self._costs
        cheaper = [system for system in subject.systems if costs[system.name] < costs[chosen.name]]
        if not cheaper:
            return f"No {subject.noun} costs less."
        simulated = [system for system in cheaper if system.n]
        is_open = bool(self.result.margin)
        if not simulated and is_open:
            return f"No cheaper {subject.noun} has been simulated."
        if not simulated:
            return f"Every cheaper {subject.noun} misses a limit on a parameter."
        near = min(simulated, key=lambda system: worst_shortfall(subject, system))
        shortfall, metric = worst_shortfall(subject, near)
        saving = costs[chosen.name] - costs[near.name]
        words = (
            f"Of the cheaper {subject.noun}s, {near.name!r} comes nearest. It would save {saving:,.12g}, but its "
            f"{noun_for(subject, metric)} is {quotes.mean(subject.estimate(near, metric))}."
        )
        if shortfall <= 0 and is_open:
            words += " It is not shown to meet the limits."
        elif shortfall <= 0:
            tolerance = subject.limits[metric].slack
            words += f" That is too near the limit to count, at a tolerance of {tolerance:g}."
        return words

    def favourite_in_words(self) -> tuple[str, str, str]:
        search = self.result.search
        assert search is not None
        caption = "The cost of the design that was the favourite at the time."
        if not search.is_confirmed or search.steps[-1].favourite != whole_name(self.result.leader or ""):
            caption += " A favourite only seemed to meet the limits."
        return "How the favourite improved", caption, "cost"

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts import means, scatter

        subject = self.subject
        across = scatter.exact("cost", [self._costs[system.name] for system in sampled])
        yield from means.against_limits(subject, sampled, across)
        if subject.metric not in subject.exact_metrics:
            # If each system has a cost of its own, a line would be the picture against the cost again.
            share_costs = len(set(self._costs.values())) < len(self._costs)
            yield from means.against_parameters(subject, sampled, allows_line=share_costs, names_rivals=False)
        yield from self._draw_spread()
        yield from self._draw_margin(margins)

    def _merit(self, means: Means) -> tuple[Floats, float]:
        return -np.array(list(self._costs.values())), self.result.margin or 0
