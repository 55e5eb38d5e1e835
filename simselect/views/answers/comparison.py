"""The answer of `Compare`, and of `analyze`'s method "compare": which changes from the baseline are clear."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from procedures.core.wording import counted, listing
from procedures.questions.baselines import baseline_in_words
from simselect.records import AnalysisRecord, ResultRecord
from simselect.views.answers.answer import Answer, Margins, Means, RunAnswer
from simselect.views.charts.picture import MOST_CHARTS, Picture
from simselect.views.facts.changes import Changes, RunChanges
from simselect.views.facts.conditions import layout_of
from simselect.views.facts.differences import direction, is_unchanged
from simselect.views.facts.intervals import lacks_a_value
from simselect.views.facts.metric_order import with_series_together
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.spread import metrics_behind
from simselect.views.facts.subject import System
from simselect.views.sheet import Part, rows_to_print
from simselect.views.tables.comparison_table import (
    clear_by_chance,
    comparison_parts,
    count_clear_changes,
    system_count,
)
from simselect.views.tables.systems_table import OwnColumns
from simselect.views.words.amounts import mean_or_estimate, noun_for
from simselect.views.words.changes import Bullets, changes_in_words
from simselect.views.words.curves import curves_headline
from simselect.views.words.inputs import first_input
from simselect.views.words.known import known_headline, known_in_words
from simselect.views.words.lead import Quotes
from simselect.views.words.statistics import conditions_of_an_analysis
from workers.messages import VALUE

MOST_RANGES = 4  # sentences, each for one metric
MOST_BARS = 120  # on a page
MOST_PANELS_OF_METRICS = 12  # over all the pictures of lines
LEAST_CELLS_IN_A_GRID = 4
MOST_SPREADS = 2  # pictures of single replications


class Comparison(Answer):
    """No system is chosen. The answer is every metric's changes from the baseline, or without one its means.

    With known values there is no baseline, and the metrics that have one are set against it.

    A run and an analysis share these words and pictures. They differ in their promise, and a run may be unfinished.
    """

    subject: Changes

    def headline(self) -> str:
        subject = self.subject
        if of_curves := curves_headline(subject.record):
            return of_curves
        if subject.known:
            return known_headline(subject)
        if not subject.has_baseline:
            return self._what_was_estimated()
        clear, changes = count_clear_changes(subject)
        verb = "is" if clear == 1 else "are"
        return f"Changes from {subject.base_in_words}: {clear:,} of {changes:,} {verb} clear"

    def _what_was_estimated(self) -> str:
        subject = self.subject
        systems = counted(system_count(subject), "system")
        statistics = sum(map(subject.is_statistic, subject.recorded_estimates))
        metrics = counted(len(subject.recorded_estimates) - statistics, "metric")
        if statistics:
            return f"Estimates for {systems}, on {metrics} and {counted(statistics, 'statistic')}"
        return f"Means of {systems}, on {metrics}"

    def own_columns(self, systems: Sequence[System]) -> OwnColumns:
        subject = self.subject
        if not subject.baseline_values:
            return {}
        return {"baseline's #": [subject.row_numbers.get(subject.bases.get(one.name, "")) for one in systems]}

    def sentences(self, quotes: Quotes) -> Iterator[str | Bullets]:
        subject = self.subject
        if subject.known:
            rows = [row for row in subject.record.estimates if row.metric in subject.known]
            quotes.has_intervals = any(row.low != row.high for row in rows)
            yield from known_in_words(subject)
        if not subject.has_baseline:
            yield from self._ranges(quotes)
            yield from filter(None, [clear_by_chance(subject)])
            return
        changes = [row for row in subject.record.estimates if direction(row)]
        quotes.has_intervals = any(row.difference_low != row.difference_high for row in changes)
        yield from changes_in_words(subject)
        if chance := clear_by_chance(subject):
            yield chance

    def _ranges(self, quotes: Quotes) -> Iterator[str]:
        plain = [metric for metric in self.subject.estimates if metric not in self.subject.known]
        for metric in plain[:MOST_RANGES]:
            rows = self.subject.estimates[metric]
            noun = noun_for(self.subject, metric)
            lacking = [row.system for row in rows.values() if lacks_a_value(row)]
            known = [row for row in rows.values() if row.mean is not None]
            known.sort(key=lambda row: row.mean or 0)
            if len(known) > 1 and known[0].mean == known[-1].mean:
                which = "every system that has one" if lacking else "every system"
                yield f"The {noun} is {quotes.mean(known[0])} with {which}."
            elif len(known) > 1:
                lowest = f"{quotes.mean(known[0])} with {known[0].system!r}"
                highest = f"{quotes.mean(known[-1])} with {known[-1].system!r}"
                yield f"The {noun} runs from {lowest} to {highest}."
            elif known:
                whose = f" with {known[0].system!r}" if lacking else ""
                yield f"The {noun} is {quotes.mean(known[0])}{whose}."
            if lacking:
                yield f"The {noun} is unknown with {listing(lacking)}."
        if (more := len(plain) - MOST_RANGES) > 0:
            yield f"The table has {counted(more, 'more metric')}."

    def draw(self, sampled: Sequence[System], margins: Margins) -> Iterator[Picture]:
        from simselect.views.charts.change_grid import change_grid
        from simselect.views.charts.means import against_parameters
        from simselect.views.charts.policy_lines import MOST_PANELS, policy_lines

        subject = self.subject
        layout = layout_of(subject)
        metrics = self._worth_drawing()
        has_changes = any(row.difference is not None for row in subject.record.estimates)
        if subject.known:
            yield from self._draw_intervals([metric for metric in metrics if metric in subject.known])
        if layout is not None:
            of_changes = bool(subject.baseline_values) and has_changes
            if of_changes:
                yield policy_lines(subject, layout, metrics[0], of_changes=False)
            count = min(MOST_CHARTS, MOST_PANELS_OF_METRICS // min(len(layout.panels), MOST_PANELS))
            for metric in metrics[:count] if of_changes or not subject.has_baseline else ():
                yield policy_lines(subject, layout, metric, of_changes)
        cells = len(subject.estimates) * len(subject.bases)
        if has_changes and len(subject.estimates) > 1 and cells >= LEAST_CELLS_IN_A_GRID:
            yield change_grid(subject)
        yield from self._draw_intervals([metric for metric in metrics if metric not in subject.known])
        yield from itertools.islice(self._draw_spreads(metrics), MOST_SPREADS)
        if layout is None:
            yield from against_parameters(subject, sampled)
        elif subject.base is not None:
            yield policy_lines(subject, layout, metrics[0], of_changes=False)

    def _worth_drawing(self) -> list[str]:
        """The main metric, and the others unless no system changes them at all."""
        subject = self.subject
        main, *others = subject.estimates

        def is_changed(metric: str) -> bool:
            return not all(is_unchanged(subject.estimates[metric][name]) for name in subject.bases)

        return [main, *(filter(is_changed, others) if subject.bases else others)]

    def _draw_intervals(self, metrics: list[str]) -> Iterator[Picture]:
        from simselect.views.charts.intervals import of_metric

        subject = self.subject
        total = len(subject.bases or subject.systems)
        count = rows_to_print(total)
        which = "highest and lowest" if count < total else ""
        drawn = metrics[: max(MOST_BARS // count, MOST_CHARTS)]
        for place, metric in enumerate(with_series_together(drawn, fixed=subject.leading_metrics)):
            yield from of_metric(subject, metric, self._with_bars(metric), which, is_first=place == 0)

    def _with_bars(self, metric: str) -> list[System]:
        """All the systems, or of too many the highest and the lowest."""
        subject = self.subject
        total = len(subject.bases or subject.systems)
        count = rows_to_print(total)
        if count < total:
            return [subject.by_name[row.system] for row in subject.extremes(metric, count)]
        return subject.compared_systems(count + 1, metric)

    def _draw_spreads(self, metrics: list[str]) -> Iterator[Picture]:
        """Of the differences if they are paired, and otherwise of each system's own values."""
        from simselect.views.charts import spread

        subject = self.subject
        draw = spread.of_changes if subject.is_paired and subject.bases else spread.of_values
        for metric in metrics_behind(subject, metrics)[:MOST_CHARTS]:
            yield from draw(subject, metric, self._with_bars(metric))


