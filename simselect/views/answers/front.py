"""The answer of `Pareto`: the systems that stand for the trade-off among several objectives."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from procedures.questions.objective import Objective
from simselect.views.answers.answer import Margins, Means
from simselect.views.answers.selection import SelectionAnswer
from simselect.views.charts.picture import MOST_CHARTS, Picture
from simselect.views.facts.subject import System
from simselect.views.words.amounts import noun_for
from simselect.views.words.headlines import with_names
from simselect.views.words.lead import Quotes


class FrontAnswer(SelectionAnswer):
    """The chosen systems lie in order along a front. The page names its two ends, and draws pairs of objectives.

    An objective is a metric if it has a delta, and otherwise it is a parameter.
    """

    @property
    def _objectives(self) -> Mapping[str, Objective]:
        return vars(self.result.procedure)["objectives"]

    @property
    def _metrics(self) -> list[str]:
        return [name for name, objective in self._objectives.items() if objective.delta]

    @property
    def _parameters(self) -> list[str]:
        return [name for name, objective in self._objectives.items() if not objective.delta]

    def _unfinished_headline(self) -> str:
        """A search that is stopped still chooses the front so far."""
        result = self.result
        if result.search is None:
            return super()._unfinished_headline()
        state = "Still running" if result.status == "running" else "Stopped"
        if result.chosen and self.subject.limits and not self.has_guarantee:
            opening = f"{state} while confirming, with none yet shown to meet the limits. These seem to"
            return with_names(opening, result.chosen)
        if result.chosen:
            count = f"{len(result.chosen):,} of {len(result.systems):,} finalists"
            return with_names(f"{state} while confirming, with {count} on the front so far", result.chosen)
        if not any(system.n for system in result.systems):
            return f"{state} while exploring: there is no front yet"
        if self.subject.limits:
            return f"{state} while confirming: no finalist is yet shown to meet the limits"
        return f"{state} while confirming: there is no front yet"

    def sentences(self, quotes: Quotes) -> Iterator[str]:
        marked = self.subject.marked
        if self.result.status == "infeasible":
            yield from super().sentences(quotes)
        elif len(marked) == 1 and self.subject.has_answer:
            yield f"One stands for all, {self._figures(marked[0], quotes)}."
        elif len(marked) == 1:
            yield f"One is on the front so far, {self._figures(marked[0], quotes)}."
        elif marked:
            yield f"At one end, {self._figures(marked[0], quotes)}."
            yield f"At the other, {self._figures(marked[-1], quotes)}."

    def _figures(self, name: str, quotes: Quotes) -> str:
        subject = self.subject
        system = next(system for system in subject.systems if system.name == name)
        figures = [f"{key} is {system.parameters[key]}" for key in self._parameters]
        for metric in self._metrics:
            value = quotes.mean(subject.comparable(system, metric))
            figures.append(f"the {noun_for(subject, metric)} is {value}")
        return f"{name!r}: {', and '.join(figures)}"

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts.means import against_limits
        from simselect.views.charts.scatter import Scatter, exact, of_means
        from simselect.views.charts.svg import svg

        subject = self.subject
        axes = {}
        for key in self._parameters:
            axes[key] = exact(key, [system.parameters[key] for system in sampled])
        for metric in self._metrics:
            axes[metric] = of_means(subject, sampled, metric)
        for x, y in list(itertools.combinations(axes, 2))[:MOST_CHARTS]:
            scatter = Scatter(subject, sampled, axes[x], axes[y])
            height = "lower" if self._objectives[y].goal == "min" else "upper"
            side = "left" if self._objectives[x].goal == "min" else "right"
            caption = f"Any chosen systems are green, and the {height} {side} is best."
            if subject.limits:
                caption += " A grey one seems to miss a limit."
            caption += scatter.note_on_bars([key for key in (x, y) if key in self._metrics])
            drawn = svg(partial(scatter.front, is_joined=len(axes) == 2))
            yield Picture(f"The trade-off between {x} and {y}", caption + scatter.note_on_tags(), drawn)
        across = min(axes, key=lambda name: name in subject.limits)  # the first that has no limit, if any
        yield from against_limits(subject, sampled, axes[across], [across] if across in self._metrics else [])

    def contradicting(self, means: Means) -> Iterator[int]:
        """A chosen system that misses a limit; and the rivals that no chosen one matches, with all the chosen."""
        yield from super().contradicting(means)
        chosen = self._chosen_places()
        if not chosen or not self.subject.has_answer:
            return
        is_matched = np.ones((len(chosen), len(self.result.systems)), bool)
        for name, objective in self._objectives.items():
            values = means[name] if objective.delta else self._parameter(name)
            merit = objective.sign * values
            is_matched &= merit - merit[chosen, None] <= (objective.delta or 0)
        if len(unmatched := np.flatnonzero(self._have_room(means) & ~is_matched.any(axis=0))):
            yield from [*chosen, *unmatched.tolist()]

    def _merit(self, means: Means) -> tuple[None, float]:
        return None, 0
