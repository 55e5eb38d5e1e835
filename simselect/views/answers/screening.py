"""An analysis in plain words."""

from collections.abc import Iterator, Sequence

from procedures.core.wording import listing
from procedures.multiple_comparisons import METHODS
from procedures.questions.baselines import baseline_in_words
from simselect.records import AnalysisRecord, AnalyzedSystem, Pair
from simselect.views.analysis_subject import AnalysisSubject
from simselect.views.facts.tidy_names import with_tidy_names
from simselect.views.sheet import MOST_ROWS, Column, Part, Sheet, TextTable
from simselect.views.tables.comparison_table import comparison_headline, comparison_parts
from simselect.views.tables.systems_table import ZERO_END, figures, have_intervals, names_column
from simselect.views.words.number_formats import format_for_values


def analysis_summary(analysis: AnalysisRecord) -> Sheet:
    return analysis_sheet(AnalysisSubject(with_tidy_names(analysis)))


def analysis_sheet(subject: AnalysisSubject) -> Sheet:
    return _comparison(subject) if subject.is_comparison else _screening(subject)


def _screening(subject: AnalysisSubject) -> Sheet:
    analysis = subject.record
    ranked = subject.leaders(len(subject.systems))
    names = [system.name for system in ranked if system.name in subject.may_be_best]
    headline = f"May be best ({len(names):,} of {len(ranked):,}): {listing(names)}"
    better = "smaller" if analysis.goal == "min" else "larger"
    promise = (
        f"With {subject.level} confidence the best system is among those that may be best, "
        f"provided that {METHODS[analysis.method].conditions} ({analysis.method}; {better} is better)."
    )
    shown = ranked[:MOST_ROWS]
    parts = list(_systems(subject, shown))
    if analysis.pairs:
        parts += _pairs(analysis.pairs, shown)
    return Sheet(headline, promise, parts, analysis.warnings, reading=analysis.reading)


def _systems(subject: AnalysisSubject, shown: Sequence[AnalyzedSystem]) -> Iterator[Part]:
    answers = ["yes" if system.name in subject.may_be_best else "no" for system in shown]
    yield TextTable(
        [names_column(shown), *figures(subject, shown), Column("may be best", answers, is_words=True)]
    )
    yield from _more(len(subject.systems), "systems")
    if have_intervals(shown):
        yield ZERO_END


def _pairs(all_pairs: Sequence[Pair], shown: Sequence[AnalyzedSystem]) -> Iterator[Part]:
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


def _comparison(subject: AnalysisSubject) -> Sheet:
    parts = comparison_parts(subject, needs={})
    if not subject.has_baseline and len(subject.systems) > 1:
        parts.append(
            "Name a baseline for the differences from it, or a goal for the systems that may be best."
        )
    record = subject.record
    promise = _comparison_promise(subject)
    return Sheet(comparison_headline(subject), promise, parts, record.warnings, reading=record.reading)


def _comparison_promise(subject: AnalysisSubject) -> str:
    what = "means" if subject.baseline is None else f"differences from {baseline_in_words(subject.baseline)}"
    promise = (
        f"With {subject.level} confidence, all the intervals for the {what} on any one metric hold "
        "together, provided that the output is normal."
    )
    if not subject.has_baseline:
        return promise
    if subject.is_paired:
        return (
            f"{promise} They are paired row by row, which suits common random numbers and does not need them."
        )
    return f"{promise} They are Welch's, for independent systems, as the counts differ."
