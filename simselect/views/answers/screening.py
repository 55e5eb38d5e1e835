"""The answer of `analyze`'s methods other than "compare": which systems may be best."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from procedures.multiple_comparisons import METHODS
from simselect.records import AnalysisRecord, Pair
from simselect.views.answers.answer import Answer, Margins
from simselect.views.charts.picture import Picture
from simselect.views.facts.subject import Outcome, Subject, System
from simselect.views.number_formats import format_for_values
from simselect.views.sheet import MOST_ROWS, Column, Part, TextTable
from simselect.views.tables.systems_table import ZERO_END, figures, have_intervals, names_column
from simselect.views.words.headlines import with_names
from simselect.views.words.lead import Quotes, best_rival


class _Subset(Subject):
    """The systems that may be best come first, and each part is in the order of its means."""

    def __init__(self, analysis: AnalysisRecord) -> None:
        self.record = analysis
        self.systems = analysis.systems
        self.alpha = analysis.alpha
        self.is_paired = analysis.paired
        self.may_be_best = set(analysis.subset)

    @cached_property
    def marked(self) -> list[str]:
        return [system.name for system in self.shown if system.name in self.may_be_best]

    def ranked(self, count: int) -> list[System]:
        return self.in_order[:count]

    @cached_property
    def in_order(self) -> list[System]:
        sign = 1 if self.record.goal == "min" else -1
        return sorted(
            self.systems, key=lambda one: (one.name not in self.may_be_best, sign * (one.mean or 0))
        )

    def outcome(self, system: System) -> Outcome:
        return Outcome("may be best" if system.name in self.may_be_best else "")


class ScreeningAnswer(Answer):
    """The answer is a subset that holds the best system. Some methods add intervals for systems, or for pairs."""

    subject: _Subset

    def __init__(self, analysis: AnalysisRecord) -> None:
        self.subject = _Subset(analysis)
        self._analysis = analysis

    def headline(self) -> str:
        subject = self.subject
        names = [system.name for system in subject.in_order if system.name in subject.may_be_best]
        return with_names(f"May be best ({len(names):,} of {len(subject.systems):,})", names)

    def promise(self) -> str:
        method = self._analysis.method
        better = "smaller" if self._analysis.goal == "min" else "larger"
        return (
            f"With {self.subject.level} confidence the best system is among those that may be best, "
            f"provided that {METHODS[method].conditions} ({method}; {better} is better)."
        )

    def table(self) -> Iterator[Part]:
        subject = self.subject
        shown = subject.ranked(MOST_ROWS)
        answers = ["yes" if system.name in subject.may_be_best else "no" for system in shown]
        yield TextTable(
            [names_column(shown), *figures(subject, shown), Column("may be best", answers, is_words=True)]
        )
        yield from _more(len(subject.systems), "systems")
        if have_intervals(shown):
            yield ZERO_END
        if self._analysis.pairs:
            yield from _pairs(self._analysis.pairs, shown)

    def sentences(self, quotes: Quotes) -> Iterator[str]:
        subject = self.subject
        if not subject.marked:
            return
        yield " ".join(quotes.own_means(subject.shown[0], [subject.metric]))
        if (rival := best_rival(subject)) is not None:
            yield quotes.against(rival)

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts import intervals, means

        if 0 < len(self._analysis.pairs) <= MOST_ROWS:
            yield intervals.of_pairs(self.subject, self._analysis.pairs)
        else:
            yield from intervals.of_leaders(self.subject)
        yield from means.against_parameters(self.subject, sampled)


def _pairs(all_pairs: Sequence[Pair], shown: Sequence[System]) -> Iterator[Part]:
    pairs = all_pairs[:MOST_ROWS]
    number = format_for_values(system.mean for system in shown)
    yield TextTable(
        [
            Column("a", [pair.a for pair in pairs], is_words=True),
            Column("b", [pair.b for pair in pairs], is_words=True),
            Column("a - b", [number(pair.difference) for pair in pairs]),
            Column("interval", [number.span(*pair.interval) for pair in pairs]),
        ]
    )
    yield from _more(len(all_pairs), "pairs")
    yield "An interval that holds 0 leaves open which is better. It does not show that the two are equal."


def _more(count: int, noun: str) -> Iterator[str]:
    if count > MOST_ROWS:
        yield f"... and {count - MOST_ROWS:,} more {noun}. The JSON form has them."
