"""Sums up the curves of the replications that a contest has used."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orchestrator.contest import Contest
from procedures.core.finding import Finding
from procedures.core.verdict import Verdict
from procedures.core.wording import confidence
from procedures.statistics.statistic import IntervalTerms
from procedures.stats.pointwise import Means, Moments, percentiles, welch_half_widths
from procedures.stats.tally import Floats, Ints
from simselect.records.curve_point import CurvePoint
from workers.traces import Place, Rows, places_of, rows_in_piece

MOST_VALUES_SORTED = 5 * 10**6  # of one system's curve, for its percentiles: 40 MB
MOST_RECORDS = 400_000  # in a result: about 150 MB
PERCENTS = (5, 50, 95)


@dataclass
class CurveSummary:
    """What a result says of its curves."""

    points: list[CurvePoint] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # for its `reading`
    findings: list[Finding] = field(default_factory=list)


class _Series(NamedTuple):
    """One curve of one system."""

    system: int
    name: str
    axis: bytes
    places: list[Place]
    used: int  # replications


def curve_summary(contest: Contest, verdict: Verdict, terms: IntervalTerms, systems: Ints) -> CurveSummary:
    """For the `systems` that have estimates, with the same baselines as those have."""
    kept = contest.intake.curves
    summary = _summary(contest, verdict, terms, systems) if kept.names else CurveSummary()
    if kept.loss is None:
        return summary
    message = (
        f"The curves are left out, as they could not be kept in a temporary file ({kept.loss}). Make room, or set "
        "TMPDIR to a folder that has some. If the run has a folder, that still holds them."
    )
    return CurveSummary(findings=[Finding("left_out", message)])


def _summary(contest: Contest, verdict: Verdict, terms: IntervalTerms, systems: Ints) -> CurveSummary:
    summing = _Summing(contest, terms)
    reported, is_whole = _within_the_cap(summing.all_series(_by_interest(contest, verdict, terms, systems)))
    reported.sort(key=lambda series: (summing.order[series.name], series.system))
    points = [point for series in reported for point in summing.points(series)]
    notes = list(_notes_on_percentiles(reported))
    if not is_whole:
        count = len({series.system for series in reported})
        notes.append(
            f"A result holds {MOST_RECORDS:,} points of curves at most, so it has the curves of only {count:,} of "
            f"the {contest.problem.k:,} systems. For the others, continue a run folder with just those."
        )
    return CurveSummary(points, notes)


def promise_of_curves(alpha: float) -> str:
    """In place of a comparison's guarantee, if the model has nothing but curves."""
    return (
        f"Each interval holds with probability about {confidence(alpha)}, provided that the output at its point is "
        "normal. It is for that point alone, and not for a whole curve."
    )


def _by_interest(contest: Contest, verdict: Verdict, terms: IntervalTerms, systems: Ints) -> list[int]:
    """The answer, and then the most sampled. Each baseline comes before those that are measured from it."""
    counts = contest.intake.counts
    answer = {*verdict.chosen, verdict.leader}
    ranked = sorted(systems.tolist(), key=lambda system: (system not in answer, -counts[system]))
    with_bases = (one for system in ranked for one in (terms.bases[system], system))
    return list(dict.fromkeys(one for one in with_bases if one is not None))


def _within_the_cap(all_series: Iterator[_Series]) -> tuple[list[_Series], bool]:
    """The first of them, and whether that is all."""
    fitting: list[_Series] = []
    room = MOST_RECORDS
    for series in all_series:
        room -= len(series.places)
        if room < 0:
            return fitting, False
        fitting.append(series)
    return fitting, True


