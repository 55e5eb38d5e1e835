"""What every answer does, and what the answers of all runs share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

from procedures.core.wording import (
    ENOUGH_REPLICATIONS,
    USUAL_RARITY,
    counted,
    duration,
    rounded_up,
    unseen_events,
)
from procedures.stats.tally import Floats
from simselect.records import ResultRecord
from simselect.views.charts.picture import Picture
from simselect.views.facts.echoes import without_echoes
from simselect.views.facts.influences import Influences
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import Subject, System
from simselect.views.sheet import Part, Sheet
from simselect.views.tables.inputs_table import inputs_table
from simselect.views.tables.narrowing import narrowed
from simselect.views.tables.systems_table import OwnColumns
from simselect.views.words.amounts import noun_for
from simselect.views.words.captions import better
from simselect.views.words.changes import Bullets
from simselect.views.words.curves import curves_line
from simselect.views.words.effort import forecast, method
from simselect.views.words.inputs import drawn_inputs, inputs_in_words
from simselect.views.words.lead import Quotes
from simselect.views.words.statistics import definitions
from workers.messages import VALUE

Margins = Sequence[tuple[int, float]]  # each with the replications by then
Means = Mapping[str, Floats]  # by metric, for each system; NaN where it has no replications


class Answer(ABC):
    """An answer holds the words and the pictures for one kind of question, about one result or analysis.

    `lookup.answer_of` makes one each time that a record is shown. Printing calls `sheet`, which calls `headline`,
    `promise`, `aside` and `table`. A notebook also takes the first of the `pictures`. The page takes the sheet's
    words, but not its table, and then calls `sentences`, `forecast`, `pictures` and `own_columns`. Nothing else asks
    which question a record has.

    The figures come from `subject`, which works out only what is asked for. Printing must not import Matplotlib, so
    `draw` imports the charts that it needs when it is called.
    """

    subject: Subject
    has_guarantee = True

    @abstractmethod
    def headline(self) -> str:
        """The answer in one line."""

    @abstractmethod
    def promise(self) -> str:
        """The guarantee, or why there is none."""

    def aside(self) -> str:
        """A line under the promise."""
        return ""

    @abstractmethod
    def table(self) -> Iterable[Part]:
        """The printed table, with the paragraphs around it."""

    def forecast(self) -> list[Part]:
        """What it would take to show more."""
        return []

    @abstractmethod
    def sentences(self, quotes: Quotes) -> Iterator[str | Bullets]:
        """The top of the page, which says by how much. Means are put into words by `quotes`."""

    @abstractmethod
    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        """The pictures, the main one first. At least one system has been sampled."""

    def own_columns(self, systems: Sequence[System]) -> OwnColumns:
        """The columns that this question adds after the systems' names."""
        return {}

    def pictures(self, margins: Margins = ()) -> Iterator[Picture]:
        """Each is drawn only when it is taken."""
        sampled = [system for system in self.subject.systems if system.n]
        if self.subject.estimates and sampled:
            yield from self.draw(sampled, margins)

    def sheet(self) -> Sheet:
        record = self.subject.record
        table = narrowed(self.table(), self.subject)
        parts = [*table, *self._on_inputs(), *curves_line(record), *self._closing()]
        aside = " ".join(filter(None, [definitions(self.subject), drawn_inputs(record), self.aside()]))
        return Sheet(self.headline(), self.promise(), parts, record.warnings, aside, record.reading)

    @cached_property
    def influences(self) -> Influences | None:
        return Influences.of(self.subject)

    def _on_inputs(self) -> Iterator[Part]:
        if self.influences is not None:
            yield from inputs_in_words(self.influences)
            yield from inputs_table(self.influences)

    def _closing(self) -> list[Part]:
        return []


