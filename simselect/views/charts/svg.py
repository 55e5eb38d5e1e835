"""Figures as inline SVG."""

import io
import math
import re
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from simselect.views.number_formats import lone_number
from workers.printable import printable

GREEN = "#00875a"
BLUE = "#3b74b5"
ORANGE = "#e69f00"
RED = "#c62828"
GREY = "#b4b9c0"
DARK_GREY = "#6e7781"

WIDTH_INCHES = 5.2  # narrow, so that its text can still be read at a phone's width
HEIGHT_INCHES = 3.6
DOTS_PER_INCH = 150
MOST_LABEL_CHARACTERS = 40
WIDE_RATIO = 100  # A logarithmic axis whose ends are nearer than this also has ticks at 2 and 5.
MOST_TICK_GAPS = 8
FOOT_CHARACTERS = 42  # that fit along the foot of a picture, with two between labels
MOST_NAMED_TICKS = 8
MOST_TICK_CHARACTERS = 12
MOST_LEVEL_CHARACTERS = 32  # of named ticks along the foot; more are slanted
SLANT_DEGREES = 45
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, to select and to search.
    "text.parse_math": False,
    "svg.hashsalt": "simselect",  # for the same ids each time
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-6, 12),  # A multiplier in the corner is easily missed.
    "legend.frameon": False,
}


def label(name: str, most: int = MOST_LABEL_CHARACTERS) -> str:
    """Short enough for an axis; the picture's title has it whole."""
    text = re.sub("[\ufffe\uffff]", "?", printable(name))
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axis = axes.xaxis
    low, high = axis.get_data_interval()
    if high < WIDE_RATIO * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(_count_label))
    axis.set_minor_formatter(NullFormatter())


def _count_label(count: float, _place: int) -> str:
    for size, suffix in ((1e6, "M"), (1e3, "k")):
        if count >= size:
            return f"{count / size:g}{suffix}"
    return f"{count:g}"


def name_ticks(axis: Axis, levels: Sequence[Any]) -> None:
    """For levels that stand at 0, 1, 2 and so on."""
    step = math.ceil(len(levels) / MOST_NAMED_TICKS)
    texts = [_level_text(level) for level in levels[::step]]
    is_foot = axis is axis.axes.xaxis
    is_crowded = is_foot and len(texts) * max(map(len, texts)) > MOST_LEVEL_CHARACTERS
    axis.set_ticks(range(0, len(levels), step), texts, rotation=SLANT_DEGREES if is_crowded else 0)


def _level_text(level: Any) -> str:
    if isinstance(level, float):
        return lone_number(level)
    return label(str(level), MOST_TICK_CHARACTERS)


def _thin_foot(axes: Axes) -> None:
    """Matplotlib spaces the ticks as if each label had three characters."""
    locator = axes.xaxis.get_major_locator()
    if not isinstance(locator, MaxNLocator):
        return
    left, right = sorted(axes.get_xlim())
    for gaps in range(MOST_TICK_GAPS, 0, -1):
        locator.set_params(nbins=gaps)
        ticks = [tick for tick in locator() if left <= tick <= right]
        texts = axes.xaxis.get_major_formatter().format_ticks(ticks)
        if len(ticks) < 2:
            return
        room = FOOT_CHARACTERS * (ticks[1] - ticks[0]) / (right - left)
        if max(map(len, texts)) + 2 <= room:
            return


def svg(draw: Callable[[Axes], None], height_inches: float = HEIGHT_INCHES) -> Markup:
    """Matplotlib escapes the text that it draws."""
    file = io.StringIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser has the fonts.
        figure = Figure((WIDTH_INCHES, height_inches), layout="constrained")
        axes = figure.add_subplot()
        draw(axes)
        _thin_foot(axes)
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(file, format="svg", dpi=DOTS_PER_INCH, metadata=no_metadata)
    return Markup(_inline(file.getvalue()))


def _inline(document: str) -> str:
    """Inside HTML it needs no prologue or namespaces, and its groups' ids would clash with the next figure's."""
    picture = '<svg style="width:100%;max-width:36rem;height:auto"' + document.partition("<svg")[2]
    picture = re.sub(r' xmlns(:\w+)?="[^"]*"', "", picture, count=2)
    return re.sub(r'(?<=<g) id="[^"]*"', "", picture)
