"""Draws the side of an interval whose end is not yet known: a dotted line that runs off the picture."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from procedures.stats.tally import Floats

DOTS = (0, (1, 3))  # in widths of the line
ROOM_SHARE = 0.15  # of the scale, beyond the last point, so that its dotted line can be seen


def have_open_ends(figures: Floats) -> bool:
    """Each row is a value and the ends of its interval. A value that is unknown is not drawn."""
    return bool(np.isinf(figures[~np.isnan(figures[:, 0])]).any())


def known_parts(figures: Floats) -> Floats:
    """An end that is infinite is put at the value."""
    return np.where(np.isinf(figures), figures[:, :1], figures)


def draw_open_ends(axes: Axes, places: Floats, figures: Floats, colour: str, is_upright: bool = True) -> None:
    """`places` are along the other axis. The scale must be final, as the lines go to its edges."""
    edges = axes.get_ylim() if is_upright else axes.get_xlim()
    for point, side in np.argwhere(np.isinf(figures[:, 1:])).tolist():
        value = figures[point, 0]
        if np.isnan(value):
            continue
        edge = max(edges[1], value) if side else min(edges[0], value)
        fixed = [places[point]] * 2
        across, up = (fixed, [value, edge]) if is_upright else ([value, edge], fixed)
        axes.add_artist(Line2D(across, up, color=colour, linewidth=1.3, linestyle=DOTS))
