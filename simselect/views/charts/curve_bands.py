"""The picture of a curve: each system's mean in its bands, and under that its difference from the baseline."""

import contextlib
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from procedures.stats.tally import Floats, Ints
from simselect.records.curve_point import CurvePoint
from simselect.views.charts.picture import Picture
from simselect.views.charts.svg import BLUE, DARK_GREY, GREEN, ORANGE, label, name_ticks, svg
from simselect.views.facts.curves import ShownCurve, figures, has_differences
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import Subject
from simselect.views.markup import render
from workers.traces import Place

COLOURS = ["#8e5bb5", BLUE, "#d55e00", "#56b4e9", ORANGE, "#cc79a7"]  # one for each of `MOST_LINES`
MOST_POINTS_DRAWN = 400  # of a line or a band
MOST_STRETCHES = 200  # that a longer one is cut into, which is about as many as can be told apart
MOST_SYSTEMS_WITH_SPREAD = 4  # More of the wide bands would hide each other.
MOST_POINTS_MARKED = 24
MOST_DATE_TICKS = 6
HEIGHT_INCHES = 3.0
DIFFERENCE_HEIGHT_INCHES = 2.4
SPREAD_OPACITY = 0.12
INTERVAL_OPACITY = 0.33
_DATE = re.compile(r"\d{4}-\d\d(-\d\d(T[\d:.]+Z?)?)?")


def curve_picture(subject: Subject, curve: ShownCurve, is_first: bool) -> Picture:
    """Only the first on a page explains the bands."""
    bands = _Bands(subject, curve)
    height = HEIGHT_INCHES + (DIFFERENCE_HEIGHT_INCHES if curve.baselines else 0)
    drawn = render("panels.html", legend=list(bands.legend()), panels=[("", svg(bands.draw, height))])
    caption = [*bands.caption(), *(bands.explanation() if is_first else ())]
    return Picture(f"Curve: {curve.name}", " ".join(caption), drawn)


class _Foot:
    """Where the points lie along the foot: as numbers, as dates, or as labels at even steps."""

    def __init__(self, places: Sequence[Place]) -> None:
        self._places = list(dict.fromkeys(places))
        self._are_numbers = not any(isinstance(place, str) for place in self._places)
        dates = None if self._are_numbers else _as_dates(self._places)
        self._are_dates = dates is not None
        along: Any = self._places if self._are_numbers else range(len(self._places))
        self._along = dict(zip(self._places, along if dates is None else dates))

    def along(self, points: Sequence[CurvePoint]) -> Floats:
        return np.array([self._along[point.at] for point in points], float)

    def mark(self, axes: Axes) -> None:
        low, high = min(self._along.values()), max(self._along.values())
        if len(self._places) > MOST_POINTS_MARKED:
            axes.set_xlim(low, high)
        else:
            axes.update_datalim([(low, 0), (high, 0)], updatey=False)
        if self._are_dates:
            locator = AutoDateLocator(minticks=2, maxticks=MOST_DATE_TICKS)
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
            if str(self._places[0]).endswith("Z"):
                axes.set_xlabel("UTC")
        elif low == high and self._are_numbers:
            axes.set_xticks([low])
        elif not self._are_numbers:
            name_ticks(axes.xaxis, self._places)
        elif all(isinstance(place, int) for place in self._places):
            axes.locator_params("x", integer=True)


def _as_dates(places: Sequence[Place]) -> Floats | None:
    if all(_DATE.fullmatch(str(place)) for place in places):
        with contextlib.suppress(ValueError):  # such as the season 2019-20
            return date2num(np.array([str(place).removesuffix("Z") for place in places], "M8[us]"))
    return None


