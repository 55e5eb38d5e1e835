"""Reads a result off a contest, finished or not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from orchestrator.contest import Contest
from procedures.tally import Floats
from simselect.records import Cost, SystemResult
from simselect.result import Result
from simselect.run.parameters_json import all_described
from simselect.run.warnings import warnings_of
from workers.messages import Repeats


def result_of(
    contest: Contest,
    parameters: Sequence[Mapping[str, Any]] | None,
    cost: Cost,
    repeats: Repeats | None = None,
    running: bool = False,
) -> Result:
    machine, problem = contest.machine, contest.problem
    selected = None if machine.selected is None else contest.name(machine.selected)
    return Result(
        status="selected" if selected is not None else "running" if running else "stopped",
        selected=selected,
        survivors=[contest.name(system) for system in np.flatnonzero(machine.alive).tolist()],
        guarantee=None if selected is None else contest.procedure.guarantee(problem),
        procedure=contest.procedure,
        goal=cast(Any, contest.goal),
        metric=contest.metrics.compared or None,
        crn=problem.crn,
        seed=problem.seed,
        replications=contest.used,
        systems=_systems(contest, parameters),
        warnings=list(warnings_of(contest, repeats)),
        cost=cost,
    )


def _systems(contest: Contest, parameters: Sequence[Mapping[str, Any]] | None) -> list[SystemResult]:
    machine, tally = contest.machine, contest.machine.tally
    means, sds = _finite(contest.sign * tally.mean() + 0.0), _finite(np.sqrt(tally.variance()))
    given = None if parameters is None else all_described(parameters)
    others = contest.metrics.means()
    fallen = {out.system: out for out in machine.eliminations}
    intervals = (
        None if machine.intervals is None else np.sort(contest.sign * machine.intervals + 0.0).tolist()
    )
    return [
        SystemResult(
            name=name,
            parameters={} if given is None else next(given),
            n=n,
            mean=means[i],
            sd=sds[i],
            metrics={
                metric: mean if math.isfinite(mean) else None
                for metric, column in others.items()
                if not math.isnan(mean := column.item(i))
            },
            eliminated_at=n if i in fallen else None,
            eliminated_by=contest.name(fallen[i].by) if i in fallen else None,
            interval=None if intervals is None else (intervals[i][0], intervals[i][1]),
            needs=needs,
        )
        for i, (name, n, needs) in enumerate(
            zip(contest.problem.names, tally.n.tolist(), contest.needs().tolist())
        )
    ]


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
