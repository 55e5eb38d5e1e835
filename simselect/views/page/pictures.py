"""Which pictures fit the question, the main one first."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from procedures.questions.parameters import is_number
from procedures.questions.pareto import Pareto
from procedures.questions.percentage import absolute
from simselect.records import AnalysisRecord, ResultRecord
from simselect.views.page import charts
from simselect.views.page.answer_text import what
from simselect.views.page.forest import Bar, forest
from simselect.views.page.svg import svg
from simselect.views.sheet import MOST_ROWS, escaped, note_html
from simselect.views.subject import Subject, System
from simselect.views.systems_table import ZERO_END, all_means, leads, merit

MOST_BARS, MOST_CHARTS = 120, 4  # on a page; and of one kind
LEAST_FILLED = 0.4  # of a heat map's cells
MOST_CELLS = 250_000
NUMBERED = " A # is a row of the table."


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    drawn: str

    def html(self, heading: str = "h2") -> str:
        caption = note_html(self.caption) if self.caption else ""
        return f'<figure style="margin:0"><{heading}>{escaped(self.title)}</{heading}>{caption}{self.drawn}</figure>'


def pictures(subject: Subject, margins: Sequence[tuple[int, float]] = ()) -> Iterator[Picture]:
    record = subject.record
    sampled = [system for system in list[System](record.systems) if system.n]
    if not subject.estimates or not sampled:
        return
    if isinstance(record, ResultRecord) and isinstance(record.procedure, Pareto):
        yield from _fronts(subject, sampled, record.procedure)
        return
    yield from _limits(subject, sampled)
    if not subject.costs:
        yield from _intervals(subject)
    yield from _parameters(subject, sampled)
    if isinstance(record, ResultRecord) and len(margins) > 1:
        delta = absolute(dict(record.procedure)["delta"] or 0.0, subject.shown[0].mean or 0)
        caption = "How far the leader could still be behind the best, as the replications came in."
        yield Picture(
            "The margin as it shrank", caption, svg(partial(charts.margin, margins=margins, delta=delta), 2.8)
        )


def _better(goal: str | None) -> str:
    return "" if goal is None else f" {'Lower' if goal == 'min' else 'Higher'} is better."


def _axis(subject: Subject, systems: Sequence[System], metric: str) -> charts.Axis:
    return charts.measured(what(metric), [subject.estimate(system, metric) for system in systems])


def _numbered(subject: Subject) -> str:
    is_tagged = len(subject.marked) <= charts.MOST_TAGGED
    return NUMBERED * (is_tagged and any(subject.tag(name) not in (name, "") for name in subject.marked))


def _intervals(subject: Subject) -> Iterator[Picture]:
    record, shown, marked = subject.record, subject.shown[:MOST_ROWS], set(subject.marked)
    together = f"The intervals hold together with {subject.level} confidence."
    if isinstance(record, AnalysisRecord) and 0 < len(record.pairs) <= MOST_ROWS:
        bars = [Bar(f"{pair.a} − {pair.b}", pair.difference, *pair.interval) for pair in record.pairs]
        caption = f"{together} One that holds 0 leaves open which is better."
        yield Picture(f"Differences in the {what(subject.metric)}", caption, forest(bars, about_zero=True))
    elif shown[0].interval is not None:
        gaps = leads(shown, all_means(record), record.goal)
        ends = [one.interval or (0, 0) for one in shown]
        bars = [
            Bar(one.name, gap, low, high, one.name in marked)
            for one, gap, (low, high) in zip(shown, gaps, ends)
        ]
        caption = f"{together}{_better(record.goal)} {ZERO_END}"
        yield Picture(f"The {what(subject.metric)} vs best other", caption, forest(bars, about_zero=True))
    else:
        count = max(MOST_BARS // len(shown), MOST_CHARTS) if subject.is_comparison else 1
        for place, metric in enumerate(list(subject.estimates)[:count]):
            yield from _one_metric(subject, metric, explained=not place)


def _one_metric(subject: Subject, metric: str, explained: bool) -> Iterator[Picture]:
    rows, which = [subject.estimate(one, metric) for one in subject.shown[:MOST_ROWS]], "leading"
    if subject.is_comparison and len(subject.shown) > MOST_ROWS:
        rows = sorted(subject.estimates[metric].values(), key=lambda row: merit(row, subject.goal(metric)))
        rows = [row for row in rows if row.system != subject.base]
        rows, which = rows[: MOST_ROWS // 2] + rows[MOST_ROWS // 2 :][-MOST_ROWS // 2 :], "highest and lowest"
    marked, about_zero = set(subject.marked), any(row.difference is not None for row in rows)
    bars = []
    for row in rows:
        centre, *ends = (
            (row.difference, row.difference_low, row.difference_high)
            if about_zero
            else (row.mean, row.low, row.high)
        )
        if centre is not None or (about_zero and row.system == subject.base and row.system in marked):
            bars.append(Bar(row.system, centre or 0, ends[0], ends[1], row.system in marked))
    caption = ""
    if explained:
        caption = f"{subject.level} intervals{'' if subject.is_comparison else ', which only describe'}."
        caption += " A hollow dot marks a difference that is not clear, as its interval holds 0." * about_zero
        if (k := len(subject.record.systems)) > MOST_ROWS:
            caption += f" These are the {which} of {k:,} systems."
    title = f"The {what(metric)}" + f": difference from {subject.base}" * about_zero
    if bars:
        yield Picture(title, (caption + _better(subject.goal(metric))).strip(), forest(bars, about_zero))


def _limits(subject: Subject, systems: Sequence[System]) -> Iterator[Picture]:
    if not subject.limits:
        return
    costs = [subject.costs[system.name] for system in systems] if subject.costs else None
    x = _axis(subject, systems, subject.metric) if costs is None else charts.exact("cost", costs)
    for metric, limit in list(subject.limits.items())[:MOST_CHARTS]:
        draw = partial(
            charts.limited,
            subject=subject,
            systems=systems,
            x=x,
            y=_axis(subject, systems, metric),
            limit=limit,
        )
        caption = (
            f"The red line is the limit, {limit.words()}, and the band is its tolerance. Each dot is a system that was "
            f"simulated, with its {subject.level} interval; a triangle is one that is off the scale."
        )
        yield Picture(f"The {what(metric)} against the {x[0]}", caption + _numbered(subject), svg(draw))


def _fronts(subject: Subject, systems: Sequence[System], procedure: Pareto) -> Iterator[Picture]:
    objectives = procedure.objectives
    axes = {
        key: charts.exact(key, [one.parameters[key] for one in systems]) for key in procedure.known_parameters
    }
    axes |= {metric: _axis(subject, systems, metric) for metric in procedure.side_metrics}
    for x, y in list(itertools.combinations(axes, 2))[:MOST_CHARTS]:
        draw = partial(
            charts.front, subject=subject, systems=systems, x=axes[x], y=axes[y], joined=len(axes) == 2
        )
        corner = "lower" if objectives[y].goal == "min" else "upper"
        corner += " left" if objectives[x].goal == "min" else " right"
        caption = (
            f"Any chosen systems are green, and the {corner} is best. Bars are {subject.level} intervals."
        )
        yield Picture(f"The trade-off between {x} and {y}", caption + _numbered(subject), svg(draw))


def _parameters(subject: Subject, sampled: Sequence[System]) -> Iterator[Picture]:
    metric, goal = subject.metric, subject.goal(subject.metric)
    systems = [system for system in sampled if subject.estimate(system, metric).mean is not None]
    values = {
        key: [one.parameters.get(key) for one in systems]
        for key in (systems[0].parameters if systems else ())
    }
    plain: dict[str, list[Any]] = {
        key: given for key, given in values.items() if all(isinstance(x, int | float | str) for x in given)
    }
    levels = {key: _levels(given) for key, given in plain.items()}
    keys = sorted((key for key in levels if len(levels[key]) > 1), key=lambda key: -len(levels[key]))
    if len(keys) == 1 and len(systems) == len(levels[keys[0]]) > 2 and all(map(is_number, values[keys[0]])):
        if subject.costs and len(set(subject.costs.values())) == len(subject.costs):
            return  # It would be the picture against the cost again.
        x, y = charts.exact(keys[0], plain[keys[0]]), _axis(subject, systems, metric)
        drawn = svg(partial(charts.line, subject=subject, systems=systems, x=x, y=y))
        caption = f"Bars are {subject.level} intervals.{_better(goal)}{_numbered(subject)}"
        yield Picture(f"The {what(metric)} against {keys[0]}", caption, drawn)
    elif len(keys) > 1:
        yield from _heat_map(subject, systems, {key: levels[key] for key in levels if key in keys[:2]})


def _levels(values: list[Any]) -> list[Any]:
    distinct = list(dict.fromkeys(values))
    return distinct if any(isinstance(value, str) for value in distinct) else sorted(distinct)


def _heat_map(subject: Subject, systems: Sequence[System], levels: dict[str, list[Any]]) -> Iterator[Picture]:
    metric, goal, shape = (
        subject.metric,
        subject.goal(subject.metric),
        [len(found) for found in levels.values()],
    )
    if np.prod(shape) > min(len(systems) / LEAST_FILLED, MOST_CELLS):
        return
    numbers = {key: {value: place for place, value in enumerate(found)} for key, found in levels.items()}
    places = np.array([[numbers[key][one.parameters[key]] for key in levels] for one in systems])
    cells, means = np.full(shape, np.nan), _axis(subject, systems, metric)[1][:, 0]
    (np.fmin if goal == "min" else np.fmax).at(cells, tuple(places.T), means)
    filled = np.isfinite(cells).sum()
    is_shared = filled < len(systems)
    if filled < max(LEAST_FILLED * cells.size, 4) or (is_shared and (goal is None or subject.limits)):
        return
    answer = set(subject.marked)
    marks = places[[one.name in answer for one in systems]]
    draw = partial(
        charts.heat_map,
        keys=list(levels),
        levels=list(levels.values()),
        cells=cells,
        marks=marks,
        title=what(metric),
        goal=goal,
    )
    caption = f"Darker is {'higher' if goal is None else 'better'}." + " The answer has a red frame." * bool(
        answer
    )
    caption += " Each cell is the best over the other parameters." * int(is_shared)
    caption += " Means from few replications are rough." * (not subject.is_comparison)
    yield Picture(f"The {what(metric)} by {' and '.join(levels)}", caption, svg(draw))
