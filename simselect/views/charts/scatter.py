"""Drawings of an answer: against its parameters, its limits and its objectives."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from procedures.core.wording import counted
from procedures.questions.anytime.limits import Limit
from procedures.stats.tally import Floats
from simselect.records import Estimate
from simselect.views.charts.open_ends import ROOM_SHARE, draw_open_ends, have_open_ends, known_parts
from simselect.views.charts.picture import NUMBERED
from simselect.views.charts.svg import BLUE, DARK_GREY, GREEN, GREY, RED, label
from simselect.views.facts.intervals import of_value
from simselect.views.facts.subject import Subject, System
from simselect.views.words.amounts import noun_for
from simselect.views.words.captions import OPEN_END

MOST_DRAWN_POINTS = 300  # with their intervals; more are drawn as one image
MOST_TAGGED_POINTS = 12
TAG_CHARACTER_SHARE = 0.02  # of a picture's width
TAG_HEIGHT_SHARE = 0.055

# A picture of a limit reaches at least so far to each side of it.
REACH_IN_ANSWER_DISTANCES = 1.5
REACH_IN_TOLERANCES = 10
REACH_IN_NEAR_DISTANCES = 2
NEAR_SHARE_OF_SYSTEMS = 0.3


@dataclass(frozen=True)
class Axis:
    """An axis holds what is drawn along one direction."""

    title: str
    figures: Floats  # a row for each system: its value, and the ends of its interval, which are infinite if unknown

    @property
    def values(self) -> Floats:
        return self.figures[:, 0]

    def errors(self, among: NDArray[np.bool_]) -> Floats:
        """The distances down and up to the intervals' ends, as `errorbar` takes them."""
        values, lows, highs = known_parts(self.figures[among]).T
        return np.nan_to_num([values - lows, highs - values]).clip(min=0)


def measured(title: str, rows: Sequence[Estimate]) -> Axis:
    return Axis(title, np.array(list(map(of_value, rows)), float))


def exact(title: str, values: Sequence[float]) -> Axis:
    return Axis(title, np.array([(value, np.nan, np.nan) for value in values], float))


def of_means(subject: Subject, systems: Sequence[System], metric: str) -> Axis:
    return measured(noun_for(subject, metric), [subject.comparable(one, metric) for one in systems])


