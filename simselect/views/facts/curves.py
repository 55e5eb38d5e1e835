"""A result's curves as the page draws them: which systems, in what order, with arrays of their figures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from procedures.stats.tally import Floats
from simselect.records.curve_point import CurvePoint
from simselect.views.facts.ranking import Ranking
from simselect.views.facts.subject import Subject

MOST_LINES = 6  # in one picture

Points = dict[str, list[CurvePoint]]  # of one curve, by system


@dataclass(frozen=True)
class ShownCurve:
    """One curve, with the few systems that its picture has."""

    name: str
    points: Points
    # A small number for each of those systems, which is the same in every curve if it can be.
    ranks: dict[str, int]
    total: int  # of the systems that have the curve

    @property
    def baselines(self) -> set[str]:
        """Those that its differences are from."""
        with_differences = (points for points in self.points.values() if has_differences(points))
        return {points[0].baseline for points in with_differences if points[0].baseline is not None}


def by_curve(points: Sequence[CurvePoint]) -> dict[str, Points]:
    curves: dict[str, Points] = {}
    for point in points:
        curves.setdefault(point.metric, {}).setdefault(point.system, []).append(point)
    return curves


def figures(points: Sequence[CurvePoint], field: str) -> Floats:
    """With NaN for None."""
    return np.array([getattr(point, field) for point in points], float)


def has_differences(points: Sequence[CurvePoint]) -> bool:
    return any(point.difference is not None for point in points)


def shown_curves(subject: Subject, points: Sequence[CurvePoint]) -> list[ShownCurve]:
    curves = by_curve(points)
    order = _in_order_of_interest(subject, curves)
    shown = []
    for name, by_system in curves.items():
        systems = [system for system in order if system in by_system][:MOST_LINES]
        ranked = order if len(order) <= MOST_LINES else systems
        ranks = {system: ranked.index(system) for system in systems}
        shown.append(
            ShownCurve(name, {system: by_system[system] for system in systems}, ranks, len(by_system))
        )
    return shown


def _in_order_of_interest(subject: Subject, curves: dict[str, Points]) -> list[str]:
    """Where systems compete, the leading ones come first. Of many that do not, some that span the first curve."""
    having = {system for by_system in curves.values() for system in by_system}
    names = [system.name for system in subject.systems if system.name in having]
    first = [] if subject.base is None else [subject.base]
    if isinstance(subject, Ranking):
        first += [system.name for system in subject.ranked(MOST_LINES)]
    elif len(names) > MOST_LINES:
        others = {name: points for name, points in next(iter(curves.values())).items() if name not in first}
        first += _spanning(others, MOST_LINES - len(first))
    return [name for name in dict.fromkeys([*first, *names]) if name in having]


def _spanning(by_system: Points, count: int) -> list[str]:
    """The lowest and the highest on average, and others at even steps between them."""

    def level(system: str) -> float:
        means = [point.mean for point in by_system[system] if point.mean is not None]
        return sum(means) / max(len(means), 1)

    ordered = sorted(by_system, key=level)
    places = np.linspace(0, len(ordered) - 1, min(count, len(ordered))).round().astype(int)
    return [ordered[place] for place in places]
