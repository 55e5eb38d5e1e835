"""What exploring found, and how that goes into the result of the confirming."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from orchestrator.search.exploration import Exploration
from orchestrator.search.trials import Design
from procedures.core.verdict import Verdict
from procedures.core.wording import counted, listing
from simselect.data.names import name_of
from simselect.records import Cost, Search, SearchStep
from workers.messages import VALUE


@dataclass(frozen=True)
class Outline:
    """What a report needs of the space and of the finalists. Plain values, as run folders hold it in JSON."""

    size: int
    axes: dict[str, list[Any]]  # the least and greatest value of an ordered axis; none for categories
    rounds: int | None = None  # that were explored, once that is over
    surrounded: list[str] | None = None  # the finalists whose every neighbour is a finalist too
    merit: float | None = None  # of the favourite, which is the first finalist


@dataclass(frozen=True)
class Explored:
    outline: Outline
    replications: int
    designs: list[dict[str, Any]]
    steps: list[SearchStep]
    finalists: list[Design]
    cost: Cost

    @staticmethod
    def of(exploration: Exploration, outline: Outline, finalists: list[Design], cost: Cost) -> "Explored":
        steps = list(_steps(exploration))
        if outline.merit is not None:
            steps.append(SearchStep(exploration.used, name_of(finalists[0]), outline.merit))
        return Explored(outline, exploration.used, _designs(exploration), steps, finalists, cost)

    def scoped(self, verdict: Verdict) -> Verdict:
        """The guarantee is about the finalists alone. Without a leader of its own, it names the favourite."""
        if verdict.claim is not None:
            scope = f"among the {counted(len(self.finalists), 'finalist')}"
            verdict = replace(verdict, claim=f"{scope}, {verdict.claim}")
        notes = [*verdict.notes, *self._notes(verdict)]
        is_unconfirmed = verdict.leader is None and verdict.status == "stopped"
        return replace(verdict, leader=0 if is_unconfirmed else verdict.leader, notes=notes)

    def beside_guarantee(self) -> str:
        tried = f"The search tried {len(self.designs):,} of the space's {_amount(self.outline.size)} designs"
        return f"{tried}, and promises nothing about those that are not finalists."

    def _notes(self, verdict: Verdict) -> Iterator[str]:
        if verdict.leader is not None and (ends := self.ends(verdict.leader)):
            yield (
                f"The answer lies at the end of the axis {listing(ends)}, so a better design may lie beyond it. If "
                "such values are possible, widen the axis in a new run."
            )

    def ends(self, finalist: int) -> list[str]:
        design = self.finalists[finalist]
        return [name for name, ends in self.outline.axes.items() if ends and design[name] in ends]

    def record(self, confirmed_leader: int | None) -> Search:
        answer = name_of(self.finalists[confirmed_leader or 0])
        return Search(
            size=self.outline.size,
            tried=len(self.designs),
            replications=self.replications,
            neighbours_checked=confirmed_leader is not None and answer in (self.outline.surrounded or ()),
            designs=self.designs,
            axes=list(self.outline.axes),
            is_confirmed=confirmed_leader is not None,
            steps=self.steps,
        )


def _amount(size: int) -> str:
    return f"{size:,}" if size < 10**15 else f"{Decimal(size):.2g}"


def _steps(exploration: Exploration) -> Iterator[SearchStep]:
    """A proposal was made from the output of all the rounds but the one before it."""
    proposals = exploration.trials.proposals
    totals = np.cumsum([proposal.size for proposal in proposals]).tolist()
    for seen, proposal in zip(totals, proposals[2:]):
        if proposal.favourite is not None and proposal.merit is not None:
            yield SearchStep(seen, name_of(proposal.favourite), proposal.merit)


def _designs(exploration: Exploration) -> list[dict[str, Any]]:
    """A flat record for each design that was tried, in the order in which they were first tried."""
    tally = exploration.machine.tally
    metrics = exploration.metrics
    designs = [design for proposal in exploration.trials.proposals for design in proposal.designs]
    columns = {name: (means, metrics.counts()[name]) for name, means in metrics.means().items()}
    if metrics.compared is not None and metrics.compared not in exploration.problem.parameters_as_metrics:
        columns = {metrics.compared or VALUE: (tally.mean(), tally.n)} | columns
    trials_of: dict[str, list[int]] = {}
    for trial in np.flatnonzero(tally.n).tolist():
        trials_of.setdefault(exploration.name(trial), []).append(trial)
    records = []
    for trials in trials_of.values():
        record = dict(designs[trials[0]])
        record[_free("n", record)] = int(tally.n[trials].sum())
        for name, (means, counts) in columns.items():
            total = float(np.nansum(means[trials] * counts[trials]))
            count = int(counts[trials].sum())
            record[_free(name, record)] = total / count if count and np.isfinite(total) else None
        records.append(record)
    return records


def _free(name: str, record: dict[str, Any]) -> str:
    """The key for a figure whose name a parameter may have."""
    return f"{name} (output)" if name in record else name