class Scatter:
    """A scatter draws a point for each system, with the answer in green. A system that lacks a value has none."""

    def __init__(self, subject: Subject, systems: Sequence[System], x: Axis, y: Axis) -> None:
        answer = set(subject.marked)
        self.subject = subject
        self.systems = systems
        self.x = x
        self.y = y
        self.is_known = ~np.isnan(x.values) & ~np.isnan(y.values)
        self.is_marked = np.array([system.name in answer for system in systems])
        self.is_out = (
            np.array([subject.seems_to_miss_a_limit(system) for system in systems]) & ~self.is_marked
        )

    @property
    def has_bars(self) -> bool:
        return len(self.systems) <= MOST_DRAWN_POINTS

    def note_on_bars(self, metrics: Sequence[str]) -> str:
        """For a caption: what the bars are, if there are any, and what the means of these metrics are."""
        subject = self.subject
        sentences = [subject.paired_means_in_words(metric) for metric in metrics[:1]]
        are_paired = any(map(subject.has_paired_means, metrics))
        if self.has_bars:
            sentences.append(f"Bars are {subject.intervals_in_words}.")
        if self.has_bars and (have_open_ends(self.x.figures) or have_open_ends(self.y.figures)):
            sentences.append(OPEN_END.strip())
        if unknown := int((~self.is_known).sum()):
            sentences.append(f"There is no dot for {counted(unknown, 'system')} whose value is unknown.")
        if are_paired and self.has_bars:
            sentences.append("A paired mean's bar is for that difference.")
        return "".join(f" {sentence}" for sentence in sentences if sentence)

    def note_on_tags(self) -> str:
        """For a caption, if a point is tagged with a row's number in place of a long name."""
        marked = self.subject.marked
        is_tagged = len(marked) <= MOST_TAGGED_POINTS
        if is_tagged and any(self.subject.tag(name) not in (name, "") for name in marked):
            return NUMBERED
        return ""

    def line(self, axes: Axes) -> None:
        if len(self.systems) <= MOST_DRAWN_POINTS:
            order = self.x.values.argsort()
            axes.plot(self.x.values[order], self.y.values[order], color=GREY, linewidth=1)
        self._points(axes)
        self._open_ends(axes)
        self._tags(axes)

    def front(self, axes: Axes, is_joined: bool) -> None:
        chosen = sorted(zip(self.x.values[self.is_marked], self.y.values[self.is_marked]))
        if chosen and is_joined:
            axes.plot(*zip(*chosen), color=GREEN, linewidth=1, linestyle=":")
        self._points(axes)
        self._open_ends(axes)
        self._tags(axes)

    def against_limit(self, axes: Axes, limit: Limit) -> None:
        self._points(axes)
        edges = []
        for edge, inwards in ((limit.at_least, 1), (limit.at_most, -1)):
            if edge is not None:
                edges.append(edge)
                axes.axhline(edge, color=RED, linewidth=1.2)
                axes.axhspan(edge, edge + inwards * limit.slack, color=RED, alpha=0.1, linewidth=0)
        self._zoom(axes, edges, limit.slack)
        self._open_ends(axes)
        self._tags(axes, are_below=limit.at_least is None)

    def _zoom(self, axes: Axes, edges: list[float], tolerance: float) -> None:
        """An overloaded system can be so far out that the rest would be one line."""
        means = self.y.values
        middle = np.mean(edges)
        distances = np.abs(means[~np.isnan(means)] - middle)
        answer_distance = np.nanmax(np.abs(np.append(means[self.is_marked], edges) - middle))
        near_distance = float(np.quantile(distances, NEAR_SHARE_OF_SYSTEMS)) if len(distances) else 0.0
        reach = max(
            REACH_IN_ANSWER_DISTANCES * answer_distance,
            REACH_IN_TOLERANCES * tolerance,
            REACH_IN_NEAR_DISTANCES * near_distance,
        )
        low, high = axes.get_ylim()
        low = max(low, middle - reach)
        high = min(high, middle + reach)
        axes.set_ylim(low, high)
        self._off_the_scale(axes, means > high, high, "^")
        self._off_the_scale(axes, means < low, low, "v")

    def _off_the_scale(self, axes: Axes, among: NDArray[np.bool_], edge: float, marker: str) -> None:
        across = np.unique(self.x.values[among])
        up = np.full(len(across), edge)
        axes.plot(across, up, marker, color=GREY, clip_on=False, rasterized=len(across) > MOST_DRAWN_POINTS)

    def _groups(self) -> Iterator[tuple[NDArray[np.bool_], str, int]]:
        """Those that seem to miss a limit, the others, and the answer: each with its colour and its size."""
        colour_of_others = BLUE if self.has_bars or self.is_out.any() else GREY
        yield self.is_known & self.is_out, DARK_GREY if self.has_bars else GREY, 4
        yield self.is_known & ~self.is_marked & ~self.is_out, colour_of_others, 4
        yield self.is_known & self.is_marked, GREEN, 7

    def _open_ends(self, axes: Axes) -> None:
        for among, colour, _ in self._groups() if self.has_bars else ():
            draw_open_ends(axes, self.x.values[among], self.y.figures[among], colour)
            draw_open_ends(axes, self.y.values[among], self.x.figures[among], colour, is_upright=False)

    def _points(self, axes: Axes) -> None:
        if have_open_ends(self.x.figures):
            axes.margins(x=ROOM_SHARE)
        if have_open_ends(self.y.figures):
            axes.margins(y=ROOM_SHARE)
        for among, colour, size in self._groups():
            self._dots(axes, among, colour, size)
        axes.set(xlabel=label(self.x.title), ylabel=label(self.y.title))
        if (self.x.values % 1 == 0).all():
            axes.locator_params("x", integer=True)

    def _dots(self, axes: Axes, among: NDArray[np.bool_], colour: str, size: int) -> None:
        across = self.x.values[among]
        up = self.y.values[among]
        if not len(across):
            return
        if self.has_bars:
            tall = self.y.errors(among)
            wide = self.x.errors(among)
            axes.errorbar(across, up, tall, wide, fmt="o", color=colour, markersize=size, elinewidth=1)
        elif colour == GREEN and len(across) <= MOST_DRAWN_POINTS:
            axes.plot(across, up, "o", color=colour, markersize=size)
        else:
            axes.plot(across, up, ".", color=colour, markersize=3, rasterized=True)

    def _tags(self, axes: Axes, are_below: bool = False) -> None:
        """The answer's names. One that would cover another is left out."""
        if self.is_marked.sum() > MOST_TAGGED_POINTS:
            return
        axes.autoscale_view()
        taken: list[Bbox] = []
        for place in np.flatnonzero(self.is_marked & self.is_known).tolist():
            text = label(self.subject.tag(self.systems[place].name))
            point = (self.x.values[place], self.y.values[place])
            across, up = axes.transLimits.transform(point)
            side = -1 if across > 0.5 else 1
            room = Bbox.from_bounds(
                across, up, side * (len(text) + 1) * TAG_CHARACTER_SHARE, TAG_HEIGHT_SHARE
            )
            if not text or any(map(room.overlaps, taken)):
                continue
            taken.append(room)
            tag = axes.annotate(
                text,
                xy=point,
                xytext=(5 * side, -14 if are_below else 6),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                color=GREEN,
                fontsize=9.5,
                bbox={"facecolor": "white", "alpha": 0.6, "linewidth": 0, "pad": 0.5},
            )
            tag.set_in_layout(False)