class RunComparison(Comparison, RunAnswer):
    """This is the comparison that `Compare` ran, to a fixed count or to a precision."""

    def __init__(self, result: ResultRecord) -> None:
        super().__init__(result)
        self.ranking = Ranking(self.result)
        self.subject = RunChanges(self.ranking)
        self._settings = vars(result.procedure)

    def headline(self) -> str:
        if not self.ranking.is_unfinished:
            return super().headline() + first_input(self.influences)
        state = "Still running" if self.result.status == "running" else "Stopped early"
        if not self.subject.recorded_estimates:
            return state
        return f"{state}. {super().headline()} so far"

    def table(self) -> list[Part]:
        needs = {system.name: system.outcome for system in self.result.systems if system.outcome}
        return [*comparison_parts(self.subject, needs), *self._note_on_precision()]

    def sentences(self, quotes: Quotes) -> Iterator[str | Bullets]:
        yield from super().sentences(quotes)
        yield from self._note_on_precision()

    def _note_on_precision(self) -> Iterator[str]:
        named = self.subject.side_metrics or (self.result.metric or VALUE,)
        if self._settings["precision"] and any(one not in named for one in self.subject.recorded_estimates):
            yield "The intervals on metrics that have no precision of their own only describe."

    @property
    def _count_setting(self) -> str:
        return "replications" if self._settings["replications"] else "n0"

    def _promised_systems(self) -> Iterable[System]:
        return self.result.systems

    def contradicting(self, means: Means) -> Iterator[int]:
        """Those outside an interval by more than half of its width, as 5% of sound intervals miss by a little."""
        places = {system.name: place for place, system in enumerate(self.result.systems)}
        for row in self.result.estimates:
            if row.metric not in means or (self.subject.has_baseline and row.baseline is None):
                continue
            mean = means[row.metric]
            systems = [places[row.system]]
            value, low, high = mean[systems[0]], row.low, row.high
            if self.subject.has_baseline and row.baseline is not None:
                systems.append(places[row.baseline])
                value, low, high = value - mean[systems[1]], row.difference_low, row.difference_high
            if low is not None and high is not None and max(low - value, value - high) > (high - low) / 2:
                yield from systems