class RunAnswer(Answer):
    """This is the answer of a procedure's run. Unlike an analysis, a run may be unfinished, and has a cost.

    Every procedure's answer derives from it. The live line calls the two class methods, before there is a result.
    `contradicting` is called at the end of a call, if its run folder holds more replications than it used.
    """

    ranking: Ranking  # It is also the subject, unless the systems do not compete.

    def __init__(self, result: ResultRecord) -> None:
        self.result = without_echoes(result)
        self.has_guarantee = bool(result.guarantee)

    @classmethod
    def margin_in_words(cls, margin: float) -> str:
        """For the live line."""
        return f"leader may be up to {rounded_up(margin)} behind"

    @classmethod
    def time_to_go_in_words(cls, seconds: float, in_first_stage: bool) -> str:
        """For the live line. `in_first_stage` says that the time is only that to the end of the first stage."""
        words = f"about {duration(seconds)} to go"
        return f"{words} in the first stage" if in_first_stage else words

    @abstractmethod
    def contradicting(self, means: Means) -> Iterable[int]:
        """The places of the systems that would break the promise, if these were the true means."""

    def promise(self) -> str:
        result = self.result
        sentences = [result.guarantee or self._why_no_guarantee(), *self._consequences()]
        if result.guarantee and result.warnings:
            sentences.append("But read the warnings below.")
        if self.ranking.is_unfinished:
            sentences += self._still_to_do()
        return " ".join(sentences)

    def _why_no_guarantee(self) -> str:
        if not self.ranking.is_unfinished:
            return "This procedure spends a fixed budget, and gives no guarantee."
        if not self.result.procedure.needs_goal:
            return "There is no guarantee until it has finished."
        if self.result.procedure.fixed_rule:
            return "There is no guarantee until a system is selected."
        return "There is no guarantee until it has a leader."

    def _consequences(self) -> Iterable[str]:
        """What follows from the guarantee for this result."""
        return ()

    def _still_to_do(self) -> Iterator[str]:
        systems = self.result.systems
        needs = sum(system.needs for system in systems)
        if not needs:
            return
        more = counted(needs, "more replication")
        seconds = self.result.cost.seconds_to_go
        n0 = self.result.procedure.requirements.n0
        if self._count_setting == "n0" and all(system.n + system.needs == n0 for system in systems):
            time = "" if seconds is None else f", or about {duration(seconds)}"
            yield f"The first stage (n0 = {n0}) takes {more}{time}. A smaller n0 shortens it."
            return
        yield f"The procedure asks next for {more}."
        if seconds is not None and not self.result.procedure.requirements.needs_limit:
            yield self._time_to_finish(seconds)

    def _time_to_finish(self, seconds: float) -> str:
        return f"Finishing is likely to take about {duration(seconds)}."

    @property
    def _count_setting(self) -> str | None:
        """The setting for the replications that every system gets. A procedure of the papers may have none."""
        return "n0" if self.result.procedure.requirements.n0 else None

    def aside(self) -> str:
        """What the replications may have missed, if they are few."""
        fewest = min((system.n for system in self._promised_systems()), default=0)
        is_few = 0 < fewest < ENOUGH_REPLICATIONS
        if not is_few or not self.has_guarantee or self.ranking.rests_on_ranges_alone:
            return ""
        words = unseen_events(fewest)
        if self._count_setting is not None:
            words += f" {self._count_setting} = {ENOUGH_REPLICATIONS} would cover 1 in {USUAL_RARITY}."
        return words

    def _promised_systems(self) -> Iterable[System]:
        """Those that the promise is about."""
        marked = set(self.subject.marked)
        return (system for system in self.result.systems if system.name in marked)

    def favourite_in_words(self) -> tuple[str, str, str]:
        """The title, the caption and the upright axis of the picture of a search's favourite."""
        axis = noun_for(self.subject, self.result.metric or VALUE)
        title = "How the favourite improved"
        caption = (
            f"The {axis} of the design that was the favourite at the time. It is the search's own estimate, and may "
            f"flatter.{better(self.result.goal)}"
        )
        if self.result.crn:
            title = "The favourite's estimate, as the search went on"
            caption += (
                " It also moves with the luck that all designs share, so a step need not be a gain or a loss."
            )
        return title, caption, axis

    def forecast(self) -> list[Part]:
        return forecast(self.ranking)

    def _closing(self) -> list[Part]:
        return [*self.forecast(), method(self.result)]
