"""A tornado: for each input, a bar from the base to the metric at each of its values. Like a forest, it is HTML."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rich.cells import cell_len

from procedures.questions.parameters import is_number
from simselect.views.charts.forest import Bar, Scale
from simselect.views.charts.picture import Picture
from simselect.views.charts.svg import BLUE, GREY, label
from simselect.views.facts.changes import Changes
from simselect.views.facts.swings import Point, Swing, Swings, is_below
from simselect.views.markup import render
from simselect.views.words.amounts import NO_CHANGE, mean_with_interval, noun_for
from simselect.views.words.captions import OPEN_END, better
from simselect.views.words.swings import level_format

MOST_INPUTS = 50  # in the first picture
MOST_INPUTS_IN_OTHERS = 10
MOST_INPUTS_OVER_ONE_AXIS = 12  # More have an axis at the top too.
MOST_BARS = 6  # of one input
MOST_VALUE_CHARACTERS = 14  # at the end of a bar
MOST_BASE_CHARACTERS = 30


@dataclass(frozen=True)
class _Wing:
    """A wing is one value's bar, as the template draws it. Places are percentages of the width."""

    text: str
    tip: str
    ends: tuple[str, str]  # of the known part of its interval
    open_edges: list[str]
    label_at: str
    points_left: bool
    is_hollow: bool
    is_pale: bool


@dataclass(frozen=True)
class _Row:
    """A row is one input. Its wings lie in lanes, one under the other."""

    name: str
    usual: str
    figures: str
    lanes: list[list[_Wing]]


def tornado(subject: Changes, swings: Swings, is_first: bool) -> Picture:
    """Only the first such picture says how to read it."""
    shown = swings.all[: MOST_INPUTS if is_first else MOST_INPUTS_IN_OTHERS]
    bars = [_bar(swings, point) for swing in shown for point in (swing.base, *_drawn_points(swing))]
    scale = Scale(bars, about_zero=False)
    rows = [_row(swings, swing, scale) for swing in shown]
    wings = [wing for row in rows for lane in row.lanes for wing in lane]
    drawn = render(
        "tornado.html",
        rows=rows,
        base=scale.place(swings.centre),
        ticks=scale.ticks(),
        has_top_axis=len(rows) > MOST_INPUTS_OVER_ONE_AXIS,
        label_characters=max((cell_len(wing.text) for wing in wings), default=0),
        colour=BLUE,
        grid_colour=GREY,
    )
    caption = " ".join(_caption(subject, swings, shown, is_first))
    if any(wing.open_edges for wing in wings):
        caption += OPEN_END
    caption += better(subject.goal(swings.metric))
    return Picture(f"How each input moves the {noun_for(subject, swings.metric)}", caption, drawn)


def _drawn_points(swing: Swing) -> list[Point]:
    """From the lowest change to the highest. Of too many, those at both ends."""
    if swing.is_unchanged:
        return []
    points = sorted(swing.points, key=lambda point: point.change)
    half = MOST_BARS // 2
    return points[:half] + points[half:][-half:]


def _bar(swings: Swings, point: Point) -> Bar:
    level = swings.centre + point.change
    if point.is_unchanged:
        return Bar(point.text, level, level, level)
    return Bar(point.text, level, swings.centre + point.low, swings.centre + point.high)


def _row(swings: Swings, swing: Swing, scale: Scale) -> _Row:
    lanes = [[_wing(swings, swing, point, scale) for point in lane] for lane in _lanes(swing)]
    return _Row(swing.input, label(swing.base.text, MOST_BASE_CHARACTERS), _figures(swings, swing), lanes)


def _figures(swings: Swings, swing: Swing) -> str:
    if not swing.points:
        return "unknown"
    if swing.is_unchanged:
        return NO_CHANGE
    if not swing.is_clear:
        return "no clear change"
    number = level_format(swings, swing)
    return number.span(swings.centre + swing.lowest.change, swings.centre + swing.highest.change)


def _lanes(swing: Swing) -> list[list[Point]]:
    """Clear changes share a lane if they go opposite ways. Any other has its own, as its interval crosses the base."""
    points = _drawn_points(swing)
    falls = [point for point in points if point.is_clear and point.change < 0]
    rises = [point for point in reversed(points) if point.is_clear and point.change >= 0]
    shared = [list(filter(None, pair)) for pair in itertools.zip_longest(falls, rises)]
    return shared + [[point] for point in points if not point.is_clear]


def _wing(swings: Swings, swing: Swing, point: Point, scale: Scale) -> _Wing:
    bar = _bar(swings, point)
    low, high = (scale.place(end or 0.0) for end in bar.interval.known_part)
    edges = {"0%": bar.low, "100%": bar.high}
    open_edges = [edge for edge, end in edges.items() if end is not None and math.isinf(end)]
    points_left = point.change < 0
    edge, end = ("0%", low) if points_left else ("100%", high)
    return _Wing(
        text=_value_label(point),
        tip=scale.place(bar.centre),
        ends=(low, high),
        open_edges=open_edges,
        label_at=edge if edge in open_edges else end,
        points_left=points_left,
        is_hollow=not point.is_clear,
        is_pale=is_below(point.value, swing.base.value),
    )


def _value_label(point: Point) -> str:
    """A number that is too long is rounded, as cutting out its middle would make another number of it."""
    if is_number(point.value) and len(point.text) > MOST_VALUE_CHARACTERS:
        return f"{point.value:.7g}"
    return label(point.text, MOST_VALUE_CHARACTERS)


def _caption(subject: Changes, swings: Swings, shown: Sequence[Swing], is_first: bool) -> Iterator[str]:
    yield f"The upright line is the base, at {mean_with_interval(swings.base_row)}."
    if is_first:
        yield "Each bar is labelled with the input's value, and is pale if that is below the base's."
        yield f"The thin lines are {subject.intervals_in_words} for the change from the base."
        yield "A hollow bar marks a change that is not clear."
    if len(shown) < len(swings.all):
        yield f"These are the {len(shown)} widest swings of {len(swings.all):,}."
    if any(len(swing.points) > MOST_BARS for swing in shown):
        yield f"An input with over {MOST_BARS} values has bars for those that give the highest and the lowest."
