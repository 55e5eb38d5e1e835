"""Drawings of how a run went: the race, and where the replications were spent."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from procedures.stats.tally import Floats
from simselect.records import ResultRecord
from simselect.views.page.svg import BLUE, GREEN, GREY, label, logarithmic
from simselect.views.systems_table import leaders

NAMED, UNNAMED, POINTS = 8, 40, 80  # lines in the race, and points on each
COLOURS = [GREEN, BLUE, "#d55e00", "#8e5bb5", "#e69f00", "#56b4e9", "#cc79a7", "#6b5b3e"]


def race(axes: Axes, result: ResultRecord, observed: Floats, tag: Callable[[str], str]) -> None:
    """`observed` is the compared metric, system after system."""
    sampled = [system for system in result.systems if system.n]
    named = [system for system in leaders(result, NAMED) if system.n]
    others = sorted((s for s in sampled if s not in named), key=lambda system: -system.n)
    # Half are those that lasted longest, and half are spread over the rest.
    others = others[: UNNAMED // 2] + others[UNNAMED // 2 :: max(1, 2 * len(others) // UNNAMED)]
    ends = dict(zip((system.name for system in result.systems), np.cumsum([s.n for s in result.systems])))
    drawn = named + others
    lines, settled = [], list[float]()
    rows = [observed[ends[system.name] - system.n : ends[system.name]] for system in drawn]
    for rank, (system, values) in enumerate(zip(drawn, rows)):
        n = np.unique(np.geomspace(1, len(values), POINTS).round().astype(int))
        means = values.cumsum()[n - 1] / n
        style: dict[str, Any] = (
            {"color": COLOURS[rank], "zorder": 20 - rank}
            if rank < len(named)
            else {"color": GREY, "zorder": 1}
        )
        width = 2.4 if system.name == result.selected else 1.2 if rank < len(named) else 0.6
        lines += axes.plot(n, means, linewidth=width, **style)
        axes.plot(
            n[-1],
            means[-1],
            marker="o" if system.eliminated_at is None else "x",
            markersize=3 + 3 * (rank < len(named)),
            **style,
        )
        settled += means[n >= min(5, len(values))].tolist() if rank < len(named) + UNNAMED // 2 else []
    names = [label(tag(system.name)) for system in named]
    handles = lines[: len(named) + 1]
    names += ["some others" if len(drawn) < len(sampled) else "the others"] * bool(others)
    if (known := dict(result.procedure).get("standard_mean")) is not None:
        handles, names = (
            [*handles, axes.axhline(known, color="black", linestyle=":")],
            [*names, "the standard"],
        )
        settled.append(known)
    if (spread := max(settled) - min(settled)) > 0:  # The first few means swing too widely to set the scale.
        axes.set_ylim(min(settled) - spread / 15, max(settled) + spread / 15)
    # A legend hides labels that start with an underscore, so the names are put in afterwards.
    legend = axes.legend(handles, ["name"] * len(handles), loc="upper left", bbox_to_anchor=(1.01, 1))
    for text, name in zip(legend.get_texts(), names):
        text.set_text(name)
    axes.set(xlabel="replications", ylabel="mean so far")
    logarithmic(axes)


def replications(axes: Axes, result: ResultRecord) -> None:
    counts = np.sort([system.n for system in result.systems])[::-1]
    ranks = np.unique(np.geomspace(1, len(counts), 500).round().astype(int))
    axes.stairs(counts[ranks - 1], np.append(ranks, len(counts) + 1) - 0.5, baseline=0, fill=True, color=BLUE)
    axes.set(xlabel="systems, from the most simulated to the least", ylabel="replications used")
    if len(counts) > 50:
        logarithmic(axes)
    else:
        axes.locator_params("x", integer=True)
