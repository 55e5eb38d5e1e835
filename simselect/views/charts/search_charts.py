"""Drawings of a search: where it looked, and how its favourite improved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from procedures.questions.parameters import is_number
from procedures.stats.tally import Floats
from simselect.records import Search, SearchStep
from simselect.views.charts.svg import BLUE, DARK_GREY, GREEN, GREY, HEIGHT_INCHES, RED, label

EARLY_TO_LATE = LinearSegmentedColormap.from_list("early to late", [GREY, BLUE, "#10284a"])
MOST_DRAWN_DOTS = 300  # More are drawn as one image.
MOST_NAMED_CATEGORIES = 8
SHORT_LABEL_CHARACTERS = 14
STRIP_INCHES = 0.4
LEAST_HEIGHT_INCHES = 1.6
STRIP_THICKNESS = 0.4  # of the distance between two strips
GOLDEN_RATIO = 0.618  # Its multiples spread dots evenly across a strip.


@dataclass(frozen=True)
class Spread:
    """A spread says where the designs that were tried lie on one axis. The answer comes last."""

    name: str
    places: Floats
    categories: list[str]  # none for numbers

    @staticmethod
    def of(name: str, values: Sequence[Any]) -> "Spread":
        if all(is_number(value) and not isinstance(value, bool) for value in values):
            return Spread(name, np.array(values, float), [])
        categories = sorted(set(map(str, values)))
        return Spread(name, np.array([categories.index(str(value)) for value in values], float), categories)

    def shares(self) -> Floats:
        width = np.ptp(self.places)
        if not width:
            return np.full(len(self.places), 0.5)
        return np.asarray((self.places - self.places.min()) / width)

    def ticks(self) -> dict[float, str]:
        """By their share of the way along."""
        count = len(self.categories)
        shares = self.shares()
        if not count:
            ends = (self.places.argmin(), self.places.argmax())
            return {shares.item(end): f"{self.places[end]:.6g}" for end in ends}
        named = np.unique(self.places, return_index=True)[1] if count <= MOST_NAMED_CATEGORIES else [-1]
        return {
            shares.item(one): label(self.categories[int(self.places[one])], SHORT_LABEL_CHARACTERS)
            for one in named
        }


class Trail:
    """A trail draws the designs that were tried, in the order in which they were first tried."""

    def __init__(self, search: Search, answer: Mapping[str, Any] | None) -> None:
        self._count = len(search.designs)
        self._failed = slice(self._count, self._count + len(search.failed))
        self._initial = slice(self._failed.stop, self._failed.stop + len(search.initial))
        designs = [*search.designs, *search.failed, *search.initial, *([] if answer is None else [answer])]
        spreads = [Spread.of(name, [design[name] for design in designs]) for name in search.axes]
        self._spreads = [spread for spread in spreads if np.ptp(spread.places)] or spreads
        self.is_map = len(self._spreads) == 2 and not any(spread.categories for spread in self._spreads)

    @property
    def height_inches(self) -> float:
        return HEIGHT_INCHES if self.is_map else max(STRIP_INCHES * len(self._spreads), LEAST_HEIGHT_INCHES)

    def draw(self, axes: Axes) -> None:
        if self.is_map:
            across, up = self._spreads
            self._dots(axes, across.places[None], up.places[None])
            axes.set(xlabel=label(across.name), ylabel=label(up.name))
        else:
            self._strips(axes)

    def _strips(self, axes: Axes) -> None:
        across = np.array([spread.shares() for spread in self._spreads])
        offsets = STRIP_THICKNESS * (np.arange(across.shape[1]) * GOLDEN_RATIO % 1 - 0.5)
        offsets[self._failed.stop :] = 0
        rows = np.arange(len(across))
        self._dots(axes, across, rows[:, None] + offsets)
        for row, spread in enumerate(self._spreads):
            for share, text in spread.ticks().items():
                axes.text(share, row + 0.25, text, ha="center", va="top", fontsize=8, color=DARK_GREY)
        axes.set_yticks(rows, [label(spread.name, 2 * SHORT_LABEL_CHARACTERS) for spread in self._spreads])
        axes.set(xticks=[], xlim=(-0.08, 1.08), ylim=(len(rows) - 0.3, -0.5))
        axes.spines["bottom"].set_visible(False)

    def _dots(self, axes: Axes, across: Floats, up: Floats) -> None:
        """Both have a column for each design."""
        count = self._count
        order = np.tile(np.arange(count), len(across))
        axes.scatter(
            across[:, :count],
            up[:, :count],
            s=9,
            c=order,
            cmap=EARLY_TO_LATE,
            linewidths=0,
            rasterized=len(order) > MOST_DRAWN_DOTS,
        )
        failed = self._failed
        if failed.stop > failed.start:
            are_many = across[:, failed].size > MOST_DRAWN_DOTS
            axes.scatter(
                across[:, failed],
                up[:, failed],
                s=14,
                marker="x",
                color=RED,
                linewidths=0.8,
                rasterized=are_many,
            )
        initial = self._initial
        if initial.stop > initial.start:
            axes.scatter(across[:, initial], up[:, initial], s=130, facecolors="none", edgecolors="black")
        axes.scatter(across[:, initial.stop :], up[:, initial.stop :], s=70, color=GREEN, edgecolors="white")


def improvement(axes: Axes, steps: Sequence[SearchStep], title: str) -> None:
    used = [step.replications for step in steps]
    estimates = [step.estimate for step in steps]
    axes.step(used, estimates, where="post", color=BLUE)
    axes.plot(used[-1], estimates[-1], "o", color=BLUE, clip_on=False)
    axes.set(xlabel="replications spent on exploring", ylabel=label(title), xlim=(0, None))
