"""Intervals, one above the other. They are HTML and not a drawing, so that long names wrap and any width suits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from simselect.views.charts.svg import BLUE, DARK_GREY, GREEN, GREY
from simselect.views.facts.intervals import Interval
from simselect.views.markup import render
from simselect.views.number_formats import NumberFormat, format_for_intervals, with_span

MARGINS_IN_SPREAD = 12
MARGINS_IN_LONE_VALUE = 10
MOST_TICK_GAPS = 4
AXIS_CHARACTERS = 32  # that fit along the narrowest axis
ZERO_LINE_MARGINS = 1e-3  # A tick so near to 0 is the zero line.
LABEL_DECIMALS_OF_MARGIN = 9  # A tick that is 0 to so many is labelled 0.


@dataclass(frozen=True)
class Bar:
    """A bar is one named value with its interval. It is marked if it belongs to the answer.

    An end that is not yet known is infinite.
    """

    name: str
    centre: float
    low: float | None
    high: float | None
    is_marked: bool = False
    words: str = ""  # in place of its figures
    is_clear: bool | None = None  # for a difference. If it is None, an end at 0 counts as clear.
    band: tuple[float, float] | None = None  # where single replications lie

    @property
    def interval(self) -> Interval:
        return Interval(self.centre, self.low, self.high)

    @property
    def may_be_zero(self) -> bool:
        if self.is_clear is not None:
            return not self.is_clear
        if self.low is None or self.high is None:
            return True
        return self.low < 0 < self.high or self.centre == 0


@dataclass(frozen=True)
class _Tick:
    """A tick is a labelled upright line. Its place is a percentage of the width."""

    x: str
    label: str
    is_zero_line: bool


@dataclass(frozen=True)
class _Strip:
    """A strip is a bar as the template draws it. Places are percentages of the width."""

    name: str
    figures: str
    centre: str
    ends: tuple[str, str] | None
    open_edges: list[str]  # those of the picture's edges that a dotted line runs to
    band: tuple[str, str] | None
    colour: str
    is_hollow: bool
    is_marked: bool


class Scale:
    """The scale spans all the bars, with a margin at each end."""

    def __init__(self, bars: Sequence[Bar], about_zero: bool) -> None:
        figures = [(bar.centre, *bar.interval.known_part, *(bar.band or ())) for bar in bars]
        values = [value for of_bar in figures for value in of_bar if value is not None]
        if about_zero:
            values.append(0.0)
        spread = max(values) - min(values)
        self.about_zero = about_zero
        self.margin = spread / MARGINS_IN_SPREAD or abs(values[0]) / MARGINS_IN_LONE_VALUE or 1
        self.left = min(values) - self.margin
        self.right = max(values) + self.margin

    def place(self, value: float) -> str:
        return f"{100 * (value - self.left) / (self.right - self.left):.1f}%"

    def ticks(self) -> list[_Tick]:
        """As many as have room for their labels."""
        for gaps in range(MOST_TICK_GAPS, 0, -1):
            ticks = list(self._ticks(gaps))
            if gaps * (max((len(tick.label) for tick in ticks), default=0) + 1) <= AXIS_CHARACTERS:
                break
        return ticks

    def _ticks(self, gaps: int) -> Iterator[_Tick]:
        for value in MaxNLocator(gaps).tick_values(self.left, self.right):
            if self.left + self.margin / 2 <= value <= self.right - self.margin / 2:
                rounded = round(value / self.margin, LABEL_DECIMALS_OF_MARGIN)
                label = f"{value if rounded else rounded:.13g}"
                is_zero_line = self.about_zero and abs(value) < self.margin * ZERO_LINE_MARGINS
                yield _Tick(self.place(value), label, is_zero_line)


def forest(bars: Sequence[Bar], about_zero: bool) -> Markup:
    scale = Scale(bars, about_zero)
    number = format_for_intervals(bar.interval.known_part for bar in bars)
    strips = [_strip(bar, scale, number) for bar in bars]
    return render("forest.html", strips=strips, ticks=scale.ticks(), grid_colour=GREY)


def _strip(bar: Bar, scale: Scale, number: NumberFormat) -> _Strip:
    centre = number.signed(bar.centre) if scale.about_zero else number(bar.centre)
    is_hollow = scale.about_zero and bar.may_be_zero
    low, high = bar.interval.known_part
    ends = None if low is None or high is None else (scale.place(low), scale.place(high))
    edges = {"0%": bar.low, "100%": bar.high}
    return _Strip(
        name=bar.name,
        figures=bar.words or with_span(centre, number.span(bar.low, bar.high)),
        centre=scale.place(bar.centre),
        ends=ends,
        open_edges=[edge for edge, end in edges.items() if end is not None and math.isinf(end)],
        band=None if bar.band is None else (scale.place(bar.band[0]), scale.place(bar.band[1])),
        colour=_colour(bar.is_marked, is_hollow),
        is_hollow=is_hollow,
        is_marked=bar.is_marked,
    )


def _colour(is_marked: bool, is_hollow: bool) -> str:
    if is_marked:
        return GREEN
    return DARK_GREY if is_hollow else BLUE
