"""Figures as inline SVG."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from simselect.printable import printable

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
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, to select and to search.
    "text.parse_math": False,
    "svg.hashsalt": "simselect",  # for the same ids each time
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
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
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis.set_minor_formatter(NullFormatter())


def svg(draw: Callable[[Axes], None], height_inches: float = HEIGHT_INCHES) -> Markup:
    """Matplotlib escapes the text that it draws."""
    file = io.StringIO()
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # The browser has the fonts.
        figure = Figure((WIDTH_INCHES, height_inches), layout="constrained")
        draw(figure.add_subplot())
        no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(file, format="svg", dpi=DOTS_PER_INCH, metadata=no_metadata)
    return Markup(_inline(file.getvalue()))


def _inline(document: str) -> str:
    """Inside HTML it needs no prologue or namespaces, and its groups' ids would clash with the next figure's."""
    picture = '<svg style="width:100%;max-width:36rem;height:auto"' + document.partition("<svg")[2]
    picture = re.sub(r' xmlns(:\w+)?="[^"]*"', "", picture, count=2)
    return re.sub(r'(?<=<g) id="[^"]*"', "", picture)