class AnalyzedComparison(Comparison):
    """This is the comparison that `analyze` made of output that already existed."""

    def __init__(self, analysis: AnalysisRecord) -> None:
        self.subject = Changes(analysis, analysis.alpha, analysis.paired, analysis.baseline)
        self._baseline = analysis.baseline

    def promise(self) -> str:
        subject = self.subject
        figures = f"{mean_or_estimate(subject, subject.record.statistics)}s"
        if self._baseline is not None:
            figures = f"differences from {baseline_in_words(self._baseline)}"
        promise = (
            f"With {subject.level} confidence, all the intervals for the {figures} on any one metric hold "
            "together, provided that the output is normal."
        )
        conditions = conditions_of_an_analysis(subject, of_differences=subject.has_baseline)
        return " ".join([promise, *self._pairing(), *conditions])

    def _pairing(self) -> Iterator[str]:
        subject = self.subject
        if not subject.has_baseline:
            return
        if subject.is_paired:
            yield "They are paired row by row, which suits common random numbers and does not need them."
        elif subject.record.statistics:
            yield "They are for independent systems, as the counts differ."
        else:
            yield "They are Welch's, for independent systems, as the counts differ."

    def table(self) -> Iterator[Part]:
        yield from comparison_parts(self.subject, needs={})
        if not self.subject.has_baseline and len(self.subject.systems) > 1:
            or_a_goal = (
                "" if self.subject.record.statistics else ", or a goal for the systems that may be best"
            )
            yield f"Name a baseline for the differences from it{or_a_goal}."
