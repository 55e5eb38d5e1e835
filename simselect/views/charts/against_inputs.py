"""The output, or its difference from the baseline, against each input that matters."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from procedures.inputs.levels import FEW_LEVELS, is_measured, levels_of
from procedures.stats.tally import Floats
from simselect.views.charts.picture import MOST_CHARTS, Picture
from simselect.views.charts.policy_lines import COLOURS, MARKERS, PANEL_HEIGHT_INCHES
from simselect.views.charts.svg import DARK_GREY, label, name_ticks, svg
from simselect.views.facts.influences import Influences
from simselect.views.facts.replications import Replications
from simselect.views.markup import render
from simselect.views.words.captions import better
from simselect.views.words.inputs import output_in_words

MOST_DOTS = 400  # in a panel
MOST_GROUPS = 12  # along a line
REPLICATIONS_PER_GROUP = 10
SHOWN_PERCENTILES = (0.5, 99.5)  # A few far dots must not squeeze the rest.


@dataclass(frozen=True)
class _Series:
    """One system's replications that gave a value."""

    name: str
    draws: dict[str, np.ndarray]
    values: Floats


def against_inputs(influences: Influences, replications: Replications) -> Iterator[Picture]:
    """There is no picture if no input is seen to matter."""
    switching = [name for name, row in influences.worth.items() if name is not None and row.switches]
    seen = [one.name for one in influences.seen]
    names = list(dict.fromkeys([*seen[:1], *switching, *seen]))[:MOST_CHARTS]
    series = [_series(influences, replications, system) for system in influences.shown_systems]
    if not names or not series:
        return
    panels = [("", svg(partial(_draw, influences, series, name), PANEL_HEIGHT_INCHES)) for name in names]
    legend = [(one.name, colour, mark) for one, colour, mark in zip(series, COLOURS, MARKERS.values())]
    caption = "Each pale dot is one replication. A line joins the means of replications with like draws."
    if influences.are_of_differences:
        caption += " The baseline lies at 0."
    if any(_is_scale(series[0].draws[name]) for name in names if name in switching):
        caption += " The better choice switches at about a dashed line."
    if len(series) < len(influences.varying_systems):
        caption += f" This shows {len(series)} of {len(influences.varying_systems):,} systems."
    caption += better(influences.subject.goal(influences.metric))
    title = f"How {output_in_words(influences)} depends on the inputs"
    yield Picture(title, caption, render("panels.html", legend=legend, panels=panels))


def _series(influences: Influences, replications: Replications, system: str) -> _Series:
    places = {one.name: place for place, one in enumerate(influences.result.systems)}
    baseline = influences.inputs[0].rows[system].baseline
    values = replications.values(
        places[system], influences.metric, None if baseline is None else places[baseline]
    )
    is_used = ~np.isnan(values)
    draws = replications.draws(places[system], len(values))
    return _Series(system, {name: drawn[is_used] for name, drawn in draws.items()}, values[is_used])


def _draw(influences: Influences, series: Sequence[_Series], name: str, axes: Axes) -> None:
    pooled = np.concatenate([one.draws[name] for one in series])
    levels, places, _ = levels_of(pooled)
    is_ordered = _is_scale(pooled)
    across = pooled.astype(float) if is_ordered else places.astype(float)
    ends = np.cumsum([len(one.values) for one in series])
    has_levels = not is_ordered or len(levels) <= FEW_LEVELS
    for one, x, colour, marker in zip(series, np.split(across, ends[:-1]), COLOURS, MARKERS):
        dots = _typical(x, one.values)[: MOST_DOTS // len(series)]
        axes.plot(x[dots], one.values[dots], ".", color=colour, alpha=0.25, markeredgewidth=0)
        style = "-" if is_ordered else ""
        axes.plot(
            *_group_means(x, one.values, has_levels), color=colour, marker=marker, linestyle=style, zorder=3
        )
    if influences.are_of_differences:
        axes.axhline(0, color=DARK_GREY, linewidth=1)
    if is_ordered:
        _mark_switches(axes, influences, name)
    else:
        name_ticks(axes.xaxis, levels.tolist())
    if is_ordered and pooled.dtype.kind != "f":
        axes.locator_params("x", integer=True)
    up = f"change in {influences.metric}" if influences.are_of_differences else influences.metric
    axes.set(xlabel=label(name), ylabel=label(up, 30))


def _is_scale(values: np.ndarray) -> bool:
    """Any other input's values are named along the axis."""
    return is_measured(values) and values.dtype != bool


def _typical(x: Floats, y: Floats) -> np.ndarray:
    """The places of the replications that are not far out on either axis."""
    is_typical = np.ones(len(x), bool)
    for values in (x, y):
        low, high = np.percentile(values, SHOWN_PERCENTILES, method="nearest")
        is_typical &= (low <= values) & (values <= high)
    return np.flatnonzero(is_typical)


def _group_means(x: Floats, y: Floats, has_levels: bool) -> tuple[list[float], list[float]]:
    """By level, or else in groups of equal size."""
    if has_levels:
        groups = [np.flatnonzero(x == level) for level in np.unique(x)]
    else:
        count = min(max(len(x) // REPLICATIONS_PER_GROUP, 2), MOST_GROUPS, len(x))
        groups = np.array_split(np.argsort(x, kind="stable"), count)
    return [float(x[group].mean()) for group in groups], [float(y[group].mean()) for group in groups]


def _mark_switches(axes: Axes, influences: Influences, name: str) -> None:
    switches = influences.worth[name].switches if influences.worth else ()
    for switch in switches:
        for end in (switch.start, switch.end):
            if isinstance(end, int | float):
                axes.axvline(end, color=DARK_GREY, linewidth=1, linestyle="--")
