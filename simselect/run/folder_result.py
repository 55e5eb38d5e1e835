"""The result that a run folder holds. It takes neither the model nor Ray."""

from dataclasses import replace

from orchestrator.contest import Contest, refusals
from orchestrator.findings import from_messages
from orchestrator.replay import Replayed, replay
from orchestrator.storage.archive import FolderReader
from orchestrator.storage.database import is_live
from procedures.core.machine import Problem
from procedures.registry import from_settings
from procedures.statistics.setting import statistics_from
from simselect.data.names import name_of
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.input_summary import with_inputs
from simselect.run.options import plain_errors
from simselect.search.stored import EXPLORING, stored_search
from simselect.search.summary import Explored


def stored_result(archive: FolderReader) -> Result:
    """By the settings of the folder's last call."""
    call = archive.last_call
    live = is_live(archive.folder)
    settings = call.settings
    is_exploring = settings["procedure"]["name"] == EXPLORING
    with refusals(), plain_errors(f"{archive.folder}: "):
        procedure = from_settings(settings["procedure"]["for"] if is_exploring else settings["procedure"])
    explored = stored_search(archive, procedure) if "search" in settings else None
    problem = _problem(archive, explored if is_exploring else None)
    if explored is not None:
        problem = replace(problem, incumbent=explored.incumbent)
    concluded = None if procedure.fixed_rule else archive.verdict()
    contest = Contest(procedure, problem, settings["goal"], settings["metric"], concluded)
    replayed = Replayed() if is_exploring else replay(archive.chunks(call.systems), contest)
    if call.cost or is_exploring:
        cost = Cost(**call.cost or {})
    else:
        cost = _unfinished_cost(archive, share_used=contest.used / max(replayed.count, 1))
    result = result_of(
        contest,
        contest.verdict(),
        cost.model_copy(update={"run_dir": str(archive.folder)}),
        replayed.repeats,
        archive.findings() | from_messages(settings.get("reading", {})),
        running=live,
        explored=explored,
    )
    known = archive.own_draws({system.name: system.n for system in result.systems})
    return with_inputs(result, archive.uncertain, known)


def _problem(archive: FolderReader, unconfirmed: Explored | None) -> Problem:
    """A call that explores has no systems, so its leading designs stand in for them."""
    settings = archive.last_call.settings
    identity = archive.identity
    if unconfirmed is None:
        numbers = archive.last_call.systems.tolist()
        names = [archive.names[number] for number in numbers]
        parameters = [archive.parameters[number] for number in numbers]
    else:
        names = list(map(name_of, unconfirmed.finalists))
        parameters = [design | settings["search"]["constants"] for design in unconfirmed.finalists]
    return Problem(
        names,
        identity.crn,
        identity.seed,
        batched="batch" in identity.model,
        parameters=parameters,
        limit=settings["max_replications"],
        is_shortlist="search" in settings,
        statistics=statistics_from(settings.get("statistics")),
        batches_per_run=identity.model.get("batches_per_run"),
    )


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
