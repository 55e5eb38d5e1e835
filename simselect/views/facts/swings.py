"""The figures of a study that changes one input at a time: how far each input swings a metric.

An input's swing is the metric's highest value less its lowest, over that input's values and the base's. Its bounds
are the least and the greatest swing that the intervals of the differences allow. Those intervals hold together, so the
bounds of all the swings do too, and so does any order that they show.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from procedures.core.float_noise import DRIFT_SHARE, tidied
from procedures.questions.parameters import is_number
from simselect.designs.one_at_a_time import BASE
from simselect.records import Estimate, ResultRecord, SystemResult
from simselect.views.facts.changes import Changes
from simselect.views.facts.differences import direction, is_unchanged
from simselect.views.facts.intervals import Interval

Varied = Mapping[str, Sequence[SystemResult]]  # by input, the systems that change it


def varied_inputs(result: ResultRecord) -> Varied:
    """Empty unless the baseline is the base, and the other systems are named as `vary` names them.

    Scenarios with names of their own, such as "extra nurse", are choices and not doubts, even if each changes one
    parameter. They keep the page that says what each does.
    """
    if result.procedure.requirements.reference != BASE:
        return {}
    usual = next((system.parameters for system in result.systems if system.name == BASE), {})
    varied: dict[str, list[SystemResult]] = {}
    for system in result.systems:
        if system.name == BASE:
            continue
        given = system.parameters
        if given.keys() != usual.keys():
            return {}
        changed = [key for key in given if given[key] != usual[key]]
        if len(changed) != 1 or tidied(system.name) != tidied(f"{changed[0]}={given[changed[0]]}"):
            return {}
        varied.setdefault(changed[0], []).append(system)
    return varied


@dataclass(frozen=True)
class Point:
    """A point is one value of an input, with the metric's change from the base. An unknown end is infinite."""

    value: Any
    change: float
    low: float
    high: float
    is_clear: bool = False
    is_unchanged: bool = False  # in every replication
    is_base: bool = False

    @property
    def text(self) -> str:
        return tidied(str(self.value))


@dataclass(frozen=True)
class Swing:
    """A swing is what one input does to one metric."""

    input: str
    base: Point
    points: list[Point]  # the other values at which the metric is known
    is_complete: bool  # whether it is known at all of them

    @cached_property
    def lowest(self) -> Point:
        return min([self.base, *self.points], key=lambda point: point.change)

    @cached_property
    def highest(self) -> Point:
        return max([self.base, *self.points], key=lambda point: point.change)

    @property
    def size(self) -> float:
        return self.highest.change - self.lowest.change

    @cached_property
    def least(self) -> float:
        points = [self.base, *self.points]
        return max(point.low for point in points) - min(point.high for point in points)

    @cached_property
    def most(self) -> float:
        """The highest and the lowest are two points, so one interval cannot give both ends."""
        if not self.is_complete:
            return math.inf
        points = [self.base, *self.points]
        tops = sorted(points, key=lambda point: -point.high)[:2]
        bottoms = sorted(points, key=lambda point: point.low)[:2]
        return max(top.high - bottom.low for top in tops for bottom in bottoms if top is not bottom)

    @property
    def interval(self) -> Interval:
        """It has no width if its bounds differ only by rounding error."""
        if self.most - self.least <= DRIFT_SHARE * self.size:
            return Interval(self.size, self.size, self.size)
        return Interval(self.size, self.least, self.most)

    @property
    def is_clear(self) -> bool:
        return any(point.is_clear for point in self.points)

    @property
    def is_unchanged(self) -> bool:
        return self.is_complete and all(point.is_unchanged for point in self.points)

    @property
    def ends(self) -> tuple[Point, Point]:
        """Where the metric is lowest and highest, in the order of the input's values if they have one."""
        if is_below(self.highest.value, self.lowest.value):
            return self.highest, self.lowest
        return self.lowest, self.highest


def is_below(value: Any, other: Any) -> bool:
    return is_number(value) and is_number(other) and value < other


class Swings:
    """These are all the inputs' swings on one metric, the widest first. `centre` is the metric at the base."""

    def __init__(self, subject: Changes, varied: Varied, metric: str) -> None:
        base = subject.by_name[BASE]
        self.metric = metric
        self.base_row = subject.estimate(base, metric)
        self.centre = self.base_row.mean or 0.0
        swings = []
        for key, systems in varied.items():
            found = [_point(system.parameters[key], subject.estimate(system, metric)) for system in systems]
            points = [point for point in found if point is not None]
            usual = Point(base.parameters[key], 0.0, 0.0, 0.0, is_base=True)
            swings.append(Swing(key, usual, points, is_complete=len(points) == len(systems)))
        self.all = sorted(swings, key=lambda swing: (-swing.size, swing.is_unchanged))
        self.clear = [swing for swing in self.all if swing.is_clear]

    @property
    def is_known(self) -> bool:
        return self.base_row.mean is not None and any(swing.points for swing in self.all)

    @cached_property
    def may_be_widest(self) -> list[Swing]:
        """Those that no other is clearly wider than. Swings that differ only by rounding error are tied."""
        rounding = DRIFT_SHARE * (abs(self.centre) + self.all[0].size)
        to_reach = max(swing.least for swing in self.all) - rounding
        return [swing for swing in self.all if swing.most >= to_reach]

    @property
    def contenders(self) -> list[Swing]:
        """Those of them that changed some replication. The others' intervals only allow for an event not yet seen."""
        return [swing for swing in self.may_be_widest if not swing.is_unchanged]


def _point(value: Any, row: Estimate) -> Point | None:
    if row.difference is None:
        return None
    low = -math.inf if row.difference_low is None else row.difference_low
    high = math.inf if row.difference_high is None else row.difference_high
    if is_unchanged(row):
        return Point(value, 0.0, min(low, 0.0), max(high, 0.0), is_unchanged=True)
    return Point(value, row.difference, low, high, is_clear=bool(direction(row)))
