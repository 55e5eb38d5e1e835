"""The result that a run folder holds. It takes neither the model nor Ray."""

from dataclasses import dataclass

from orchestrator.archive import Archive
from orchestrator.contest import Contest, refusals
from orchestrator.database import is_live
from orchestrator.replay import replay
from procedures.machine import Problem
from procedures.table import from_settings
from simselect.options import plain_errors
from simselect.result import Cost, Result
from simselect.standing import standing


@dataclass(frozen=True)
class Stored:
    archive: Archive
    contest: Contest
    result: Result


def read_stored(archive: Archive) -> Stored:
    """By the settings of the folder's last call."""
    call, identity, live = archive.last_call, archive.identity, is_live(archive.folder)
    settings = call.settings
    with refusals(), plain_errors(f"{archive.folder}: "):
        procedure = from_settings(settings["procedure"])
    names = [archive.names[number] for number in call.systems.tolist()]
    problem = Problem(names, identity.crn, identity.seed, batched="batch" in identity.model)
    contest = Contest(procedure, problem, settings["goal"], settings["metric"], settings["max_replications"])
    replayed = replay(archive, call.systems, contest, settings["metric"])
    cost = Cost(
        **call.cost or _unfinished_cost(archive, contest.used / max(replayed.count, 1)),
        run_dir=str(archive.folder),
    )
    parameters = [archive.parameters[number] for number in call.systems.tolist()]
    return Stored(archive, contest, standing(contest, parameters, cost, replayed.repeats, running=live))


def _unfinished_cost(archive: Archive, share_used: float) -> dict:
    """What the chunks say of a call that did not get to record its own cost."""
    call = archive.last_call
    simulated = reused = setups = 0
    model_seconds, first, last, workers = 0.0, None, call.began, set()
    for chunk in archive.chunks(call.systems):
        count = int(chunk.segments[chunk.segments[:, 0] >= 0, 2].sum())
        if chunk.call != call.id:
            reused += count
            continue
        simulated, setups, model_seconds = (
            simulated + count,
            setups + len(chunk.setups),
            model_seconds + chunk.model_seconds,
        )
        first, last = first or chunk.began, chunk.ended
        workers.add(chunk.worker)
    lost = [
        worker
        for number, worker, _, what in archive.incidents()
        if number == call.id and what.startswith("worker")
    ]
    at_once = max(len(workers - set(lost)), 1)
    return {
        "simulated": simulated,
        "reused": reused,
        "setups": setups,
        "retries": len(lost),
        "workers": 0 if call.settings["inline"] else at_once,
        "startup_seconds": (first or last) - call.began,
        "wall_seconds": last - call.began,
        "model_seconds": model_seconds,
        "efficiency": model_seconds * share_used / (at_once * (last - first))
        if first and last > first
        else 0.0,
    }