class _Bands:
    """Both panels of one curve, with the same colour for a system in each."""

    def __init__(self, subject: Subject, curve: ShownCurve) -> None:
        self._subject = subject
        self._curve = curve
        self._foot = _Foot([point.at for points in curve.points.values() for point in points])
        baselines = curve.baselines
        self._baseline = baselines.pop() if len(baselines) == 1 else None
        self._shows_spread = len(curve.points) <= MOST_SYSTEMS_WITH_SPREAD

    def _colour(self, system: str) -> str:
        """As in the other pictures, only the answer is green."""
        if system in self._subject.marked[:1]:
            return GREEN
        return DARK_GREY if system == self._baseline else COLOURS[self._curve.ranks[system]]

    def legend(self) -> Iterator[tuple[str, str, str]]:
        for system in self._curve.points:
            yield system, self._colour(system), "●"

    def caption(self) -> Iterator[str]:
        curve = self._curve
        counts = [point.n for points in curve.points.values() for point in points]
        n = f"{min(counts):,}" if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,}"
        yield f"Means of {n} replications, with {self._subject.level} intervals for each point alone."
        if len(curve.points) < curve.total and isinstance(self._subject, Ranking):
            yield f"These are the leading {len(curve.points)} of {curve.total:,} systems."
        elif len(curve.points) < curve.total:
            yield f"These are {len(curve.points)} of {curve.total:,} systems, from low to high."

    def explanation(self) -> Iterator[str]:
        if self._shows_spread:
            yield "A pale band holds the middle 90% of single replications."
        if self._curve.baselines:
            yield "Among many points, a difference's interval will leave out 0 at a few by chance."
        if self._curve.baselines and self._subject.has_unequal_pairs:
            yield "A difference is over the replications that both systems have."

    def draw(self, axes: Axes) -> None:
        self._draw_levels(axes)
        if not self._curve.baselines:
            self._foot.mark(axes)
            return
        rows = axes.figure.add_gridspec(2, height_ratios=(HEIGHT_INCHES, DIFFERENCE_HEIGHT_INCHES))
        axes.set_subplotspec(rows[0])
        axes.tick_params(labelbottom=False)
        below = axes.figure.add_subplot(rows[1], sharex=axes)
        self._draw_differences(below)
        self._foot.mark(below)

    def _draw_levels(self, axes: Axes) -> None:
        for system, points in self._curve.points.items():
            if self._shows_spread:
                self._band(axes, system, figures(points, "p5"), figures(points, "p95"), SPREAD_OPACITY)
            self._band(axes, system, figures(points, "low"), figures(points, "high"), INTERVAL_OPACITY)
            self._line(axes, system, figures(points, "mean"))
        axes.set_ylabel(label(self._curve.name, 30))

    def _draw_differences(self, axes: Axes) -> None:
        axes.axhline(0, color=DARK_GREY, linewidth=1)
        for system, points in self._curve.points.items():
            if has_differences(points):
                ends = figures(points, "difference_low"), figures(points, "difference_high")
                self._band(axes, system, *ends, INTERVAL_OPACITY)
                self._line(axes, system, figures(points, "difference"))
        baseline = self._subject.varying_base or self._baseline or "each system's baseline"
        axes.set_title(f"Difference from {label(baseline, 32)}", loc="left", fontsize="medium")
        axes.set_ylabel("difference")

    def _along(self, system: str) -> tuple[Floats, Ints]:
        """From left to right, and the order of the system's points that gives that."""
        along = self._foot.along(self._curve.points[system])
        order = along.argsort()
        return along[order], order

    def _line(self, axes: Axes, system: str, values: Floats) -> None:
        along, order = self._along(system)
        values = values[order]
        kept = _peaks_and_troughs(values)
        is_marked = len(values) <= MOST_POINTS_MARKED or _has_lone_points(values[kept])
        style = {"marker": "o" if is_marked else "", "markersize": 3, "linewidth": 1.3}
        axes.plot(along[kept], values[kept], color=self._colour(system), **style)  # type: ignore[arg-type]

    def _band(self, axes: Axes, system: str, low: Floats, high: Floats, opacity: float) -> None:
        along, order = self._along(system)
        colour = self._colour(system)
        if len(along) == 1:
            axes.vlines(along, low, high, color=colour, alpha=opacity, linewidth=6)
            return
        edges = _outline(along, low[order], high[order])
        axes.fill_between(*edges, color=colour, alpha=opacity, linewidth=0)


def _stretch_size(points: int) -> int:
    """The points in each short stretch of a long curve. It is 1 if all can be drawn."""
    return 1 if points <= MOST_POINTS_DRAWN else math.ceil(points / MOST_STRETCHES)


def _outline(along: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """A band of many points is drawn around each short stretch, so that the page stays small."""
    size = _stretch_size(len(along))
    if size == 1:
        return along, low, high
    starts = np.arange(0, len(along), size)
    middles = along[np.minimum(starts + size // 2, len(along) - 1)]
    middles[[0, -1]] = along[[0, -1]]
    return middles, np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)


def _peaks_and_troughs(values: Floats) -> Ints:
    """The points to draw. Of many, they are the ends, and the lowest and the highest in each short stretch."""
    size = _stretch_size(len(values))
    if size == 1:
        return np.arange(len(values))
    kept = {0, len(values) - 1}
    for start in range(0, len(values), size):
        stretch = values[start : start + size]
        is_gap = np.isnan(stretch).all()
        kept |= (
            {start} if is_gap else {start + int(np.nanargmin(stretch)), start + int(np.nanargmax(stretch))}
        )
    return np.array(sorted(kept))


def _has_lone_points(values: Floats) -> bool:
    """Whether some have gaps on both sides, and so would be on no line."""
    is_gap = np.isnan(np.pad(values, 1, constant_values=np.nan))
    return bool((is_gap[:-2] & ~is_gap[1:-1] & is_gap[2:]).any())