def _sample_size(series: _Series) -> int:
    return min(series.used, MOST_VALUES_SORTED // len(series.places))


def _notes_on_percentiles(reported: Sequence[_Series]) -> Iterator[str]:
    names_by_size: dict[int, set[str]] = {}
    for series in reported:
        if (size := _sample_size(series)) < series.used:
            names_by_size.setdefault(size, set()).add(series.name)
    for size, names in sorted(names_by_size.items()):
        yield (
            f"The percentiles of {' and '.join(map(repr, sorted(names)))} are from each system's first {size:,} "
            "replications, to save memory. The means and intervals are from all."
        )


class _Summing:
    """Reads each curve in blocks whose ends depend only on its length, so that any run of it gives the same bits."""

    def __init__(self, contest: Contest, terms: IntervalTerms) -> None:
        self._kept = contest.intake.curves
        self._counts = contest.intake.counts
        self._terms = terms
        asked = contest.procedure.requirements.reported or sorted(self._kept.names)
        # The curves that are reported, each with its place among them.
        self.order = {name: place for place, name in enumerate(asked) if name in self._kept.names}
        self._places: dict[bytes, tuple[bytes, list[Place]]] = {}  # so that systems share one `at`
        self._last_base: tuple[_Series, Means] | None = None

    def all_series(self, systems: Sequence[int]) -> Iterator[_Series]:
        found = (self._series(system, name) for system in systems for name in self.order)
        return filter(None, found)

    def _series(self, system: int, name: str) -> _Series | None:
        used = self._counts.item(system)
        axis = self._kept.axis(system, name, used)
        if axis is None:
            return None
        if axis not in self._places:
            self._places[axis] = axis, places_of(axis)
        return _Series(system, name, *self._places[axis], used)

    def _rows(self, series: _Series, start: int, stop: int) -> Rows:
        return self._kept.rows(series.system, series.name, series.axis, len(series.places), start, stop)

    def points(self, series: _Series) -> Iterator[CurvePoint]:
        names = self._terms.names
        base = self._terms.bases[series.system]
        baseline = None if base is None else names[base]
        means = self._means(series)
        figures = [
            *_with_interval(means.values, means.half_widths(self._terms.alpha)),
            *percentiles(self._rows(series, 0, _sample_size(series)), PERCENTS),
            *self._differences(series, means, None if base is None else self._series(base, series.name)),
        ]
        for at, n, *numbers in zip(series.places, means.n.tolist(), *map(_finite, figures)):
            yield CurvePoint(names[series.system], series.name, at, n, *numbers, baseline=baseline)  # type: ignore[misc]

    def _means(self, series: _Series) -> Means:
        moments = Moments(len(series.places))
        for start, stop in _blocks(series.used, len(series.places)):
            moments.add(self._rows(series, start, stop))
        return moments.means()

    def _differences(self, series: _Series, means: Means, base: _Series | None) -> Floats:
        """Rows of the differences and the ends of their intervals, at the places that both systems have."""
        figures = np.full((3, len(series.places)), np.nan)
        if base is None:
            return figures
        own, others = _shared_points(series.places, base.places)
        if self._terms.paired:
            paired = self._paired(series, own, base, others)
            figures[:, own] = _with_interval(paired.values, paired.half_widths(self._terms.alpha))
            return figures
        if self._last_base is None or self._last_base[0] != base:
            self._last_base = base, self._means(base)
        one = means.at(own)
        other = self._last_base[1].at(others)
        half_widths = welch_half_widths(one, other, self._terms.alpha)
        figures[:, own] = _with_interval(one.values - other.values, half_widths)
        return figures

    def _paired(self, series: _Series, own: Ints, base: _Series, others: Ints) -> Means:
        moments = Moments(len(own))
        for start, stop in _blocks(min(series.used, base.used), max(len(series.places), len(base.places))):
            moments.add(self._rows(series, start, stop)[:, own] - self._rows(base, start, stop)[:, others])
        return moments.means()


def _blocks(replications: int, points: int) -> Iterator[tuple[int, int]]:
    size = rows_in_piece(points)
    return ((start, min(start + size, replications)) for start in range(0, replications, size))


def _shared_points(places: Sequence[Place], others: Sequence[Place]) -> tuple[Ints, Ints]:
    """The numbers of the points that both have, in each."""
    numbers = {place: number for number, place in enumerate(others)}
    pairs = [(number, numbers[place]) for number, place in enumerate(places) if place in numbers]
    own, shared = np.array(pairs, np.int64).reshape(-1, 2).T
    return own, shared


def _with_interval(values: Floats, half_widths: Floats) -> tuple[Floats, Floats, Floats]:
    return values, values - half_widths, values + half_widths


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in (values + 0.0).tolist()]
