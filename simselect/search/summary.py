"""What exploring found, and how that goes into the result of the confirming."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np

from orchestrator.contest import Contest
from orchestrator.range_check import OutOfRange
from orchestrator.search.ending import Ending
from orchestrator.search.rounds import Rounds
from orchestrator.search.trials import Design
from procedures.core.finding import Finding
from procedures.core.total import TotalRule
from procedures.core.verdict import Verdict
from procedures.core.wording import counted
from simselect.data.names import name_of
from simselect.designs.parameters_json import all_described
from simselect.designs.space import Space
from simselect.designs.systems import Systems
from simselect.records import ResultRecord, Search, SearchStep
from simselect.search.axis_ends import Evidence, at_the_ends
from simselect.search.design_records import design_records
from simselect.search.failed import Failed, failed_designs, passed_over, without_failed
from simselect.search.settling import not_settled
from workers.messages import Repeats


@dataclass(frozen=True)
class Outline:
    """What a report needs of the space and of the finalists. Plain values, as run folders hold it in JSON."""

    size: int
    axes: dict[str, list[Any]]  # the ends at which an axis might be widened; none for categories
    rounds: int | None = None  # that were explored, once that is over
    surrounded: list[str] | None = None  # the finalists whose every neighbour is a finalist too
    merit: float | None = None  # of the favourite, which is the first finalist

    @staticmethod
    def of(space: Space) -> "Outline":
        axes = {
            axis.name: [axis.values[0], axis.values[-1]] if axis.is_ordered and len(axis.values) > 2 else []
            for axis in space.axes
        }
        shares = space.allows.prices if isinstance(space.allows, TotalRule) else ()
        for name in shares:  # Nobody widens a share below nothing.
            axes[name] = [end for end in axes[name] if end != 0]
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
    ending: Ending | None = None  # unless it is still exploring, or an earlier release explored
    initial: list[Design] = field(default_factory=list)
    failed: list[Failed] = field(default_factory=list)
    used: int = 0  # replications whose values it took, unlike those of a trial that failed
    recalled: int = 0  # of those, the ones from before the space was changed

    @staticmethod
    def of(rounds: Rounds, outline: Outline, finalists: list[Design], repeats: Repeats | None) -> "Explored":
        spent = rounds.spent
        steps = list(_steps(rounds))
        if outline.merit is not None:
            steps.append(SearchStep(spent, name_of(finalists[0]), outline.merit))
        designs = design_records(rounds)
        failed = failed_designs(rounds)
        return Explored(
            outline,
            spent,
            designs,
            steps,
            finalists,
            repeats,
            rounds.intake.fault,
            failed=failed,
            used=rounds.intake.used,
            recalled=rounds.recalled_replications,
        )

    @property
    def incumbent(self) -> int | None:
        """The place of the first initial design among the finalists."""
        names = list(map(name_of, self.finalists))
        first = name_of(self.initial[0]) if self.initial else None
        return names.index(first) if first in names else None

    def conclusion(self) -> dict[str, Any]:
        """What a run folder or a pickle keeps of it, beside its outline."""
        ending = {} if self.ending is None else {"ending": self.ending.value}
        return {"finalists": self.finalists} | ending

    def as_concluded(self, stored: Mapping[str, Any]) -> "Explored":
        """With what `conclusion` gave."""
        return replace(self, ending=Ending(stored["ending"]) if "ending" in stored else None)

    def systems(self, constants: Mapping[str, Any]) -> Systems:
        """The finalists, as the systems to confirm among."""
        parameters: list[Mapping[str, Any]] = [{**design, **constants} for design in self.finalists]
        return Systems(list(map(name_of, self.finalists)), parameters)

    def scoped(self, verdict: Verdict, contest: Contest) -> Verdict:
        """The guarantee is about the finalists alone. Without a leader of its own, it names the favourite."""
        if verdict.claim is not None:
            scope = f"among the {counted(len(self.finalists), 'finalist')}"
            verdict = replace(verdict, claim=f"{scope}, {verdict.claim}")
        unsettled = not_settled(self.ending, contest.procedure, self.replications)
        findings = [*unsettled, *verdict.findings, *self._findings(verdict, contest)]
        has_leader = contest.procedure.requirements.has_leader
        is_unconfirmed = has_leader and verdict.leader is None and verdict.status == "stopped"
        return replace(verdict, leader=0 if is_unconfirmed else verdict.leader, findings=findings)

    def _findings(self, verdict: Verdict, contest: Contest) -> Iterator[Finding]:
        if self.fault is not None:
            yield self.fault.finding
        yield from passed_over(self.failed, self.initial)
        if verdict.leader is not None:
            evidence = Evidence(contest, self.finalists, verdict.leader, verdict.margin, self.designs)
            yield from at_the_ends(self.outline.axes, evidence)

    def additions_to(self, result: ResultRecord, verdict: Verdict) -> dict[str, Any]:
        """The fields that change when a result among the finalists becomes that of the whole search."""
        tried = f"The search tried {len(self.designs):,} of the space's {_amount(self.outline.size)} designs"
        is_front_confirmed = bool(result.chosen) and result.guarantee is not None
        beside = f"{tried}, and promises nothing about those that are not finalists."
        return {
            "search": self._record(verdict, is_front_confirmed),
            "replications": result.replications + self.replications,
            "guarantee": result.guarantee and f"{result.guarantee} {beside}",
            "forecast": [
                replace(row, replications=row.replications + self.replications) for row in result.forecast
            ],
        }

    def _record(self, verdict: Verdict, is_front_confirmed: bool) -> Search:
        confirmed_leader = verdict.leader
        figures = verdict.gain or (math.nan,) * 3
        gain, low, high = (figure + 0.0 if math.isfinite(figure) else None for figure in figures)
        answer = name_of(self.finalists[confirmed_leader or 0])
        return Search(
            size=self.outline.size,
            tried=len(self.designs),
            replications=self.replications,
            neighbours_checked=confirmed_leader is not None and answer in (self.outline.surrounded or ()),
            designs=list(all_described(self.designs)),
            axes=list(self.outline.axes),
            is_confirmed=confirmed_leader is not None or is_front_confirmed,
            steps=self.steps,
            is_settled=None if self.ending is None else self.ending is Ending.SETTLED,
            initial=list(all_described(self.initial)),
            recalled=self.recalled,
            gain=gain,
            gain_low=low,
            gain_high=high,
            failed=list(all_described([one.record() for one in self.failed])),
        )


def leaders_so_far(rounds: Rounds, count: int) -> list[Design]:
    """In place of finalists, while it explores: the latest favourite, and enough others to compare it with."""
    proposals = rounds.trials.proposals
    own = proposals[rounds.recalled.rounds :]
    favourites = [proposal.favourite for proposal in reversed(own) if proposal.favourite is not None]
    tried = [design for proposal in reversed(proposals) for design in proposal.designs]
    designs = [*favourites, *tried]
    return distinct_designs([*without_failed(designs, failed_designs(rounds)), *designs])[:count]


def distinct_designs(designs: Iterable[Design]) -> list[Design]:
    return list({name_of(design): design for design in designs}.values())


def _amount(size: int) -> str:
    return f"{size:,}" if size < 10**15 else f"{Decimal(size):.2g}"


def _steps(rounds: Rounds) -> Iterator[SearchStep]:
    """A proposal was made from the output of all the rounds but the one before it."""
    first = rounds.recalled.rounds
    ends = np.array(rounds.trials.starts[first + 1 :], np.int64)
    totals = rounds.spending().cumsum()[ends - 1].tolist()
    for seen, proposal in zip(totals, rounds.trials.proposals[first + 2 :]):
        if proposal.favourite is not None and proposal.merit is not None:
            yield SearchStep(seen, name_of(proposal.favourite), proposal.merit)
