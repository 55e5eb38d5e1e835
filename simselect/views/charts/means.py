"""Which pictures fit the question, the main one first."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from procedures.core.wording import counted
from procedures.questions.parameters import is_number
from procedures.questions.percentage import absolute
from simselect.records import Estimate, Pair, Search
from simselect.views.analysis_subject import AnalysisSubject
from simselect.views.charts import scatter as charts
from simselect.views.charts import search_charts
from simselect.views.charts.change_grid import change_grid
from simselect.views.charts.forest import Bar, forest
from simselect.views.charts.heat_map import HeatMap
from simselect.views.charts.policy_lines import MOST_PANELS, policy_lines
from simselect.views.charts.svg import Picture, svg
from simselect.views.facts.conditions import layout_of, varied_levels
from simselect.views.facts.differences import is_unchanged
from simselect.views.facts.ranking import ResultSubject
from simselect.views.facts.subject import Subject, System
from simselect.views.sheet import MOST_ROWS, rows_to_print
from simselect.views.tables.comparison_table import NO_CHANGE
from simselect.views.tables.systems_table import ZERO_END, have_intervals
from simselect.views.words.amounts import what
from workers.messages import VALUE

MOST_BARS = 120  # on a page
MOST_CHARTS = 4  # of one kind
MOST_PANELS_OF_METRICS = 12  # over all the pictures of lines
LEAST_POINTS_ON_A_LINE = 3
LEAST_CELLS_IN_A_GRID = 4
MARGIN_HEIGHT_INCHES = 2.8

# of a heat map
LEAST_FILLED_SHARE = 0.4
LEAST_FILLED_CELLS = 4
MOST_CELLS = 250_000

NUMBERED = " A # is a row of the table."


def pictures(subject: Subject, margins: Sequence[tuple[int, float]] = ()) -> Iterator[Picture]:
    if isinstance(subject, ResultSubject) and subject.record.search is not None:
        yield from _search(subject, subject.record.search)
    yield from _of_systems(subject, margins)


def _search(subject: ResultSubject, search: Search) -> Iterator[Picture]:
    if search.designs:
        yield _where_it_looked(subject, search)
    if len(search.steps) > 1:
        title = "cost" if subject.has_costs else what(subject.record.metric or VALUE)
        caption = f"The {title} of the design that was the favourite at the time."
        heading = "How the favourite improved"
        if not subject.has_costs:
            caption += f" It is the search's own estimate, and may flatter.{_better(subject.record.goal)}"
        elif not search.is_confirmed or search.steps[-1].favourite != subject.record.leader:
            caption += " A favourite only seemed to meet the limits."
        if subject.is_paired and not subject.has_costs:
            heading = "The favourite's estimate, as the search went on"
            caption += (
                " It also moves with the luck that all designs share, so a step need not be a gain or a loss."
            )
        draw = partial(search_charts.improvement, steps=search.steps, title=title)
        yield Picture(heading, caption, svg(draw, MARGIN_HEIGHT_INCHES))


def _where_it_looked(subject: ResultSubject, search: Search) -> Picture:
    leader = next((one for one in subject.systems if one.name == subject.record.leader), None)
    trail = search_charts.Trail(search, None if leader is None else leader.parameters)
    caption = "Each dot is a design that exploring tried, and darker ones came later."
    if not trail.is_map:
        caption += " Each parameter has a row, which spans the values that were tried."
    if leader is not None:
        caption += f" Green marks {leader.name!r}."
    return Picture("Where the search looked", caption, svg(trail.draw, trail.height_inches))


def _of_systems(subject: Subject, margins: Sequence[tuple[int, float]]) -> Iterator[Picture]:
    sampled = [system for system in subject.systems if system.n]
    if not subject.estimates or not sampled:
        return
    if subject.is_comparison:
        yield from _comparison(subject, sampled)
        return
    if subject.objectives:
        yield from _fronts(subject, sampled)
        return
    if subject.limits:
        yield from _limits(subject, sampled)
    is_exact = subject.metric in subject.exact_metrics
    if not subject.has_costs and not is_exact:
        yield from _intervals(subject)
    if not is_exact:
        yield from _parameters(subject, sampled)
    if isinstance(subject, ResultSubject) and len(margins) > 1:
        yield _margin(subject, margins)


def _comparison(subject: Subject, sampled: Sequence[System]) -> Iterator[Picture]:
    layout = layout_of(subject)
    metrics = _worth_drawing(subject)
    has_changes = any(row.difference is not None for row in subject.record.estimates)
    if layout is not None:
        of_changes = bool(subject.baseline_values) and has_changes
        if of_changes:
            yield policy_lines(subject, layout, metrics[0], False, _better(subject.goal(metrics[0])))
        count = min(MOST_CHARTS, MOST_PANELS_OF_METRICS // min(len(layout.panels), MOST_PANELS))
        for metric in metrics[:count] if of_changes or not subject.has_baseline else ():
            yield policy_lines(subject, layout, metric, of_changes, _better(subject.goal(metric)))
    cells = len(subject.estimates) * len(subject.bases)
    if has_changes and len(subject.estimates) > 1 and cells >= LEAST_CELLS_IN_A_GRID:
        yield change_grid(subject)
    yield from _intervals(subject)
    if layout is None:
        yield from _parameters(subject, sampled)
    elif subject.base is not None:
        yield policy_lines(subject, layout, metrics[0], False, _better(subject.goal(metrics[0])))


def _worth_drawing(subject: Subject) -> list[str]:
    """The main metric, and the others unless no system changes them at all."""
    main, *others = subject.estimates

    def is_changed(metric: str) -> bool:
        return not all(is_unchanged(subject.estimates[metric][name]) for name in subject.bases)

    return [main, *(filter(is_changed, others) if subject.bases else others)]


def _better(goal: str | None) -> str:
    if goal is None:
        return ""
    return " Lower is better." if goal == "min" else " Higher is better."


def _title(subject: Subject, metric: str) -> str:
    return metric if metric in subject.exact_metrics else what(metric)


def _axis(subject: Subject, systems: Sequence[System], metric: str) -> charts.Axis:
    return charts.measured(_title(subject, metric), [subject.comparable(one, metric) for one in systems])


def _bars(subject: Subject, scatter: charts.Scatter, metrics: Sequence[str]) -> str:
    """What a picture's bars are, if it has any, and what its means are."""
    sentences = [subject.paired_means_in_words(metric) for metric in metrics[:1]]
    are_paired = any(map(subject.has_paired_means, metrics))
    if scatter.has_bars:
        sentences.append(f"Bars are {subject.intervals_in_words}.")
    if are_paired and scatter.has_bars:
        sentences.append("A paired mean's bar is for that difference.")
    return "".join(f" {sentence}" for sentence in sentences if sentence)


