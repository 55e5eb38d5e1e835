"""Drawings of an answer: against its parameters, its limits and its objectives, and its margin over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from procedures.questions.anytime.limits import Limit
from procedures.stats.tally import Floats
from simselect.records import Estimate
from simselect.views.page.svg import BLUE, GREEN, GREY, RED, label, logarithmic
from simselect.views.subject import Subject, System

MOST_DRAWN = 300  # points with their intervals; more are drawn as one image
MOST_TAGGED, MOST_TICKS, MOST_WRITTEN = 12, 8, 64
Axis = tuple[str, Floats]  # a title, and for each system a value with the ends of its interval


def measured(title: str, rows: Sequence[Estimate]) -> Axis:
    return title, np.array([(row.mean, row.low, row.high) for row in rows], float)


def exact(title: str, values: Sequence[float]) -> Axis:
    return title, np.array([(value, np.nan, np.nan) for value in values], float)


def points(axes: Axes, subject: Subject, systems: Sequence[System], x: Axis, y: Axis) -> None:
    answer = set(subject.marked)
    marked = np.array([system.name in answer for system in systems])
    for among, colour, size in (
        (~marked, GREY if len(systems) > MOST_DRAWN else BLUE, 4),
        (marked, GREEN, 7),
    ):
        across, up = x[1][among], y[1][among]
        if len(across) > MOST_DRAWN:
            axes.plot(across[:, 0], up[:, 0], ".", color=colour, markersize=2, rasterized=True)
        elif len(across):
            tall, wide = (np.nan_to_num(np.abs(ends[:, 1:] - ends[:, :1])).T for ends in (up, across))
            axes.errorbar(
                across[:, 0], up[:, 0], tall, wide, fmt="o", color=colour, markersize=size, elinewidth=1
            )
    for place in np.flatnonzero(marked).tolist() if marked.sum() <= MOST_TAGGED else ():
        where, name = (x[1][place, 0], y[1][place, 0]), label(subject.tag(systems[place].name))
        is_right = where[0] > np.mean([x[1][:, 0].min(), x[1][:, 0].max()])
        style: dict[str, Any] = {"textcoords": "offset points", "ha": "right" if is_right else "left"}
        axes.annotate(
            name, where, (-5 if is_right else 5, 6), color=GREEN, fontsize=9.5, **style
        ).set_in_layout(False)
    axes.set(xlabel=label(x[0]), ylabel=label(y[0]))
    if (x[1][:, 0] % 1 == 0).all():
        axes.locator_params("x", integer=True)


def line(axes: Axes, subject: Subject, systems: Sequence[System], x: Axis, y: Axis) -> None:
    if len(systems) <= MOST_DRAWN:
        order = x[1][:, 0].argsort()
        axes.plot(x[1][order, 0], y[1][order, 0], color=GREY, linewidth=1)
    points(axes, subject, systems, x, y)


def front(axes: Axes, subject: Subject, systems: Sequence[System], x: Axis, y: Axis, joined: bool) -> None:
    answer = set(subject.marked)
    chosen = sorted((x[1][j, 0], y[1][j, 0]) for j, system in enumerate(systems) if system.name in answer)
    if chosen and joined:
        axes.plot(*zip(*chosen), color=GREEN, linewidth=1, linestyle=":")
    points(axes, subject, systems, x, y)


def limited(axes: Axes, subject: Subject, systems: Sequence[System], x: Axis, y: Axis, limit: Limit) -> None:
    points(axes, subject, systems, x, y)
    edges = [
        (edge, inwards) for edge, inwards in ((limit.at_least, 1), (limit.at_most, -1)) if edge is not None
    ]
    for edge, inwards in edges:
        axes.axhline(edge, color=RED, linewidth=1.2)
        axes.axhspan(edge, edge + inwards * limit.tolerance, color=RED, alpha=0.1, linewidth=0)
    # An overloaded system can be so far out that the rest would be one line.
    means, middle = y[1][:, 0], np.mean([edge for edge, _ in edges])
    answer = [mean for mean, system in zip(means, systems) if system.name in subject.marked]
    near = np.abs(np.array([*answer, *(edge for edge, _ in edges)]) - middle).max()
    reach = max(1.5 * near, 10 * limit.tolerance, 2 * float(np.quantile(np.abs(means - middle), 0.3)))
    low, high = max(axes.get_ylim()[0], middle - reach), min(axes.get_ylim()[1], middle + reach)
    axes.set_ylim(low, high)
    for beyond, edge, marker in ((means > high, high, "^"), (means < low, low, "v")):
        across = np.unique(x[1][beyond, 0])
        axes.plot(
            across,
            np.full(len(across), edge),
            marker,
            color=GREY,
            clip_on=False,
            rasterized=len(across) > MOST_DRAWN,
        )


def heat_map(
    axes: Axes,
    keys: Sequence[str],
    levels: Sequence[Sequence[Any]],
    cells: Floats,
    marks: Floats,
    title: str,
    goal: str | None,
) -> None:
    """Darker is better, or without a goal larger. The worst tenth share a colour, to keep the rest apart."""
    tail = 0.1 if np.isfinite(cells).sum() >= 10 else 0
    low, high = np.nanquantile(cells, [tail * (goal == "max"), 1 - tail * (goal == "min")])
    colours = "YlGnBu_r" if goal == "min" else "YlGnBu"
    image = axes.imshow(
        cells.T, colours, vmin=low, vmax=high, origin="lower", aspect="auto", interpolation="none"
    )
    extend = {"min": "max", "max": "min"}.get(goal or "", "neither") if tail else "neither"
    axes.figure.colorbar(image, ax=axes, label=label(title), extend=extend)
    for axis, key, values in zip((axes.xaxis, axes.yaxis), keys, levels):
        step = -(-len(values) // MOST_TICKS)
        texts = [
            f"{value:.4g}" if isinstance(value, float) else label(str(value), 12) for value in values[::step]
        ]
        is_crowded = axis is axes.xaxis and len(texts) * max(map(len, texts)) > 32
        axis.set_ticks(range(0, len(values), step), texts, rotation=45 * is_crowded)
        axis.set_label_text(label(key))
    for (across, up), value in (
        np.ndenumerate(cells) if cells.size <= MOST_WRITTEN and len(cells) <= 7 else ()
    ):
        if np.isfinite(value):
            is_dark = sum(image.to_rgba(np.array([value]))[0][:3]) < 1.6
            text = f"{value:,.0f}" if 1000 <= abs(value) < 10**5 else f"{value:.3g}"
            axes.text(
                across, up, text, ha="center", va="center", fontsize=9, color="white" if is_dark else "black"
            )
    for across, up in marks[:MOST_DRAWN]:
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * np.maximum(
            0.5, np.array(cells.shape) / 80
        )
        axes.plot(
            *(corners + (across, up)).T, color=RED, linewidth=2, scalex=False, scaley=False, clip_on=False
        )


def margin(axes: Axes, margins: Sequence[tuple[int, float]], delta: float | None) -> None:
    used, widths = zip(*margins)
    axes.step(used, widths, where="post", color=BLUE)
    axes.plot(used[-1], widths[-1], "o", color=BLUE, clip_on=False)
    if delta:
        axes.axhline(delta, color=GREEN, linestyle="--", label=f"δ = {delta:.3g}")
        axes.legend(loc="upper right")
    axes.set(xlabel="replications", ylabel="margin", ylim=(0, None))
    if used[-1] > 20 * used[0]:
        logarithmic(axes)
