"""The warning for a search whose exploring was cut short."""

from collections.abc import Iterator

from orchestrator.search.ending import Ending
from procedures.core.finding import Finding
from procedures.core.procedure import Procedure
from procedures.core.wording import counted

CAUSES = {
    Ending.REPLICATIONS: "its share of the budget was spent",
    Ending.SECONDS: "its share of max_seconds was spent",
    Ending.ROUNDS: "it had made the most rounds that it makes",
}
REMEDIES = {
    Ending.REPLICATIONS: "Raise max_replications, or explore if you gave that",
    Ending.SECONDS: "Raise max_seconds",
    Ending.ROUNDS: "Narrow the axes around the answer, or ask for less precision",
}


def not_settled(ending: Ending | None, procedure: Procedure, replications: int) -> Iterator[Finding]:
    """`replications` are those that exploring took."""
    if ending is None or ending is Ending.SETTLED:
        return
    ended = f"Exploring ended after {counted(replications, 'replication')}, because {CAUSES[ending]}."
    doubt = "It had not settled, so a much better design may exist."
    remedy = REMEDIES[ending]
    if procedure.requirements.needs_limit:
        doubt = (
            "With no delta it cannot say when it is near enough to the best, so a better design may exist."
        )
        remedy = f"Give a delta, and it says whether it has settled. {remedy}"
    yield Finding("not_settled", f"{ended} {doubt} {remedy}. A run folder goes on from where it is.")
