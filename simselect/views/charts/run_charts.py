"""Drawings of how a run went: the race, the margin, and where the replications were spent."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from procedures.stats.tally import Floats, Ints
from simselect.records import ResultRecord, SystemResult
from simselect.records.statistic_rows import sample_by_system
from simselect.views.charts.svg import BLUE, GREEN, GREY, ORANGE, label, logarithmic
from simselect.views.facts.ranking import Ranking
from workers.messages import Columns

COLOURS = [GREEN, BLUE, "#d55e00", "#8e5bb5", ORANGE, "#56b4e9", "#cc79a7", "#6b5b3e"]  # of the named lines
UNNAMED_LINES = 40
POINTS_ON_A_LINE = 80
SETTLING_REPLICATIONS = 5  # The means before this swing too widely to set the scale.
MARGINS_IN_SPREAD = 15
TOP_LAYER = 20
MOST_NAME_CHARACTERS = 30  # of a statistic, along the upright axis

MOST_STEPS = 500  # in the picture of the replications
MOST_SYSTEMS_ON_A_LINEAR_SCALE = 50
MOST_LINEAR_GROWTH = 20  # times the first count of replications; beyond it the scale is logarithmic


def race(axes: Axes, subject: Ranking, columns: Columns, tag: Callable[[str], str]) -> None:
    """`columns` has each metric, system after system, with the compared one first.

    `tag` gives a system's name in the legend.
    """
    sampled = [system for system in subject.systems if system.n]
    named = [system for system in subject.ranked(len(COLOURS)) if system.n]
    others = _some_of([system for system in sampled if system not in named])
    totals = np.cumsum([system.n for system in subject.systems])
    ends = {system.name: total for system, total in zip(subject.systems, totals)}

    lines = []
    scale_setters: list[float] = []
    for rank, system in enumerate(named + others):
        end = ends[system.name]
        n = _spaced_counts(system.n, POINTS_ON_A_LINE)
        own = {metric: values[end - system.n : end] for metric, values in columns.items()}
        means = _so_far(subject, own, n)
        is_selected = system.name == subject.record.selected
        lines.append(_line(axes, system, n, means, rank if rank < len(named) else None, is_selected))
        if rank < len(named) + UNNAMED_LINES // 2:
            scale_setters += means[np.isfinite(means) & (n >= min(SETTLING_REPLICATIONS, system.n))].tolist()

    legend = [(line, label(tag(system.name))) for line, system in zip(lines, named)]
    if others:
        legend.append((lines[len(named)], "some others" if len(lines) < len(sampled) else "the others"))
    if subject.known_standard_mean is not None:
        standard = axes.axhline(subject.known_standard_mean, color="black", linestyle=":")
        legend.append((standard, "the standard"))
        scale_setters.append(subject.known_standard_mean)

    _fit_height(axes, scale_setters)
    _legend(axes, legend)
    noun = label(subject.metric, MOST_NAME_CHARACTERS) if subject.is_statistic(subject.metric) else "mean"
    axes.set(xlabel="replications", ylabel=f"{noun} so far")
    logarithmic(axes)


def _so_far(subject: Ranking, columns: Columns, counts: Ints) -> Floats:
    """One system's mean, or its value of the compared statistic, after each of these counts of replications."""
    statistic = subject.record.statistics.get(subject.metric)
    if statistic is None:
        return next(iter(columns.values())).cumsum()[counts - 1] / counts
    by_metric = {metric: {0: values} for metric, values in columns.items()}
    [sample] = sample_by_system(statistic, by_metric, {0: counts.item(-1)}).values()
    return np.array([statistic.value(sample[..., :count]) for count in counts])


def _some_of(systems: Sequence[SystemResult]) -> list[SystemResult]:
    """Half are those that lasted longest, and half are spread over the rest."""
    by_length = sorted(systems, key=lambda system: -system.n)
    half = UNNAMED_LINES // 2
    step = max(1, len(systems) // half)
    return by_length[:half] + by_length[half::step]


def _spaced_counts(last: int, most: int) -> Ints:
    """From 1 to `last`, evenly on a logarithmic scale."""
    return np.unique(np.geomspace(1, last, most).round().astype(int))


def _line(
    axes: Axes, system: SystemResult, n: Ints, means: Floats, rank: int | None, is_selected: bool
) -> Line2D:
    """Only a line that the legend names has a rank."""
    style: dict[str, Any]
    if rank is None:
        style = {"color": GREY, "zorder": 1}
        width = 0.6
        marker_size = 3
    else:
        style = {"color": COLOURS[rank], "zorder": TOP_LAYER - rank}
        width = 1.2
        marker_size = 6
    [line] = axes.plot(n, means, linewidth=2.4 if is_selected else width, **style)
    marker = "o" if system.eliminated_at is None else "x"
    axes.plot(n[-1], means[-1], marker=marker, markersize=marker_size, **style)
    return line


def _fit_height(axes: Axes, values: list[float]) -> None:
    margin = (max(values, default=0) - min(values, default=0)) / MARGINS_IN_SPREAD
    if margin > 0:
        axes.set_ylim(min(values) - margin, max(values) + margin)


def _legend(axes: Axes, entries: list[tuple[Line2D, str]]) -> None:
    """A legend hides labels that start with an underscore, so the names are put in afterwards."""
    lines, names = zip(*entries)
    legend = axes.legend(lines, ["name"] * len(lines), loc="upper left", bbox_to_anchor=(1.01, 1))
    for text, name in zip(legend.get_texts(), names):
        text.set_text(name)


def margin(axes: Axes, margins: Sequence[tuple[int, float]], delta: float | None) -> None:
    used, widths = zip(*margins)
    axes.step(used, widths, where="post", color=BLUE)
    axes.plot(used[-1], widths[-1], "o", color=BLUE, clip_on=False)
    if delta:
        axes.axhline(delta, color=GREEN, linestyle="--", label=f"δ = {delta:.3g}")
        axes.legend(loc="upper right")
    axes.set(xlabel="replications", ylabel="may be behind by", ylim=(0, None))
    if used[-1] > MOST_LINEAR_GROWTH * used[0]:
        logarithmic(axes)


def replications(axes: Axes, result: ResultRecord) -> None:
    counts = np.sort([system.n for system in result.systems])[::-1]
    ranks = _spaced_counts(len(counts), MOST_STEPS)
    edges = np.append(ranks, len(counts) + 1) - 0.5
    axes.stairs(counts[ranks - 1], edges, baseline=0, fill=True, color=BLUE)
    axes.set(xlabel="systems, from the most simulated to the least", ylabel="replications used")
    if len(counts) > MOST_SYSTEMS_ON_A_LINEAR_SCALE:
        logarithmic(axes)
    else:
        axes.locator_params("x", integer=True)
