"""Pictures of a result: the race, the intervals, and where the replications went."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from orchestrator.archive import Archive
from simselect.records import ResultRecord, SystemResult
from simselect.views.svg import BLUE, GREEN, GREY, label
from simselect.views.systems_table import leaders
from simselect.views.used_observations import used_observations

NAMED, UNNAMED, POINTS = 8, 60, 160  # lines in the race, and points on each
MOST_BARS = 25
COLOURS = [GREEN, BLUE, "#d55e00", "#8e5bb5", "#e69f00", "#56b4e9", "#cc79a7", "#6b5b3e"]


def race(axes: Axes, archive: Archive, result: ResultRecord) -> None:
    sampled = [system for system in result.systems if system.n]
    named = [system for system in leaders(result, NAMED) if system.n]
    others = sorted((s for s in sampled if s not in named), key=lambda system: -system.n)
    # Half are those that lasted longest, and half are spread over the rest.
    others = others[: UNNAMED // 2] + others[UNNAMED // 2 :: max(1, 2 * len(others) // UNNAMED)]
    places = {system.name: place for place, system in enumerate(result.systems)}
    drawn = named + others
    lines, settled = [], list[float]()
    columns = used_observations(archive, result, np.array([places[s.name] for s in drawn]))
    rows = np.split(next(iter(columns.values())), np.cumsum([system.n for system in drawn]))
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
    names = [label(system.name) for system in named]
    handles = lines[: len(named) + 1]
    names += [f"{len(others)} of the {len(sampled) - len(named):,} others"] * bool(others)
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
    axes.set(xlabel="replications", ylabel=f"mean {label(result.metric or 'output')} so far")
    _logarithmic(axes, "x")


def _logarithmic(axes: Axes, which: str) -> None:
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    if axis.get_data_interval()[1] < 2000:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis.set_minor_formatter(NullFormatter())


def _rows(axes: Axes, systems: list[SystemResult], result: ResultRecord) -> list[str]:
    """Name the rows, best at the top, and return their colours."""
    axes.set_yticks(range(len(systems)), [label(system.name) for system in systems])
    axes.set_ylim(len(systems) - 0.4, -0.6)
    return [GREEN if system.name == result.selected else BLUE for system in systems]


def intervals(axes: Axes, result: ResultRecord) -> None:
    systems = leaders(result, MOST_BARS)
    axes.use_sticky_edges = False
    low, high = np.array([system.interval for system in systems]).T
    axes.barh(range(len(systems)), high - low, 0.4, low, color=_rows(axes, systems, result))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel(
        f"mean minus the best of the other means ({'smaller' if result.goal == 'min' else 'larger'} is better)"
    )


def replications(axes: Axes, result: ResultRecord) -> None:
    if len(result.systems) <= MOST_BARS:
        systems = leaders(result, MOST_BARS)
        bars = axes.barh(
            range(len(systems)), [system.n for system in systems], 0.65, color=_rows(axes, systems, result)
        )
        axes.bar_label(bars, fmt="{:,.0f}", padding=3)
        axes.set_xlabel("replications used")
        return
    counts = np.sort([system.n for system in result.systems])[::-1]
    ranks = np.unique(np.geomspace(1, len(counts), 500).round().astype(int))
    axes.stairs(counts[ranks - 1], np.append(ranks, len(counts) + 1), baseline=1, fill=True, color=BLUE)
    axes.set(xlabel="systems, from the most simulated to the least", ylabel="replications used")
    _logarithmic(axes, "x")
    _logarithmic(axes, "y")
