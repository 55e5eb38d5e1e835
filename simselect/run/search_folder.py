"""The exploring that a run folder holds."""

from typing import Any

from orchestrator.search.exploration import Exploration, Guide
from orchestrator.search.trials import Design, Proposal, Trials
from orchestrator.storage.archive import FolderReader
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from simselect.data.names import name_of
from simselect.records import Cost
from simselect.search.guide import StoredGuide
from simselect.search.summary import Explored, Outline
from workers.errors import InputError

EXPLORING = "explore"  # in place of a procedure's name, in the settings of a call that explores


def stored_proposals(archive: FolderReader | None) -> list[Proposal]:
    return [] if archive is None else [Proposal(**fields) for fields in archive.proposals()]


def refuse_other_settings(archive: FolderReader, search: dict[str, Any]) -> None:
    """The stored rounds closed in on the space as it was, and their output is for the constants of that time."""
    stored = archive.last_call.settings.get("search")
    if stored is None:
        return
    if any(stored["outline"][key] != search["outline"][key] for key in ("size", "axes")):
        raise InputError(
            f"The run in {archive.folder} searched another space. Set the axes back, or use another folder."
        )
    if stored["constants"] != search["constants"]:
        raise InputError(
            f"The run in {archive.folder} searched with the constants {stored['constants']}. Set them back, or use "
            "another folder."
        )


def exploration_of(
    procedure: Procedure, seed: int, goal: str | None, metric: str | None, trials: Trials, guide: Guide
) -> Exploration:
    problem = Problem(trials.names, seed=seed, parameters=trials.parameters)
    return Exploration(procedure, problem, goal, metric, trials, guide)


def replay_trials(archive: FolderReader, exploration: Exploration) -> int:
    """Return how many replications were stored."""
    count = 0
    for chunk in archive.trial_chunks(exploration.problem.k):
        segments, columns = chunk.usable(exploration.needed)
        count += sum(size for _, _, size in segments)
        exploration.tell(segments, columns)
        exploration.advance()
    return count


def stored_search(
    archive: FolderReader, procedure: Procedure, settings: dict[str, Any], cost: Cost
) -> Explored:
    """As it stood for the call with these settings. It takes neither the space nor the explorer."""
    search = settings["search"]
    outline = Outline(**search["outline"])
    proposals = stored_proposals(archive)[: outline.rounds]
    trials = Trials(
        sum(len(proposal.designs) for proposal in proposals) + 1, name_of, search["constants"], set()
    )
    seed = archive.identity.seed
    exploration = exploration_of(
        procedure, seed, settings["goal"], settings["metric"], trials, StoredGuide(proposals)
    )
    replay_trials(archive, exploration)
    exploration.cut_short()
    finalists = search.get("finalists") or _leaders_so_far(proposals, vars(procedure).get("m", 1) + 1)
    return Explored.of(exploration, outline, finalists, cost)


def _leaders_so_far(proposals: list[Proposal], count: int) -> list[Design]:
    """The latest favourite, and enough others to compare it with."""
    favourites = [proposal.favourite for proposal in reversed(proposals) if proposal.favourite is not None]
    tried = [design for proposal in reversed(proposals) for design in proposal.designs]
    return list({name_of(design): design for design in [*favourites, *tried]}.values())[:count]
