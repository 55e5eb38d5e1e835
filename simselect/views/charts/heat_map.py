"""A drawing of one metric over two parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from procedures.stats.tally import Floats, Ints
from simselect.views.charts.svg import DARK_GREY, RED, label, name_ticks
from simselect.views.number_formats import format_for_intervals

WORST_SHARE = 0.1  # of the cells. They get one colour, to keep the rest apart.
LEAST_CELLS_TO_SHARE_A_COLOUR = 10
MOST_WRITTEN_CELLS = 64
MOST_WRITTEN_CHARACTERS = 42  # across, with one between cells
DARK_RGB_SUM = 1.6  # of 3
LARGEST_CROSS_POINTS = 8
CROSSES_ACROSS_POINTS = 120
MOST_FRAMES = 300
MOST_HALF_FRAMES_ACROSS = 80  # A frame may be larger than its cell, so that it can be seen.


@dataclass(frozen=True)
class HeatMap:
    """A heat map has a cell for each pair of levels. Darker is better, or without a goal it is larger."""

    title: str
    levels: dict[str, list[Any]]  # of the parameter across, and of the parameter up
    cells: Floats
    framed: Ints  # the place of each cell that holds the answer
    goal: str | None
    crossed: Ints  # the place of each cell that seems to miss a limit, and has no value

    def draw(self, axes: Axes) -> None:
        image = self._colour(axes)
        self._label_axes(axes)
        if self.cells.size <= MOST_WRITTEN_CELLS:
            self._write_values(axes, image)
        self._cross_out(axes)
        self._frame_answer(axes)

    def _colour(self, axes: Axes) -> AxesImage:
        has_many_cells = np.isfinite(self.cells).sum() >= LEAST_CELLS_TO_SHARE_A_COLOUR
        quantiles = [0.0, 1.0]
        extend = "neither"
        if has_many_cells and self.goal == "min":
            quantiles = [0.0, 1 - WORST_SHARE]
            extend = "max"
        elif has_many_cells and self.goal == "max":
            quantiles = [WORST_SHARE, 1.0]
            extend = "min"
        low, high = np.nanquantile(self.cells, quantiles)
        colours = "YlGnBu_r" if self.goal == "min" else "YlGnBu"
        image = axes.imshow(
            self.cells.T, colours, vmin=low, vmax=high, origin="lower", aspect="auto", interpolation="none"
        )
        axes.figure.colorbar(image, ax=axes, label=label(self.title), extend=extend)
        return image

    def _label_axes(self, axes: Axes) -> None:
        for axis, (key, values) in zip((axes.xaxis, axes.yaxis), self.levels.items()):
            name_ticks(axis, values)
            axis.set_label_text(label(key))

    def _write_values(self, axes: Axes, image: AxesImage) -> None:
        values = self.cells[np.isfinite(self.cells)]
        number = format_for_intervals([(values.min(), values.max())])
        longest = max(len(number(value)) for value in values)
        if len(self.cells) * (longest + 1) > MOST_WRITTEN_CHARACTERS:
            return
        for (across, up), value in np.ndenumerate(self.cells):
            if np.isfinite(value):
                rgb = image.to_rgba(np.array([value]))[0][:3]
                colour = "white" if sum(rgb) < DARK_RGB_SUM else "black"
                axes.text(across, up, number(value), ha="center", va="center", fontsize=9, color=colour)

    def _cross_out(self, axes: Axes) -> None:
        size = min(LARGEST_CROSS_POINTS, CROSSES_ACROSS_POINTS / max(self.cells.shape))
        across, up = self.crossed.T
        is_image = len(across) > MOST_FRAMES
        axes.plot(across, up, "x", color=DARK_GREY, markersize=size, markeredgewidth=0.6, rasterized=is_image)

    def _frame_answer(self, axes: Axes) -> None:
        half_size = np.maximum(0.5, np.array(self.cells.shape) / MOST_HALF_FRAMES_ACROSS)
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]) * half_size
        for place in self.framed[:MOST_FRAMES]:
            across, up = (corners + place).T
            axes.plot(across, up, color=RED, linewidth=2, scalex=False, scaley=False, clip_on=False)