def _seems_better(subject: Subject, systems: Sequence[System]) -> str:
    """For a picture in which the best value is not the answer's."""
    goal = subject.goal(subject.metric)
    marked = set(subject.marked)
    if goal is None or not marked or subject.has_costs:
        return ""
    rows = [
        subject.comparable(one, subject.metric) for one in systems if not subject.seems_to_miss_a_limit(one)
    ]
    sign = 1 if goal == "min" else -1
    means = {row.system: sign * row.mean for row in rows if row.mean is not None}
    of_answer = [mean for name, mean in means.items() if name in marked]
    ahead = [name for name, mean in means.items() if mean < min(of_answer, default=-math.inf)]
    if not ahead:
        return ""
    first = subject.by_name[min(ahead, key=means.__getitem__)]
    whom = "answer" if subject.has_answer else "leader"
    replications = counted(first.n, "replication")
    words = f" {first.name!r} looks better than the {whom} here, on {replications}"
    if len(ahead) > 1:
        words = (
            f" {len(ahead):,} systems look better than the {whom} here, but luck flatters the best-looking of many "
            f"means. The first is {first.name!r}, on {replications}"
        )
    outcome = subject.outcome(first).words
    return f'{words}; its outcome is "{outcome}".' if outcome else f"{words}."


def _numbered(subject: Subject) -> str:
    is_tagged = len(subject.marked) <= charts.MOST_TAGGED_POINTS
    if is_tagged and any(subject.tag(name) not in (name, "") for name in subject.marked):
        return NUMBERED
    return ""


def _margin(subject: ResultSubject, margins: Sequence[tuple[int, float]]) -> Picture:
    delta = absolute(subject.procedure.difference_that_matters or 0.0, subject.shown[0].mean or 0)
    caption = "How far the leader could still be behind the best, as the replications came in."
    draw = partial(charts.margin, margins=margins, delta=delta)
    return Picture("The margin as it shrank", caption, svg(draw, MARGIN_HEIGHT_INCHES))


