"""The answer's "by how much", in plain words."""

from collections.abc import Iterator

from procedures.core.wording import counted, listing
from simselect.records import Estimate
from simselect.views.differences import better_or_worse, direction, merit
from simselect.views.number_formats import format_for_intervals, with_span
from simselect.views.result_text import nearest
from simselect.views.search_text import names_only_a_favourite, search_account
from simselect.views.subject import ResultSubject, Subject, System
from workers.messages import VALUE

MOST_SENTENCES = 4  # of one kind
MOST_METRICS_IN_A_SENTENCE = 3


def what(metric: str) -> str:
    return "mean" if metric == VALUE else f"mean {metric}"


def _figure(centre: float | None, low: float | None, high: float | None) -> str:
    """The interval only sets the number of digits."""
    if low is None or high is None or low == high:
        return f"{centre:.4g}"
    return format_for_intervals([(min(low, high), max(low, high))], digits=2)(centre)


class Answer:
    """The sentences at the top of the page, and whether any of them gives an interval."""

    def __init__(self, subject: Subject) -> None:
        self._subject = subject
        self.has_intervals = False
        self.sentences = list(self._sentences())

    def _sentences(self) -> Iterator[str]:
        subject = self._subject
        if subject.is_comparison and subject.base is None:
            yield from self._ranges()
        elif subject.is_comparison:
            yield from self._changes()
        elif isinstance(subject, ResultSubject) and subject.record.status == "infeasible":
            yield nearest(subject)
        elif subject.objectives:
            yield from self._trade_off()
        elif subject.marked and not _is_a_favourite(subject):
            yield from self._lead()
        if isinstance(subject, ResultSubject) and subject.record.search is not None:
            yield search_account(subject.record, subject.record.search)

    def _amount(self, centre: float | None, low: float | None, high: float | None) -> str:
        if low is None or high is None or low == high:
            return f"{centre:.4g}"
        self.has_intervals = True
        low, high = sorted((low, high))
        number = format_for_intervals([(low, high)], digits=2)
        return with_span(number(centre), number.span(low, high))

    def _mean(self, row: Estimate) -> str:
        low, high = self._subject.headline_interval(row)
        if low is None:
            return _figure(row.mean, row.low, row.high)
        return self._amount(row.mean, low, high)

    def _gap(self, row: Estimate) -> str:
        """Such as '2.0 (1.5 to 2.5) lower'."""
        figures = (row.difference, row.difference_low, row.difference_high)
        # Only a comparison's differences have intervals that allow for the stopping and the choosing.
        amount = self._amount if self._subject.is_comparison else _figure
        if (row.difference or 0) >= 0:
            return f"{amount(*figures)} higher"
        negated = [None if figure is None else -figure for figure in figures]
        return f"{amount(*negated)} lower"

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
                yield f"That is {self._gap(row)} than the standard's."
        elif (rival := _rival(subject)) is not None:
            yield self._against(rival)

    def _against_a_known_standard(self) -> Iterator[str]:
        rival = _rival(self._subject)
        if rival is not None and rival.difference is not None:
            yield (
                f"The {what(rival.metric)} of the best alternative, {rival.system!r}, is {self._gap(rival)} "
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
        if self._subject.limits:
            who += " that seems to meet the limits"
        if rival.difference is None:
            amount = self._mean(rival)
        elif rival.difference == 0:
            amount = "the same"
        elif direction(rival):
            amount = self._gap(rival)
        else:
            amount = f"{self._gap(rival)}, which is too close to tell them apart"
        return f"For the {who}, {rival.system!r}, it is {amount}."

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
        gap, metric = _worst_shortfall(subject, near)
        saving = costs[chosen.name] - costs[near.name]
        words = (
            f"Of the cheaper {subject.noun}s, {near.name!r} comes nearest. It would save {saving:,.12g}, but its "
            f"{what(metric)} is {self._mean(subject.estimate(near, metric))}."
        )
        if gap <= 0 and is_open:
            words += " It is not shown to meet the limits."
        elif gap <= 0:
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
            figures.append(f"the {what(metric)} is {self._mean(subject.estimate(system, metric))}")
        return f"{name!r}: {', and '.join(figures)}"

    def _changes(self) -> Iterator[str]:
        """A sentence for each of the systems that change most: on the metric that was named, or else on any."""
        subject = self._subject
        is_one_metric = subject.record.metric is not None or len(subject.estimates) == 1
        clear = _clear_changes(subject, is_one_metric)
        for name, rows in list(clear.items())[:MOST_SENTENCES]:
            yield f"With {name!r}, {self._changes_of_one(rows, is_one_metric)}."
        where = f" in the {what(subject.metric)}" if is_one_metric else ""
        if len(clear) > MOST_SENTENCES:
            yield f"There are clear changes{where} with {counted(len(clear) - MOST_SENTENCES, 'more system')}."
        others = [system.name for system in subject.systems if system.name != subject.base]
        unclear = [name for name in others if name not in clear]
        if subject.estimates and unclear:
            yield f"With {listing(unclear)}, no change{where} is clear. One may still be real."

    def _changes_of_one(self, rows: list[Estimate], is_one_metric: bool) -> str:
        subject = self._subject
        said = rows[:MOST_METRICS_IN_A_SENTENCE]
        words = ", and ".join(f"the {what(row.metric)} is {self._gap(row)}" for row in said)
        if is_one_metric:
            baseline = subject.estimates[subject.metric][str(subject.base)]
            words += f" than the baseline's {self._mean(baseline)}"
        if goal := subject.goal(rows[0].metric):
            words += f". That is {better_or_worse(rows[0], goal)}"
        if len(rows) > len(said):
            words += f". It clearly changes {counted(len(rows) - len(said), 'more metric')}"
        return words

    def _ranges(self) -> Iterator[str]:
        for metric, rows in list(self._subject.estimates.items())[:MOST_SENTENCES]:
            known = [row for row in rows.values() if row.mean is not None]
            known.sort(key=lambda row: row.mean or 0)
            if len(known) > 1:
                lowest = f"{self._mean(known[0])} with {known[0].system!r}"
                highest = f"{self._mean(known[-1])} with {known[-1].system!r}"
                yield f"The {what(metric)} runs from {lowest} to {highest}."
            elif known:
                yield f"The {what(metric)} is {self._mean(known[0])}."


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
        gap, _ = _worst_shortfall(subject, system)
        if system.n and system.name not in marked and gap <= 0:
            rows.append(subject.estimate(system, subject.metric))
    return min(rows, key=lambda row: merit(row, subject.record.goal), default=None)


def _clear_changes(subject: Subject, is_one_metric: bool) -> dict[str, list[Estimate]]:
    """By system, with the system that changes most first."""
    metrics = list(subject.estimates)
    if is_one_metric:
        metrics = metrics[:1]
    clear: dict[str, list[Estimate]] = {}
    for metric in metrics:
        for row in sorted(subject.estimates[metric].values(), key=lambda row: -abs(row.difference or 0)):
            if direction(row):
                clear.setdefault(row.system, []).append(row)
    return clear
