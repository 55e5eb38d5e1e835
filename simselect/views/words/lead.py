"""The answer's "by how much", in plain words."""

from collections.abc import Iterator

from procedures.core.wording import counted
from simselect.records import Estimate
from simselect.views.answers.search import names_only_a_favourite, search_account
from simselect.views.answers.selection import nearest
from simselect.views.facts.differences import direction, merit
from simselect.views.facts.ranking import ResultSubject
from simselect.views.facts.subject import Subject, System
from simselect.views.tables.comparison_table import ONLY_DESCRIBE, clear_by_chance
from simselect.views.words.amounts import amount, gap, what
from simselect.views.words.changes import Finding, findings

MOST_SENTENCES = 4  # of one kind


class Answer:
    """The findings and sentences at the top of the page, and whether any of them gives an interval."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.has_intervals = False
        self.findings: list[Finding] = []
        self.sentences = list(self._sentences())

    def _sentences(self) -> Iterator[str]:
        subject = self._subject
        if subject.is_comparison and not subject.has_baseline:
            yield from self._ranges()
        elif subject.is_comparison:
            yield from self._changes()
        elif isinstance(subject, ResultSubject) and subject.record.status == "infeasible":
            yield nearest(subject)
        elif subject.objectives:
            yield from self._trade_off()
        elif subject.marked and not _is_a_favourite(subject):
            yield from self._lead()
        if isinstance(subject, ResultSubject) and subject.has_metrics_without_precision:
            yield ONLY_DESCRIBE
        if isinstance(subject, ResultSubject) and subject.record.search is not None:
            yield search_account(subject.record, subject.record.search)

    def _mean(self, row: Estimate) -> str:
        low, high = self._subject.headline_interval(row)
        if low is None or high is None or row.mean is None or not low <= row.mean <= high:
            return amount(row.mean, row.low, row.high, with_interval=False)
        self.has_intervals |= low != high
        return amount(row.mean, low, high)

    def _lead(self) -> Iterator[str]:
        subject = self._subject
        first = next((system for system in subject.shown if system.name == subject.marked[0]), None)
        if first is None:
            yield from self._against_a_known_standard()
            return
        yield " ".join(self._own_figures(first))
        if subject.wins:
            yield self._wins(first)
        elif subject.has_costs:
            yield self._cheaper(first)
        elif subject.base not in (None, first.name):
            row = subject.estimate(first, subject.metric)
            if row.difference is not None:
                yield f"That is {_gap(row)} than the standard's."
        elif (rival := _rival(subject)) is not None:
            yield self._against(rival)

    def _against_a_known_standard(self) -> Iterator[str]:
        rival = _rival(self._subject)
        if rival is not None and rival.difference is not None:
            yield (
                f"The {what(rival.metric)} of the best alternative, {rival.system!r}, is {_gap(rival)} "
                "than the standard's."
            )

    def _own_figures(self, system: System) -> Iterator[str]:
        subject = self._subject
        if subject.has_costs:
            yield f"{system.name!r} costs {subject.costs[system.name]:,.12g}."
            metrics = list(subject.limits)
        else:
            metrics = list(dict.fromkeys([subject.metric, *subject.limits]))
        for place, metric in enumerate(metrics):
            row = subject.estimate(system, metric)
            if row.mean is None:
                continue
            is_named_already = subject.has_costs or place > 0
            noun = metric if metric in subject.exact_metrics else what(metric)
            whose = f"Its {noun}" if is_named_already else f"The {noun} of {system.name!r}"
            limit = f", and must be {subject.limits[metric].words()}" if metric in subject.limits else ""
            yield f"{whose} is {self._mean(row)}{limit}."

    def _wins(self, first: System) -> str:
        wins = self._subject.wins
        won = counted(wins[first.name], "replication")
        most = max(count for name, count in wins.items() if name != first.name)
        return f"It won {won}, and no other won more than {most:,}. Wins decide here."

    def _against(self, rival: Estimate) -> str:
        who = "next best" if len(self._subject.marked) == 1 else "best of those left out"
        if rival.difference and (rival.difference < 0) == (self._subject.record.goal == "min"):
            who = "strongest rival"
        if self._subject.limits:
            who += " that seems to meet the limits"
        if rival.difference is None:
            words = self._mean(rival)
        elif rival.difference == 0:
            words = "the same"
        elif direction(rival):
            words = _gap(rival)
        else:
            words = f"{_gap(rival)}, which is too close to tell them apart"
        noun = f"the {what(rival.metric)}" if self._subject.limits else "it"
        return f"For the {who}, {rival.system!r}, {noun} is {words}."

    def _cheaper(self, chosen: System) -> str:
        subject = self._subject
        costs = subject.costs
        cheaper = [system for system in subject.systems if costs[system.name] < costs[chosen.name]]
        if not cheaper:
            return f"No {subject.noun} costs less."
        simulated = [system for system in cheaper if system.n]
        is_open = isinstance(subject, ResultSubject) and bool(subject.record.margin)
        if not simulated and is_open:
            return f"No cheaper {subject.noun} has been simulated."
        if not simulated:
            return f"Every cheaper {subject.noun} misses a limit on a parameter."
        near = min(simulated, key=lambda system: _worst_shortfall(subject, system))
        shortfall, metric = _worst_shortfall(subject, near)
        saving = costs[chosen.name] - costs[near.name]
        words = (
            f"Of the cheaper {subject.noun}s, {near.name!r} comes nearest. It would save {saving:,.12g}, but its "
            f"{what(metric)} is {self._mean(subject.estimate(near, metric))}."
        )
        if shortfall <= 0 and is_open:
            words += " It is not shown to meet the limits."
        elif shortfall <= 0:
            tolerance = subject.limits[metric].slack
            words += f" That is too near the limit to count, at a tolerance of {tolerance:g}."
        return words

    def _trade_off(self) -> Iterator[str]:
        marked = self._subject.marked
        if len(marked) == 1:
            yield f"One stands for all, {self._objectives(marked[0])}."
        elif marked:
            yield f"At one end, {self._objectives(marked[0])}."
            yield f"At the other, {self._objectives(marked[-1])}."

    def _objectives(self, name: str) -> str:
        subject = self._subject
        system = next(system for system in subject.systems if system.name == name)
        figures = [f"{key} is {system.parameters[key]}" for key in subject.known_parameters]
        for metric in subject.side_metrics:
            figures.append(f"the {what(metric)} is {self._mean(subject.comparable(system, metric))}")
        return f"{name!r}: {', and '.join(figures)}"

    def _changes(self) -> Iterator[str]:
        subject = self._subject
        changes = [row for row in subject.record.estimates if direction(row)]
        self.has_intervals = any(row.difference_low != row.difference_high for row in changes)
        for found in findings(subject):
            if isinstance(found, Finding):
                self.findings.append(found)
            else:
                yield found
        if chance := clear_by_chance(subject):
            yield chance

    def _ranges(self) -> Iterator[str]:
        for metric, rows in list(self._subject.estimates.items())[:MOST_SENTENCES]:
            known = [row for row in rows.values() if row.mean is not None]
            known.sort(key=lambda row: row.mean or 0)
            if len(known) > 1 and known[0].mean == known[-1].mean:
                yield f"The {what(metric)} is {self._mean(known[0])} with every system."
            elif len(known) > 1:
                lowest = f"{self._mean(known[0])} with {known[0].system!r}"
                highest = f"{self._mean(known[-1])} with {known[-1].system!r}"
                yield f"The {what(metric)} runs from {lowest} to {highest}."
            elif known:
                yield f"The {what(metric)} is {self._mean(known[0])}."
        if (more := len(self._subject.estimates) - MOST_SENTENCES) > 0:
            yield f"The table has {counted(more, 'more metric')}."


def _gap(row: Estimate) -> str:
    """Outside a comparison, no difference has an interval that allows for the stopping and the choosing."""
    return gap(row, with_interval=False)


def _is_a_favourite(subject: Subject) -> bool:
    return isinstance(subject, ResultSubject) and names_only_a_favourite(subject.record)


def _worst_shortfall(subject: Subject, system: System) -> tuple[float, str]:
    """The largest, in tolerances, and its metric."""
    found = []
    for metric, limit in subject.limits.items():
        mean = subject.estimate(system, metric).mean
        if mean is not None:
            found.append((limit.shortfall(mean) / limit.slack, metric))
    return max(found, default=(0.0, ""))


def _rival(subject: Subject) -> Estimate | None:
    """Of the best system outside the answer that seems to meet the limits."""
    marked = set(subject.marked)
    rows = []
    for system in subject.shown:
        shortfall, _ = _worst_shortfall(subject, system)
        if system.n and system.name not in marked and shortfall <= 0:
            rows.append(subject.comparable(system, subject.metric))
    return min(rows, key=lambda row: merit(row, subject.record.goal), default=None)
