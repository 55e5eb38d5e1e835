"""The exploring that a run folder holds."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from orchestrator.replay import replay
from orchestrator.search.recalled import NOTHING_RECALLED, Recalled
from orchestrator.search.rounds import Failures, Rounds, TrialFailure
from orchestrator.search.trials import Proposal, Trials
from orchestrator.storage.archive import FolderReader, StoredChunk
from procedures.core.procedure import Procedure
from procedures.statistics.named import NamedStatistic
from procedures.statistics.setting import statistics_from
from simselect.data.names import name_of
from simselect.search.summary import Explored, Outline, leaders_so_far

EXPLORING = "explore"  # in place of a procedure's name, in the settings of a call that explores


def stored_proposals(archive: FolderReader | None, earlier_rounds: int) -> list[Proposal]:
    """The first `earlier_rounds` lose their estimates, which are of another objective."""
    proposals = [] if archive is None else [Proposal(**fields) for fields in archive.proposals()]
    earlier = [replace(proposal, merit=None) for proposal in proposals[:earlier_rounds]]
    return earlier + proposals[earlier_rounds:]


def stored_failures(archive: FolderReader | None) -> Failures:
    rows = [] if archive is None else archive.trial_failures()
    return {trial: TrialFailure(replication, cause) for trial, replication, cause in rows}


def rounds_of_earlier_objectives(archive: FolderReader | None, statistic: NamedStatistic | None) -> int:
    """How many stored rounds did not go by `statistic`, which is now the objective, or is None for a mean."""
    if archive is None:
        return 0
    settings = archive.last_call.settings
    search = settings.get("search") or {}
    before = statistics_from(settings.get("statistics")).get(settings["metric"]) if search else None
    return search.get("earlier_rounds", 0) if before == statistic else len(list(archive.proposals()))


def stored_recall(search: Mapping[str, Any]) -> Recalled:
    return Recalled(**search.get("recalled", {}))


def chunks_for(rounds: Rounds, archive: FolderReader) -> Iterator[StoredChunk]:
    return archive.trial_chunks(rounds.intake.problem.k, rounds.left_out)


def repeated_rounds(
    procedure: Procedure,
    proposals: list[Proposal],
    constants: Mapping[str, Any],
    seed: int,
    crn: bool,
    metric: str | None,
    statistics: Mapping[str, NamedStatistic],
    failures: Failures | None,
    recalled: Recalled = NOTHING_RECALLED,
) -> Rounds:
    """Rounds that take the output of these proposals again, and propose nothing."""
    room = sum(len(proposal.designs) for proposal in proposals) + 1
    trials = Trials(room, name_of, constants, set())
    return Rounds(
        procedure, trials.problem(seed, crn, metric, statistics), trials, proposals, None, failures, recalled
    )


def stored_search(archive: FolderReader, procedure: Procedure) -> Explored:
    """As it stood for the folder's last call. It takes neither the space nor a proposer."""
    settings = archive.last_call.settings
    search = settings["search"]
    outline = Outline(**search["outline"])
    proposals = stored_proposals(archive, search.get("earlier_rounds", 0))[: outline.rounds]
    identity = archive.identity
    statistics = statistics_from(settings.get("statistics"))
    rounds = repeated_rounds(
        procedure,
        proposals,
        search["constants"],
        identity.seed,
        identity.crn,
        settings["metric"],
        statistics,
        stored_failures(archive) if search.get("skip_failures") else None,
        stored_recall(search),
    )
    replayed = replay(chunks_for(rounds, archive), rounds)
    rounds.take_the_rest()
    finalists = search.get("finalists") or leaders_so_far(rounds, procedure.requirements.answers + 1)
    explored = Explored.of(rounds, outline, finalists, replayed.repeats).as_concluded(search)
    return replace(explored, initial=search.get("initial", []))
