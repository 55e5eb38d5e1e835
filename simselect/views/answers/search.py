"""What a search adds to another answer: whether that answer is confirmed, and where the search looked."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from procedures.core.wording import counted
from simselect.records import Search
from simselect.views.answers.answer import Margins, Means, RunAnswer
from simselect.views.charts.picture import LOW_HEIGHT_INCHES, Picture
from simselect.views.facts.subject import System
from simselect.views.sheet import Part
from simselect.views.tables.systems_table import OwnColumns
from simselect.views.words.changes import Bullets
from simselect.views.words.gain import gain_in_words
from simselect.views.words.lead import Quotes


class SearchAnswer(RunAnswer):
    """This wraps the question's own answer, which is about the finalists, and adds an account of the exploring.

    Until fresh replications have confirmed it, the leader is only a favourite. Then the question's headline, promise
    and sentences are held back, as nothing is promised about a favourite.
    """

    def __init__(self, of_finalists: RunAnswer, search: Search) -> None:
        super().__init__(of_finalists.result)
        self.subject = of_finalists.subject
        self.ranking = of_finalists.ranking
        self._of_finalists = of_finalists
        self._search = search
        self._names_a_favourite = not search.is_confirmed and self.result.leader is not None
        self._is_confirming = any(system.n for system in self.result.systems)

    def headline(self) -> str:
        result = self.result
        plain = self._plain_headline()
        if self._search.is_settled is not False:
            return plain
        has_no_delta = result.procedure.requirements.needs_limit
        why = "exploring had no delta to settle within" if has_no_delta else "exploring was cut short"
        if result.status == "selected":
            return f"Not settled, as {why}. Best so far: {result.selected}"
        return f"Not settled, as {why}. {plain}" if result.status == "done" else f"{plain}; {why}"

    def _plain_headline(self) -> str:
        if not self._names_a_favourite or not self.ranking.is_unfinished:
            return self._of_finalists.headline()
        state = "Still running" if self.result.status == "running" else "Stopped"
        phase = "confirming" if self._is_confirming else "exploring"
        return f"{state} while {phase}: the favourite is {self.result.leader}, and is not confirmed"

    def promise(self) -> str:
        if not self._names_a_favourite:
            return self._of_finalists.promise()
        result = self.result
        words = f"Nothing is promised about {result.leader!r} until fresh replications have confirmed it."
        if not self._search.steps:
            words += " So little has been explored that it is only a guess."
        if result.status == "stopped":
            words += " Continue the run, or allow it more."
        return f"{words} {result.guarantee or ''}".strip()

    def aside(self) -> str:
        return "" if self._names_a_favourite else self._of_finalists.aside()

    def table(self) -> Iterator[Part]:
        if gain := gain_in_words(self.result, self._search):
            yield gain
        yield self._account()
        if self._is_confirming:
            yield from self._of_finalists.table()

    def sentences(self, quotes: Quotes) -> Iterator[str | Bullets]:
        if not self._names_a_favourite or self.result.status == "infeasible":
            yield from self._of_finalists.sentences(quotes)
        if gain := gain_in_words(self.result, self._search):
            yield gain
        yield self._account()

    def _account(self) -> str:
        result = self.result
        search = self._search
        tried = counted(search.tried, "design")
        exploring = f"Exploring tried {tried} in {counted(search.replications, 'replication')}."
        if search.recalled:
            exploring += f" It also reused {search.recalled:,} from before the space was changed."
        if search.failed:
            exploring += f" It passed over {counted(len(search.failed), 'design')} on which the model failed."
        if not self._is_confirming:
            return f"{exploring} Confirming has not begun."
        fresh = counted(result.replications - search.replications, "fresh replication")
        sentences = [exploring, f"Confirming used {fresh}, on {counted(len(result.systems), 'finalist')}."]
        if search.is_confirmed and result.leader is not None:
            sentences += [self._how_far_confirmed(), self._neighbours()]
        return " ".join(sentences)

    def _how_far_confirmed(self) -> str:
        if self.result.chosen:
            return "The answer is confirmed among them."
        return "The leader is confirmed among them, but only to within its margin."

    def _neighbours(self) -> str:
        whose = "the answer" if self.result.selected else "the leader"
        if self._search.neighbours_checked:
            return f"Every design one step from {whose} was a finalist."
        return f"Some designs one step from {whose} were not finalists, so they are unchecked."

    def pictures(self, margins: Margins = ()) -> Iterator[Picture]:
        """The exploring has pictures before any finalist is sampled."""
        from simselect.views.charts import search_charts, svg

        if self._search.designs:
            yield self._where_it_looked()
        if len(self._search.steps) > 1:
            title, caption, axis = self._of_finalists.favourite_in_words()
            draw = partial(search_charts.improvement, steps=self._search.steps, title=axis)
            yield Picture(title, caption, svg.svg(draw, LOW_HEIGHT_INCHES))
        yield from super().pictures(margins)

    def _where_it_looked(self) -> Picture:
        from simselect.views.charts import search_charts, svg

        leader = next((one for one in self.result.systems if one.name == self.result.leader), None)
        trail = search_charts.Trail(self._search, None if leader is None else leader.parameters)
        caption = "Each dot is a design that exploring tried, and darker ones came later."
        if not trail.is_map:
            caption += " Each parameter has a row, which spans the values that were tried."
        if leader is not None:
            caption += f" Green marks {leader.name!r}."
        if self._search.failed:
            caption += " A red cross marks a design on which the model failed."
        if self._search.initial:
            caption += " A ring marks a starting design."
        return Picture("Where the search looked", caption, svg.svg(trail.draw, trail.height_inches))

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        return self._of_finalists.draw(sampled, margins)

    def own_columns(self, systems: Sequence[System]) -> OwnColumns:
        return self._of_finalists.own_columns(systems)

    def contradicting(self, means: Means) -> Iterable[int]:
        return self._of_finalists.contradicting(means)
