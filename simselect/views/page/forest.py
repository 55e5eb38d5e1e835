"""Intervals, one above the other. They are HTML and not a drawing, so that long names wrap and any width suits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from matplotlib.ticker import MaxNLocator

from simselect.views.page.svg import BLUE, DARK_GREY, GREEN, GREY
from simselect.views.sheet import escaped, interval_formatter, signed

ROW = "display:flex;flex-wrap:wrap;align-items:center;column-gap:1em;break-inside:avoid;font-size:.9em"
NAME, BAR = (
    "flex:1 1 24em;min-width:0;display:flex;flex-wrap:wrap;column-gap:1em",
    "flex:1 1 17em;min-width:0",
)
STRIP = "display:block;overflow:visible;height:26px"
TICK = 'y="15" text-anchor="middle" font-size="12" fill="currentColor"'


class Bar(NamedTuple):
    name: str
    centre: float
    low: float | None
    high: float | None
    is_marked: bool = False


def forest(bars: Sequence[Bar], about_zero: bool) -> str:
    ends = [end for bar in bars for end in (bar.centre, bar.low, bar.high) if end is not None] + [
        0.0
    ] * about_zero
    room = (max(ends) - min(ends)) / 12 or abs(ends[0]) / 10 or 1
    left, right = min(ends) - room, max(ends) + room
    ticks = [
        tick
        for tick in MaxNLocator(4).tick_values(left, right)
        if left + room / 2 <= tick <= right - room / 2
    ]
    number = interval_formatter((bar.low, bar.high) for bar in bars)

    def at(value: float) -> str:
        return f"{100 * (value - left) / (right - left):.1f}%"

    def marks(bar: Bar) -> Iterator[str]:
        for tick in ticks:
            is_zero = about_zero and abs(tick) < room / 1000
            stroke = 'stroke="currentColor"' if is_zero else f'stroke="{GREY}" stroke-opacity=".4"'
            yield f'<line x1="{at(tick)}" x2="{at(tick)}" y2="100%" {stroke}/>'
        is_open = about_zero and (
            bar.low is None or bar.high is None or bar.low < 0 < bar.high or not bar.centre
        )
        colour = GREEN if bar.is_marked else DARK_GREY if is_open else BLUE
        if bar.low is not None and bar.high is not None:
            yield f'<line x1="{at(bar.low)}" x2="{at(bar.high)}" y1="50%" y2="50%" stroke="{colour}" stroke-width="3"/>'
        fill = "white" if is_open else colour
        yield f'<circle cx="{at(bar.centre)}" cy="50%" r="4" fill="{fill}" stroke="{colour}" stroke-width="2"/>'

    def row(words: str, drawn: str) -> str:
        picture = f'<svg width="100%" height="26" style="{STRIP}" aria-hidden="true">{drawn}</svg>'
        return f'<div style="{ROW}"><div style="{NAME}">{words}</div><div style="{BAR}">{picture}</div></div>'

    def words(bar: Bar) -> str:
        figure = signed(number(bar.centre)) if about_zero else number(bar.centre)
        figure += "" if bar.low is None else f" ({number(bar.low)} to {number(bar.high)})"
        name = f'<span style="overflow-wrap:anywhere{";font-weight:600" * bar.is_marked}">{escaped(bar.name)}</span>'
        return f'{name}<span style="white-space:nowrap;margin-left:auto">{figure}</span>'

    axis = "".join(
        f'<text x="{at(tick)}" {TICK}>{round(tick / room, 9) and tick:.10g}</text>' for tick in ticks
    )
    return "".join([*(row(words(bar), "".join(marks(bar))) for bar in bars), row("", axis)])
