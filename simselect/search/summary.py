"""What exploring found, and how that goes into the result of the confirming."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from orchestrator.range_check import OutOfRange
from orchestrator.search.rounds import Rounds
from orchestrator.search.trials import Design, Proposal
from procedures.core.finding import Finding
from procedures.core.verdict import Verdict
from procedures.core.wording import counted, listing
from simselect.data.names import name_of
from simselect.designs.parameters_json import all_described
from simselect.designs.space import Space
from simselect.designs.systems import Systems
from simselect.records import ResultRecord, Search, SearchStep
from simselect.search.design_records import design_records
from workers.messages import Repeats


@dataclass(frozen=True)
class Outline:
    """What a report needs of the space and of the finalists. Plain values, as run folders hold it in JSON."""

    size: int
    axes: dict[str, list[Any]]  # the least and greatest value of an ordered axis; none for categories
    rounds: int | None = None  # that were explored, once that is over
    surrounded: list[str] | None = None  # the finalists whose every neighbour is a finalist too
    merit: float | None = None  # of the favourite, which is the first finalist

    @staticmethod
    def of(space: Space) -> "Outline":
        axes = {
            axis.name: [axis.values[0], axis.values[-1]] if axis.is_ordered and len(axis.values) > 2 else []
            for axis in space.axes
        }
        return Outline(space.size, axes)


@dataclass(frozen=True)
class Explored:
    """What exploring leaves for the result. None of its values count towards the guarantee."""

    outline: Outline
    replications: int
    designs: list[dict[str, Any]]
    steps: list[SearchStep]
    finalists: list[Design]
    repeats: Repeats | None = None  # what the test of the first trial found
    fault: OutOfRange | None = None  # the first value that was outside its range

    @staticmethod
    def of(rounds: Rounds, outline: Outline, finalists: list[Design], repeats: Repeats | None) -> "Explored":
        used = rounds.intake.used
        steps = list(_steps(rounds))
        if outline.merit is not None:
            steps.append(SearchStep(used, name_of(finalists[0]), outline.merit))
        return Explored(outline, used, design_records(rounds), steps, finalists, repeats, rounds.intake.fault)

    def systems(self, constants: Mapping[str, Any]) -> Systems:
        """The finalists, as the systems to confirm among."""
        parameters: list[Mapping[str, Any]] = [{**design, **constants} for design in self.finalists]
        return Systems(list(map(name_of, self.finalists)), parameters)

    def scoped(self, verdict: Verdict) -> Verdict:
        """The guarantee is about the finalists alone. Without a leader of its own, it names the favourite."""
        if verdict.claim is not None:
            scope = f"among the {counted(len(self.finalists), 'finalist')}"
            verdict = replace(verdict, claim=f"{scope}, {verdict.claim}")
        findings = [*verdict.findings, *self._findings(verdict.leader)]
        is_unconfirmed = verdict.leader is None and verdict.status == "stopped"
        return replace(verdict, leader=0 if is_unconfirmed else verdict.leader, findings=findings)

    def _findings(self, leader: int | None) -> Iterator[Finding]:
        if self.fault is not None:
            yield self.fault.finding
        if leader is None:
            return
        design = self.finalists[leader]
        if ends := [name for name, ends in self.outline.axes.items() if ends and design[name] in ends]:
            message = (
                f"The answer lies at the end of the axis {listing(ends)}, so a better design may lie beyond it. If "
                "such values are possible, widen the axis in a new run."
            )
            yield Finding("end_of_axis", message, [name_of(design)])

    def additions_to(self, result: ResultRecord, confirmed_leader: int | None) -> dict[str, Any]:
        """The fields that change when a result among the finalists becomes that of the whole search."""
        tried = f"The search tried {len(self.designs):,} of the space's {_amount(self.outline.size)} designs"
        beside = f"{tried}, and promises nothing about those that are not finalists."
        search = self._record(confirmed_leader)
        if result.chosen:  # A front has no leader.
            search = search.model_copy(update={"is_confirmed": result.guarantee is not None})
        return {
            "search": search,
            "replications": result.replications + self.replications,
            "guarantee": result.guarantee and f"{result.guarantee} {beside}",
            "forecast": [
                replace(row, replications=row.replications + self.replications) for row in result.forecast
            ],
        }

    def _record(self, confirmed_leader: int | None) -> Search:
        answer = name_of(self.finalists[confirmed_leader or 0])
        return Search(
            size=self.outline.size,
            tried=len(self.designs),
            replications=self.replications,
            neighbours_checked=confirmed_leader is not None and answer in (self.outline.surrounded or ()),
            designs=list(all_described(self.designs)),
            axes=list(self.outline.axes),
            is_confirmed=confirmed_leader is not None,
            steps=self.steps,
        )


def leaders_so_far(proposals: list[Proposal], count: int) -> list[Design]:
    """In place of finalists, while it explores: the latest favourite, and enough others to compare it with."""
    favourites = [proposal.favourite for proposal in reversed(proposals) if proposal.favourite is not None]
    tried = [design for proposal in reversed(proposals) for design in proposal.designs]
    return list({name_of(design): design for design in [*favourites, *tried]}.values())[:count]


def _amount(size: int) -> str:
    return f"{size:,}" if size < 10**15 else f"{Decimal(size):.2g}"


def _steps(rounds: Rounds) -> Iterator[SearchStep]:
    """A proposal was made from the output of all the rounds but the one before it."""
    proposals = rounds.trials.proposals
    totals = np.cumsum([proposal.size for proposal in proposals]).tolist()
    for seen, proposal in zip(totals, proposals[2:]):
        if proposal.favourite is not None and proposal.merit is not None:
            yield SearchStep(seen, name_of(proposal.favourite), proposal.merit)