def _intervals(subject: Subject) -> Iterator[Picture]:
    shown = subject.shown[:MOST_ROWS]
    if isinstance(subject, AnalysisSubject) and 0 < len(subject.record.pairs) <= MOST_ROWS:
        yield _pairs(subject, subject.record.pairs)
    elif have_intervals(shown):
        yield _against_best_other(subject, shown)
    else:
        bars_in_each = rows_to_print(len(subject.bases or subject.systems))
        count = max(MOST_BARS // bars_in_each, MOST_CHARTS) if subject.is_comparison else 1
        for place, metric in enumerate(_worth_drawing(subject)[:count]):
            yield from _one_metric(subject, metric, is_first=place == 0)


def _together(subject: Subject) -> str:
    return f"The intervals hold together with {subject.level} confidence."


def _pairs(subject: Subject, pairs: Sequence[Pair]) -> Picture:
    bars = [Bar(f"{pair.a} − {pair.b}", pair.difference, *pair.interval) for pair in pairs]
    caption = f"{_together(subject)} One that holds 0 leaves open which is better."
    return Picture(f"Differences in the {what(subject.metric)}", caption, forest(bars, about_zero=True))


def _against_best_other(subject: Subject, shown: Sequence[System]) -> Picture:
    bars = []
    for system, lead in zip(shown, subject.leads(shown)):
        low, high = system.interval or (0, 0)
        bars.append(Bar(system.name, lead, low, high, system.name in subject.marked))
    caption = f"{_together(subject)}{_better(subject.record.goal)} {ZERO_END}"
    return Picture(f"The {what(subject.metric)} vs best other", caption, forest(bars, about_zero=True))


def _one_metric(subject: Subject, metric: str, is_first: bool) -> Iterator[Picture]:
    total = len(subject.bases or subject.systems)
    count = rows_to_print(total)
    systems = subject.compared_systems(count + 1, metric) if subject.is_comparison else subject.shown[:count]
    if subject.is_comparison and count < total:
        systems = [subject.by_name[row.system] for row in subject.extremes(metric, count)]
    rows = [subject.comparable(system, metric) for system in systems]
    base = next((row.baseline for row in rows if row.difference is not None), None)
    about_zero = base is not None
    bars = list(_mean_bars(subject, rows) if base is None else _difference_bars(subject, rows, base))
    if not bars:
        return
    title = f"The {what(metric)}"
    if about_zero:
        title += f": difference from {subject.base_in_words if subject.is_comparison else base}"
    caption = _how_to_read_bars(subject, about_zero, count < total) if is_first else ""
    caption += _better(subject.goal(metric)) + _seems_better(subject, systems)
    yield Picture(title, caption.strip(), forest(bars, about_zero))


def _bar_name(subject: Subject, row: Estimate) -> str:
    if subject.seems_to_miss_a_limit(subject.by_name[row.system]):
        return f"{row.system} (seems to miss a limit)"
    return row.system


def _mean_bars(subject: Subject, rows: Sequence[Estimate]) -> Iterator[Bar]:
    for row in rows:
        if row.mean is not None:
            yield Bar(_bar_name(subject, row), row.mean, row.low, row.high, row.system in subject.marked)


def _difference_bars(subject: Subject, rows: Sequence[Estimate], base: str) -> Iterator[Bar]:
    for row in rows:
        is_marked = row.system in subject.marked
        name = _bar_name(subject, row)
        if subject.is_comparison and is_unchanged(row):
            yield Bar(name, 0, None, None, words=NO_CHANGE)
        elif row.difference is not None or (is_marked and row.system == base):
            yield Bar(name, row.difference or 0, row.difference_low, row.difference_high, is_marked)


def _how_to_read_bars(subject: Subject, about_zero: bool, is_cut: bool) -> str:
    caption = f"{subject.intervals_in_words}."
    if about_zero:
        caption += " A hollow dot marks a difference that is not clear, as its interval holds 0."
    if is_cut:
        which = "highest and lowest" if subject.is_comparison else "leading"
        caption += f" These are the {which} of {len(subject.systems):,} systems."
    return caption


def _limits(subject: Subject, systems: Sequence[System]) -> Iterator[Picture]:
    if subject.has_costs:
        x = charts.exact("cost", [subject.costs[system.name] for system in systems])
    else:
        x = _axis(subject, systems, subject.metric)
    for metric, limit in list(subject.limits.items())[:MOST_CHARTS]:
        # A limit is judged on each system's own mean.
        y = charts.measured(_title(subject, metric), [subject.estimate(one, metric) for one in systems])
        scatter = charts.Scatter(subject, systems, x, y)
        caption = (
            f"The red line is the limit, {limit.words()}, and the band is its tolerance. Each dot is a system that was "
            f"simulated, and is grey if its mean misses any limit; a triangle is one that is off the scale."
        )
        caption += _bars(subject, scatter, [] if subject.has_costs else [subject.metric])
        drawn = svg(partial(scatter.against_limit, limit=limit))
        yield Picture(f"The {what(metric)} against the {x.title}", caption + _numbered(subject), drawn)


def _fronts(subject: Subject, systems: Sequence[System]) -> Iterator[Picture]:
    axes = {}
    for key in subject.known_parameters:
        axes[key] = charts.exact(key, [system.parameters[key] for system in systems])
    for metric in subject.side_metrics:
        axes[metric] = _axis(subject, systems, metric)
    for x, y in list(itertools.combinations(axes, 2))[:MOST_CHARTS]:
        scatter = charts.Scatter(subject, systems, axes[x], axes[y])
        height = "lower" if subject.objectives[y].goal == "min" else "upper"
        side = "left" if subject.objectives[x].goal == "min" else "right"
        caption = f"Any chosen systems are green, and the {height} {side} is best."
        caption += _bars(subject, scatter, [key for key in (x, y) if key in subject.side_metrics])
        drawn = svg(partial(scatter.front, is_joined=len(axes) == 2))
        yield Picture(f"The trade-off between {x} and {y}", caption + _numbered(subject), drawn)


def _parameters(subject: Subject, sampled: Sequence[System]) -> Iterator[Picture]:
    """The main metric against the one parameter that varies, or against the two that vary most."""
    systems = [system for system in sampled if subject.estimate(system, subject.metric).mean is not None]
    levels = varied_levels(systems)
    if len(levels) == 1:
        [(key, values)] = levels.items()
        is_one_each = len(values) == len(systems) >= LEAST_POINTS_ON_A_LINE
        if is_one_each and all(map(is_number, values)):
            yield from _line(subject, systems, key)
    elif levels:
        most_varied = sorted(levels, key=lambda key: -len(levels[key]))[:2]
        yield from _heat_map(subject, systems, {key: levels[key] for key in levels if key in most_varied})


def _line(subject: Subject, systems: Sequence[System], key: str) -> Iterator[Picture]:
    if subject.has_costs and len(set(subject.costs.values())) == len(subject.costs):
        return  # It would be the picture against the cost again.
    metric = subject.metric
    x = charts.exact(key, [system.parameters[key] for system in systems])
    scatter = charts.Scatter(subject, systems, x, _axis(subject, systems, metric))
    caption = _bars(subject, scatter, [metric]) + _better(subject.goal(metric))
    if scatter.is_out.any():
        caption += " A grey dot's mean misses a limit."
    caption += _seems_better(subject, systems) + _numbered(subject)
    yield Picture(f"The {what(metric)} against {key}", caption.strip(), svg(scatter.line))


def _heat_map(subject: Subject, systems: Sequence[System], levels: dict[str, list[Any]]) -> Iterator[Picture]:
    metric = subject.metric
    goal = subject.goal(metric)
    shape = [len(values) for values in levels.values()]
    if np.prod(shape) > min(len(systems) / LEAST_FILLED_SHARE, MOST_CELLS):
        return

    numbers = {key: {value: place for place, value in enumerate(values)} for key, values in levels.items()}
    places = np.array([[numbers[key][system.parameters[key]] for key in levels] for system in systems])
    filled = len(np.unique(places, axis=0))
    is_sparse = filled < max(LEAST_FILLED_SHARE * shape[0] * shape[1], LEAST_FILLED_CELLS)
    are_shared = filled < len(systems)
    has_a_plain_best = goal is not None and not subject.limits
    if is_sparse or (are_shared and not has_a_plain_best):
        return

    marked = set(subject.marked)
    is_marked = np.array([system.name in marked for system in systems])
    # With a goal, a system that misses a limit could be the darkest.
    is_out = np.array([subject.seems_to_miss_a_limit(system) for system in systems]) & ~is_marked
    if goal is None or is_out.all():
        is_out[:] = False
    cells = np.full(shape, np.nan)
    keep_best = np.fmin if goal == "min" else np.fmax
    keep_best.at(cells, tuple(places[~is_out].T), _axis(subject, systems, metric).values[~is_out])

    heat_map = HeatMap(what(metric), levels, cells, places[is_marked], goal, places[is_out])
    caption = _heat_map_caption(subject, goal, are_shared, bool(is_out.any())) + _seems_better(
        subject, systems
    )
    yield Picture(f"The {what(metric)} by {' and '.join(levels)}", caption, svg(heat_map.draw))


def _heat_map_caption(subject: Subject, goal: str | None, are_cells_shared: bool, has_crosses: bool) -> str:
    caption = "Darker is higher." if goal is None else "Darker is better."
    if subject.marked:
        caption += f" The {'answer' if subject.has_answer else 'leader'} has a red frame."
    if are_cells_shared:
        caption += " Each cell is the best over the other parameters."
    if has_crosses:
        caption += " A cross marks a system whose mean misses a limit."
    if paired := subject.paired_means_in_words(subject.metric):
        caption += f" {paired}"
    elif not subject.is_comparison:
        caption += " Means from few replications are rough."
    return caption
