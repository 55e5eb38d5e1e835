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

from simselect.printable import printable

GREEN, BLUE, ORANGE, RED, GREY = "#00875a", "#3b74b5", "#e69f00", "#c62828", "#b4b9c0"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text, to select and to search.
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
}


def label(name: str) -> str:
    """Short enough for a legend. The middle goes, as a grid's names often differ only at the end."""
    text = re.sub("[\ufffe\uffff]", "?", printable(name))
    return text if len(text) <= 36 else f"{text[:17]}…{text[-18:]}"


def svg(name: str, height: float, draw: Callable[[Axes], None]) -> str:
    with contextlib.ExitStack() as stack:
        stack.enter_context(mpl.rc_context(STYLE | {"svg.hashsalt": name}))
        stack.enter_context(warnings.catch_warnings())
        warnings.filterwarnings("ignore", "Glyph")  # The browser has the fonts.
        figure, text = Figure((9, height), layout="constrained"), io.StringIO()
        draw(figure.add_subplot())
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    # Inside HTML it needs no prologue or namespaces, and its groups' ids would clash with the next figure's.
    picture = text.getvalue()[text.getvalue().index("<svg") :]
    return re.sub(r'(?<=<g) id="[^"]*"', "", re.sub(r' xmlns(:\w+)?="[^"]*"', "", picture, count=2))
