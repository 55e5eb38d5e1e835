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
from simselect.views.charts.policy_lines import COLOURS
from simselect.views.charts.svg import DARK_GREY, label, name_ticks, svg
from simselect.views.facts.curves import ShownCurve, figures, has_differences
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import Subject
from simselect.views.markup import render
from workers.traces import Place

MOST_STRETCHES = 200  # along the foot, which is about as many as can be told apart
MOST_SYSTEMS_WITH_SPREAD = 4  # More of the wide bands would hide each other.
MOST_POINTS_MARKED = 24
MOST_DATE_TICKS = 6
HEIGHT_INCHES = 3.0
DIFFERENCE_HEIGHT_INCHES = 2.4
SPREAD_OPACITY = 0.12
INTERVAL_OPACITY = 0.33
_DATE = re.compile(r"\d{4}-\d\d(-\d\d(T[\d:.]+Z?)?)?")


def curve_picture(subject: Subject, curve: ShownCurve) -> Picture:
    bands = _Bands(subject, curve)
    drawn = render(
        "curve.html",
        legend=list(bands.legend()),
        levels=svg(bands.draw_levels, HEIGHT_INCHES),
        differences=svg(bands.draw_differences, DIFFERENCE_HEIGHT_INCHES) if curve.baselines else "",
        baseline=bands.baseline_in_words(),
    )
    return Picture(f"Curve: {curve.name}", " ".join(bands.caption()), drawn)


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
    """Both drawings of one curve, with the same colour for a system in each."""

    def __init__(self, subject: Subject, curve: ShownCurve) -> None:
        self._subject = subject
        self._curve = curve
        self._foot = _Foot([point.at for points in curve.points.values() for point in points])
        baselines = curve.baselines
        self._baseline = baselines.pop() if len(baselines) == 1 else None
        self._shows_spread = len(curve.points) <= MOST_SYSTEMS_WITH_SPREAD

    def _colour(self, system: str) -> str:
        return DARK_GREY if system == self._baseline else COLOURS[self._curve.ranks[system]]

    def legend(self) -> Iterator[tuple[str, str]]:
        for system in self._curve.points:
            yield system, self._colour(system)

    def baseline_in_words(self) -> str:
        return self._baseline or self._subject.varying_base or "each system's baseline"

    def caption(self) -> Iterator[str]:
        subject = self._subject
        curve = self._curve
        counts = [point.n for points in curve.points.values() for point in points]
        n = f"{min(counts):,}" if min(counts) == max(counts) else f"{min(counts):,} to {max(counts):,}"
        yield f"A line is a mean of {n} replications, and its band is a {subject.level} interval for each point alone."
        if self._shows_spread:
            yield "The pale band holds the middle 90% of single replications."
        if len(curve.points) < curve.total and isinstance(subject, Ranking):
            yield f"These are the leading {len(curve.points)} of {curve.total:,} systems."
        elif len(curve.points) < curve.total:
            yield f"These are {len(curve.points)} of {curve.total:,} systems, from low to high; the JSON form has all."
        if curve.baselines:
            yield "Among many points, a few bands will leave out 0 by chance."
        if curve.baselines and subject.has_unequal_pairs:
            yield "A difference is over the replications that both systems have."

    def draw_levels(self, axes: Axes) -> None:
        for system, points in self._curve.points.items():
            if self._shows_spread:
                self._band(axes, system, figures(points, "p5"), figures(points, "p95"), SPREAD_OPACITY)
            self._band(axes, system, figures(points, "low"), figures(points, "high"), INTERVAL_OPACITY)
            self._line(axes, system, figures(points, "mean"))
        axes.set_ylabel(label(self._curve.name, 30))
        self._foot.mark(axes)

    def draw_differences(self, axes: Axes) -> None:
        axes.axhline(0, color=DARK_GREY, linewidth=1)
        for system, points in self._curve.points.items():
            if has_differences(points):
                ends = figures(points, "difference_low"), figures(points, "difference_high")
                self._band(axes, system, *ends, INTERVAL_OPACITY)
                self._line(axes, system, figures(points, "difference"))
        axes.set_ylabel("difference")
        self._foot.mark(axes)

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
        """It is drawn in pixels, so that its size on the page does not grow with its points."""
        along, order = self._along(system)
        colour = self._colour(system)
        if len(along) == 1:
            axes.vlines(along, low, high, color=colour, alpha=opacity, linewidth=6)
            return
        axes.fill_between(
            along, low[order], high[order], color=colour, alpha=opacity, linewidth=0, rasterized=True
        )


def _peaks_and_troughs(values: Floats) -> Ints:
    """The points to draw. Of many, they are the ends, and the lowest and the highest in each short stretch."""
    size = math.ceil(len(values) / MOST_STRETCHES)
    if size <= 2:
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
