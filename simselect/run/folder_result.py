"""The result that a run folder holds. It takes neither the model nor Ray."""

from orchestrator.contest import Contest, refusals
from orchestrator.replay import replay
from orchestrator.storage.archive import FolderReader
from orchestrator.storage.database import is_live
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.registry import from_settings
from simselect.data.names import name_of
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.options import plain_errors
from simselect.run.search_folder import EXPLORING, stored_search
from simselect.search.summary import Explored


def stored_result(archive: FolderReader) -> Result:
    """By the settings of the folder's last call."""
    call = archive.last_call
    identity = archive.identity
    live = is_live(archive.folder)
    settings = call.settings
    is_exploring = settings["procedure"]["name"] == EXPLORING
    with refusals(), plain_errors(f"{archive.folder}: "):
        procedure = from_settings(settings["procedure"]["for"] if is_exploring else settings["procedure"])
    explored = stored_search(archive, procedure, settings, Cost()) if "search" in settings else None
    if is_exploring and explored is not None:
        return _unconfirmed(archive, procedure, explored, live)
    names = [archive.names[number] for number in call.systems.tolist()]
    parameters = [archive.parameters[number] for number in call.systems.tolist()]
    batched = "batch" in identity.model
    limit = settings["max_replications"]
    problem = Problem(
        names,
        identity.crn,
        identity.seed,
        batched,
        parameters=parameters,
        limit=limit,
        is_shortlist=explored is not None,
    )
    concluded = None if procedure.fixed_rule else archive.verdict()
    contest = Contest(procedure, problem, settings["goal"], settings["metric"], concluded)
    replayed = replay(archive, call.systems, contest)
    if call.cost:
        cost = Cost(**call.cost)
    else:
        cost = _unfinished_cost(archive, share_used=contest.used / max(replayed.count, 1))
    cost = cost.model_copy(update={"run_dir": str(archive.folder)})
    return result_of(
        contest,
        contest.verdict(),
        cost,
        replayed.repeats,
        replayed.findings | settings.get("reading", {}),
        running=live,
        explored=explored,
    )


def _unconfirmed(archive: FolderReader, procedure: Procedure, explored: Explored, live: bool) -> Result:
    settings = archive.last_call.settings
    parameters = [design | settings["search"]["constants"] for design in explored.finalists]
    names = list(map(name_of, explored.finalists))
    problem = Problem(names, archive.identity.crn, archive.identity.seed, parameters=parameters)
    contest = Contest(procedure, problem, settings["goal"], settings["metric"])
    cost = Cost(run_dir=str(archive.folder))
    return result_of(contest, contest.verdict(), cost, running=live, explored=explored)


def _unfinished_cost(archive: FolderReader, share_used: float) -> Cost:
    """What the chunks say of a call that did not get to record its own cost."""
    call = archive.last_call
    own = []
    reused = 0
    for chunk in archive.chunks(call.systems):
        count = chunk.segments[chunk.segments[:, 0] >= 0, 2].sum().item()
        if chunk.call == call.id:
            own.append(
                (count, len(chunk.setups), chunk.model_seconds, chunk.worker, chunk.began, chunk.ended)
            )
        else:
            reused += count
    if not own:
        return Cost(reused=reused)
    counts, setups, seconds, workers, began, ended = zip(*own)
    lost = [
        incident.worker for incident in archive.incidents() if incident.call == call.id and incident.is_loss
    ]
    at_once = max(len(set(workers) - set(lost)), 1)
    span = max(ended) - min(began)
    return Cost(
        simulated=sum(counts),
        reused=reused,
        setups=sum(setups),
        retries=len(lost),
        workers=0 if call.settings["inline"] else at_once,
        startup_seconds=min(began) - call.began,
        wall_seconds=max(ended) - call.began,
        model_seconds=sum(seconds),
        efficiency=sum(seconds) * share_used / (at_once * span) if span else 0.0,
    )
