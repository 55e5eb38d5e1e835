"""How much the answer leads by, in plain words."""

import math
from collections.abc import Iterator

from simselect.records import Estimate
from simselect.views.facts.differences import direction, merit
from simselect.views.facts.intervals import lacks_a_value, of_difference, of_value
from simselect.views.facts.subject import Subject, System
from simselect.views.words.amounts import amount, gap, noun_for


class Quotes:
    """This puts one subject's means into sentences, and remembers whether it has given any with an interval.

    The page asks that after the last sentence, and then says what the ranges in brackets are.
    """

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.has_intervals = False

    def mean(self, row: Estimate) -> str:
        low, high = self._subject.headline_interval(row)
        if low is None or high is None or row.mean is None or not low <= row.mean <= high:
            return amount(*of_value(row), with_interval=False)
        self.has_intervals |= low != high
        return amount(row.mean, low, high)

    def own_means(self, system: System, metrics: list[str], is_named_already: bool = False) -> Iterator[str]:
        """A sentence for each of the metrics, with its limit if it has one."""
        subject = self._subject
        for place, metric in enumerate(metrics):
            row = subject.estimate(system, metric)
            if row.mean is None and not lacks_a_value(row):
                continue
            noun = noun_for(subject, metric)
            whose = f"Its {noun}" if is_named_already or place > 0 else f"The {noun} of {system.name!r}"
            limit = f", and must be {subject.limits[metric].words()}" if metric in subject.limits else ""
            yield f"{whose} is {self.mean(row)}{limit}."

    def against(self, rival: Estimate) -> str:
        who = "next best" if len(self._subject.marked) == 1 else "best of those left out"
        if rival.difference and (rival.difference < 0) == (self._subject.record.goal == "min"):
            who = "strongest rival"
        if self._subject.limits:
            who += " that seems to meet the limits"
        if rival.difference is None:
            words = self.mean(rival)
        elif rival.difference == 0:
            words = "the same"
        elif direction(rival):
            words = plain_gap(rival)
        elif of_difference(rival).is_open:
            words = f"{plain_gap(rival)}, but its replications are too few to say how sure that is"
        else:
            words = f"{plain_gap(rival)}, which is too close to tell them apart"
        noun = f"the {noun_for(self._subject, rival.metric)}" if self._subject.limits else "it"
        return f"For the {who}, {rival.system!r}, {noun} is {words}."


def plain_gap(row: Estimate) -> str:
    """Outside a comparison, no difference has an interval that allows for the stopping and the choosing."""
    return gap(row, with_interval=False)


def worst_shortfall(subject: Subject, system: System) -> tuple[float, str]:
    """The largest, in tolerances, and its metric."""
    found = [(math.inf, metric) for metric in subject.limits_without_a_value(system)]
    for metric, limit in subject.limits.items():
        mean = subject.estimate(system, metric).mean
        if mean is not None:
            found.append((limit.shortfall(mean) / limit.slack, metric))
    return max(found, default=(0.0, ""))


def best_rival(subject: Subject) -> Estimate | None:
    """Of the best system outside the answer that seems to meet the limits."""
    marked = set(subject.marked)
    rows = []
    for system in subject.shown:
        shortfall, _ = worst_shortfall(subject, system)
        if system.n and system.name not in marked and shortfall <= 0:
            rows.append(subject.comparable(system, subject.metric))
    rows = [row for row in rows if not lacks_a_value(row)]
    return min(rows, key=lambda row: merit(row, subject.record.goal), default=None)
