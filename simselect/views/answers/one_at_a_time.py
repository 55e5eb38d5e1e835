"""The answer of `Compare` on the systems of `vary`: which input matters most."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from simselect.records import ResultRecord
from simselect.views.answers.answer import Margins
from simselect.views.answers.comparison import RunComparison
from simselect.views.charts.picture import MOST_CHARTS, Picture
from simselect.views.facts.subject import System
from simselect.views.facts.swings import Swings, Varied
from simselect.views.sheet import Part
from simselect.views.tables.comparison_table import clear_by_chance
from simselect.views.words.amounts import noun_for
from simselect.views.words.changes import Bullets, changes_in_words
from simselect.views.words.lead import Quotes
from simselect.views.words.swings import ONE_AT_A_TIME, finding, swings_in_words


class OneAtATime(RunComparison):
    """This is a comparison in which every system changes one input of the base.

    It keeps a comparison's promise and table, and leads with the inputs' swings on the main metric. Until that metric
    has a change to show, it is an ordinary comparison. Only a finished run says which input matters most.
    """

    def __init__(self, result: ResultRecord, varied: Varied) -> None:
        super().__init__(result)
        self._varied = varied

    @cached_property
    def _main(self) -> Swings:
        return self._swings_on(self.subject.metric)

    def _swings_on(self, metric: str) -> Swings:
        return Swings(self.subject, self._varied, metric)

    def _other_swings(self) -> list[Swings]:
        """On the next few metrics that some input changes."""
        found = []
        for metric in list(self.subject.estimates)[1:]:
            swings = self._swings_on(metric)
            if swings.is_known and not all(swing.is_unchanged for swing in swings.all):
                found.append(swings)
            if len(found) == MOST_CHARTS - 1:
                break
        return found

    def _finding(self, swings: Swings) -> str:
        return finding(swings, noun_for(self.subject, swings.metric))

    def headline(self) -> str:
        if self.ranking.is_unfinished or not self._main.is_known:
            return super().headline()
        return self._finding(self._main)

    def table(self) -> list[Part]:
        return [*super().table(), ONE_AT_A_TIME]

    def sentences(self, quotes: Quotes) -> Iterator[str | Bullets]:
        if not self._main.is_known:
            yield from super().sentences(quotes)
            return
        quotes.has_intervals = self._main.base_row.low != self._main.base_row.high
        if len(self._varied) == 1 and self.result.goal:  # Its values may be choices.
            yield from changes_in_words(self.subject)
        yield from swings_in_words(self._main, noun_for(self.subject, self._main.metric))
        if not self.ranking.is_unfinished:
            yield from (f"{self._finding(swings)}." for swings in self._other_swings())
        yield ONE_AT_A_TIME
        if chance := clear_by_chance(self.subject):
            yield chance
        yield from self._note_on_precision()

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts.change_grid import change_grid
        from simselect.views.charts.means import against_parameters
        from simselect.views.charts.tornado import tornado

        if not self._main.is_known:
            yield from super().draw(sampled, margins)
            return
        yield tornado(self.subject, self._main, is_first=True)
        for swings in self._other_swings():
            yield tornado(self.subject, swings, is_first=False)
        if len(self._varied) == 1:
            yield from against_parameters(self.subject, sampled)
        if len(self.subject.estimates) > 1:
            yield change_grid(self.subject)
