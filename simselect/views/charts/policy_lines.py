"""Pictures of policies under conditions: a line for each policy, against a condition."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from matplotlib.axes import Axes

from simselect.views.charts.open_ends import ROOM_SHARE, draw_open_ends, have_open_ends, known_parts
from simselect.views.charts.picture import Picture
from simselect.views.charts.svg import BLUE, DARK_GREY, ORANGE, label, name_ticks, svg
from simselect.views.facts.changes import Changes
from simselect.views.facts.conditions import Layout
from simselect.views.facts.intervals import Interval, of_difference, of_value
from simselect.views.facts.subject import System
from simselect.views.markup import render
from simselect.views.words.amounts import noun_for
from simselect.views.words.captions import OPEN_END, better

COLOURS = [BLUE, "#d55e00", "#009e73", "#8e5bb5", ORANGE, "#56b4e9", "#cc79a7", "#6b5b3e"]
MARKERS = {"o": "●", "s": "■", "^": "▲", "D": "◆", "v": "▼", "P": "✚", "X": "✖", "*": "★"}
MOST_PANELS = 6
SIDESTEP_SHARE = 0.007  # of the axis
MOST_POINTS_WITH_BARS = 30  # on a line; more get a band
PANEL_HEIGHT_INCHES = 3.0


def policy_lines(subject: Changes, layout: Layout, metric: str, of_changes: bool) -> Picture:
    lines = _Lines(subject, layout, metric, of_changes)
    panels = [
        (title, svg(partial(lines.draw, panel=panel), PANEL_HEIGHT_INCHES))
        for title, panel in list(layout.panels.items())[:MOST_PANELS]
    ]
    drawn = render("panels.html", legend=list(lines.legend()), panels=panels)
    title = f"The {noun_for(subject, metric)} against {layout.across}"
    if of_changes:
        title += f": difference from {subject.base_in_words}"
    return Picture(title, " ".join(lines.caption()) + better(subject.goal(metric)), drawn)


class _Lines:
    """This draws one metric in each panel, with the same colour and marker for a policy in all of them."""

    def __init__(self, subject: Changes, layout: Layout, metric: str, of_changes: bool) -> None:
        self._subject = subject
        self._layout = layout
        self._metric = metric
        self._of_changes = of_changes
        self._baseline = None
        for panel in layout.panels.values() if subject.baseline_values else ():
            for policy, systems in panel.items():
                if systems[0].name not in subject.bases:
                    self._baseline = policy

    def _style(self, policy: str) -> tuple[str, str]:
        """Its colour and its marker."""
        place = self._layout.policies.index(policy)
        return DARK_GREY if policy == self._baseline else COLOURS[place], list(MARKERS)[place]

    def legend(self) -> Iterator[tuple[str, str, str]]:
        for policy in self._layout.policies:
            colour, marker = self._style(policy)
            yield f"{policy} (baseline)" if policy == self._baseline else policy, colour, MARKERS[marker]

    def caption(self) -> Iterator[str]:
        subject = self._subject
        if self._shows_intervals:
            yield f"Bars or bands are {subject.intervals_in_words}."
        if self._shows_intervals and self._has_open_ends:
            yield OPEN_END.strip()
        if self._of_changes:
            yield "A change is clear where its interval leaves out 0."
        elif paired := subject.paired_means_in_words(self._metric):
            yield paired
        panels = len(self._layout.panels)
        if panels > 1:
            yield "Each panel has its own scale."
        if panels > MOST_PANELS:
            yield f"These are the first {MOST_PANELS} of {panels:,} panels."

    @property
    def _shows_intervals(self) -> bool:
        """With a baseline, the means' own intervals could overlap where a change is clear."""
        return self._of_changes or not self._subject.has_baseline

    @cached_property
    def _has_open_ends(self) -> bool:
        return have_open_ends(np.array(list(map(self._interval, self._subject.systems)), float))

    def draw(self, axes: Axes, panel: Mapping[str, Sequence[System]]) -> None:
        if self._shows_intervals and self._has_open_ends:
            axes.margins(y=ROOM_SHARE)
        lines = {policy: self._points(systems, policy) for policy, systems in panel.items()}
        for policy, points in lines.items():
            self._line(axes, points, policy)
        for policy, points in lines.items() if self._shows_intervals else ():
            colour, _ = self._style(policy)
            draw_open_ends(axes, points[:, 0], points[:, 1:], colour)
        levels = self._layout.levels
        if not self._layout.is_ordered:
            name_ticks(axes.xaxis, levels)
        elif all(level % 1 == 0 for level in levels):
            axes.locator_params("x", integer=True)
        noun = noun_for(self._subject, self._metric)
        up = f"change in {noun}" if self._of_changes else noun
        axes.set(xlabel=label(self._layout.across), ylabel=label(up, 30))

    def _points(self, systems: Sequence[System], policy: str) -> np.ndarray:
        points = np.array(sorted(map(self._point, systems)))
        if self._shows_intervals and len(points) <= MOST_POINTS_WITH_BARS:
            points[:, 0] += self._sidestep(policy)
        return points

    def _point(self, system: System) -> tuple[float, ...]:
        """Its place along the foot, its value, and the ends of its interval."""
        levels = self._layout.levels
        level = system.parameters[self._layout.across]
        place = level if self._layout.is_ordered else levels.index(level)
        return place, *(np.nan if figure is None else figure for figure in self._interval(system))

    def _interval(self, system: System) -> Interval:
        row = self._subject.comparable(system, self._metric)
        if not self._of_changes:
            return of_value(row)
        return of_difference(row) if system.name in self._subject.bases else Interval(0.0, None, None)

    def _sidestep(self, policy: str) -> float:
        """A little, so that one policy's bar does not hide another's."""
        layout = self._layout
        width = layout.levels[-1] - layout.levels[0] if layout.is_ordered else len(layout.levels)
        from_middle = layout.policies.index(policy) - (len(layout.policies) - 1) / 2
        return from_middle * SIDESTEP_SHARE * width

    def _line(self, axes: Axes, points: np.ndarray, policy: str) -> None:
        colour, marker = self._style(policy)
        across = points[:, 0]
        up, low, high = known_parts(points[:, 1:]).T
        are_few = len(points) <= MOST_POINTS_WITH_BARS
        axes.plot(across, up, color=colour, marker=marker if are_few else "", markersize=4.5, linewidth=1.3)
        if self._shows_intervals and are_few:
            axes.vlines(across, low, high, color=colour, linewidth=1.3)
        elif self._shows_intervals:
            axes.fill_between(across, low, high, color=colour, alpha=0.2, linewidth=0, rasterized=True)
