"""Figures as inline SVG."""

import contextlib
import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from simselect.printable import printable

GREEN, BLUE, ORANGE, RED, GREY, DARK_GREY = "#00875a", "#3b74b5", "#e69f00", "#c62828", "#b4b9c0", "#6e7781"
WIDTH = 5.2  # inches: narrow, so that its text can still be read at a phone's width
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


def label(name: str, most: int = 40) -> str:
    """Short enough for an axis; the picture's title has it whole."""
    text = re.sub("[\ufffe\uffff]", "?", printable(name))
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def logarithmic(axes: Axes) -> None:
    axes.set_xscale("log")
    axis = axes.xaxis
    low, high = axis.get_data_interval()
    if high < 100 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axis.set_minor_formatter(NullFormatter())


def svg(draw: Callable[[Axes], None], height: float = 3.6) -> str:
    with contextlib.ExitStack() as stack:
        stack.enter_context(mpl.rc_context(STYLE))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph")  # The browser has the fonts.
        figure, text = Figure((WIDTH, height), layout="constrained"), io.StringIO()
        draw(figure.add_subplot())
        figure.savefig(
            text, format="svg", dpi=150, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
        )
    # Inside HTML it needs no prologue or namespaces, and its groups' ids would clash with the next figure's.
    picture = '<svg style="width:100%;max-width:36rem;height:auto"' + text.getvalue().partition("<svg")[2]
    return re.sub(r'(?<=<g) id="[^"]*"', "", re.sub(r' xmlns(:\w+)?="[^"]*"', "", picture, count=2))
