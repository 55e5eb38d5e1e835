"""Pictures of the systems' means: against their limits, and against their parameters."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from procedures.questions.parameters import is_number
from simselect.views.charts.heat_map import HeatMap
from simselect.views.charts.picture import MOST_CHARTS, Picture
from simselect.views.charts.scatter import Axis, Scatter, exact, measured, of_means
from simselect.views.charts.svg import svg
from simselect.views.facts.conditions import varied_levels
from simselect.views.facts.subject import Subject, System
from simselect.views.words.amounts import mean_or_estimate, noun_for
from simselect.views.words.captions import better, seems_better

LEAST_POINTS_ON_A_LINE = 3

# of a heat map
LEAST_FILLED_SHARE = 0.4
LEAST_FILLED_CELLS = 4
MOST_CELLS = 250_000


def against_limits(
    subject: Subject, systems: Sequence[System], x: Axis, metrics_across: Sequence[str] = ()
) -> Iterator[Picture]:
    """Each limited metric against `x`. `metrics_across` has the metric that `x` shows, if it shows one."""
    for metric, limit in list(subject.limits.items())[:MOST_CHARTS]:
        figure = mean_or_estimate(subject, subject.limits)
        # A limit is judged on each system's own mean.
        y = measured(noun_for(subject, metric), [subject.estimate(one, metric) for one in systems])
        scatter = Scatter(subject, systems, x, y)
        caption = (
            f"The red line is the limit, {limit.words()}, and the band is its tolerance. Each dot is a system that was "
            f"simulated, and is grey if its {figure} misses any limit; a triangle is one that is off the scale."
        )
        caption += scatter.note_on_bars(metrics_across) + scatter.note_on_tags()
        drawn = svg(partial(scatter.against_limit, limit=limit))
        yield Picture(f"The {noun_for(subject, metric)} against the {x.title}", caption, drawn)


def against_parameters(
    subject: Subject, sampled: Sequence[System], allows_line: bool = True, names_rivals: bool = True
) -> Iterator[Picture]:
    """The main metric against the one parameter that varies, or against the two that vary most.

    With `names_rivals`, the caption explains any system whose mean looks better than the answer's.
    """
    systems = [system for system in sampled if subject.estimate(system, subject.metric).mean is not None]
    levels = varied_levels(systems)
    if len(levels) == 1:
        [(key, values)] = levels.items()
        is_one_each = len(values) == len(systems) >= LEAST_POINTS_ON_A_LINE
        if allows_line and is_one_each and all(map(is_number, values)):
            yield _line(subject, systems, key, names_rivals)
    elif levels:
        most_varied = sorted(levels, key=lambda key: -len(levels[key]))[:2]
        levels = {key: levels[key] for key in levels if key in most_varied}
        yield from _heat_map(subject, systems, levels, names_rivals)


def _line(subject: Subject, systems: Sequence[System], key: str, names_rivals: bool) -> Picture:
    metric = subject.metric
    x = exact(key, [system.parameters[key] for system in systems])
    scatter = Scatter(subject, systems, x, of_means(subject, systems, metric))
    caption = scatter.note_on_bars([metric]) + better(subject.goal(metric))
    if scatter.is_out.any():
        caption += f" A grey dot's {mean_or_estimate(subject, subject.limits)} misses a limit."
    if names_rivals:
        caption += seems_better(subject, systems)
    caption += scatter.note_on_tags()
    return Picture(f"The {noun_for(subject, metric)} against {key}", caption.strip(), svg(scatter.line))


def _heat_map(
    subject: Subject, systems: Sequence[System], levels: dict[str, list[Any]], names_rivals: bool
) -> Iterator[Picture]:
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
    keep_best.at(cells, tuple(places[~is_out].T), of_means(subject, systems, metric).values[~is_out])

    heat_map = HeatMap(noun_for(subject, metric), levels, cells, places[is_marked], goal, places[is_out])
    caption = _heat_map_caption(subject, goal, are_shared, bool(is_out.any()))
    if names_rivals:
        caption += seems_better(subject, systems)
    yield Picture(f"The {noun_for(subject, metric)} by {' and '.join(levels)}", caption, svg(heat_map.draw))


def _heat_map_caption(subject: Subject, goal: str | None, are_cells_shared: bool, has_crosses: bool) -> str:
    caption = "Darker is higher." if goal is None else "Darker is better."
    if subject.marked:
        caption += f" The {'answer' if subject.has_answer else 'leader'} has a red frame."
    if are_cells_shared:
        caption += " Each cell is the best over the other parameters."
    if has_crosses:
        caption += (
            f" A cross marks a system whose {mean_or_estimate(subject, subject.limits)} misses a limit."
        )
    if note := subject.paired_means_in_words(subject.metric):
        caption += f" {note}"
    elif subject.may_rest_on_few:
        figure = mean_or_estimate(subject, [subject.metric])
        caption += f" {figure.capitalize()}s from few replications are rough."
    return caption
