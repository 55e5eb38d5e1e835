"""Reads a result off a contest, finished or not."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import numpy as np

from orchestrator.contest import Contest, refusals
from orchestrator.findings import Findings
from procedures.core.finding import Finding
from procedures.core.verdict import Verdict
from procedures.diagnostics.intervals import against_intervals
from procedures.stats.intervals import Mean
from procedures.stats.tally import Floats, Ints
from simselect.designs.parameters_json import all_described
from simselect.records import Cost, Forecast, Kept, SystemResult
from simselect.records.echoes import echoed_metrics
from simselect.records.estimator import MOST_ESTIMATED, Estimator
from simselect.records.statistic_rows import StatisticRows
from simselect.result import Result
from simselect.run.contest_statistics import values_of_statistics
from simselect.run.curve_summary import curve_summary, promise_of_curves
from simselect.run.reported import (
    in_reported_order,
    named_but_absent,
    only_reported,
    reported_statistics,
    sources_of,
)
from simselect.run.result_findings import Samples, of_the_model, of_the_output
from simselect.search.summary import Explored
from simselect.views.facts.subject import DESCRIPTIVE_ALPHA
from simselect.views.words.outcomes import outcome_words
from workers.messages import BARE, VALUE, Columns, Repeats


def result_of(
    contest: Contest,
    verdict: Verdict,
    cost: Cost,
    repeats: Repeats | None = None,
    findings: Findings | None = None,
    running: bool = False,
    explored: Explored | None = None,
) -> Result:
    """`repeats` and `findings` are what the checks have found in the model. A search gives what it has `explored`."""
    if explored is None:
        return _result_of(contest, verdict, cost, of_the_model(contest, findings or {}, repeats), running)
    checked = of_the_model(contest, findings or {}, repeats, explored.repeats)
    scoped = explored.scoped(verdict)
    if not contest.procedure.requirements.has_leader:
        scoped = replace(scoped, leader=None)
    among_finalists = _result_of(contest, scoped, cost, checked, running)
    return among_finalists.model_copy(update=explored.additions_to(among_finalists, verdict.leader))


def _result_of(
    contest: Contest, verdict: Verdict, cost: Cost, checked: tuple[list[str], list[Finding]], running: bool
) -> Result:
    procedure, name = contest.procedure, contest.name
    named_statistics = reported_statistics(contest)
    problem = replace(
        contest.problem, zero_one_metrics=frozenset(verdict.zero_one), statistics=named_statistics
    )
    stopped = verdict.status == "stopped"
    kept = contest.intake.kept.columns(contest.intake.metrics.compared)
    statistics = values_of_statistics(contest, kept)
    estimator = _estimator(contest, verdict)
    estimated = _estimated(contest, verdict, statistics)
    samples = None if kept is None else _samples(contest, kept, estimated)
    by_metric = _tallied(contest, estimated) if samples is None else samples
    of_means = [
        estimate
        for metric in only_reported(contest, dict.fromkeys(by_metric))
        for estimate in estimator.of(metric, by_metric[metric])
    ]
    counts = dict(zip(estimated.tolist(), contest.machine.tally.n[estimated].tolist()))
    statistic_rows = StatisticRows(named_statistics, samples or {}, counts, estimator)
    estimates = in_reported_order(contest, [*of_means, *statistic_rows.estimates])
    systems = _systems(contest, verdict, statistics)
    compared = _compared_name(contest) or None
    echoed = echoed_metrics(procedure, compared, systems, estimates)
    reading, warned = checked
    warned += _of_the_samples(contest, verdict, estimator, samples or {}, echoed)
    warned += _of_statistics(contest, verdict, statistic_rows)
    curves = curve_summary(contest, verdict, estimator, estimated)
    warned += curves.findings
    warned += named_but_absent(contest, estimates)
    if stopped and cost.seconds_to_go is None:
        cost = cost.model_copy(update={"seconds_to_go": cost.seconds_for(verdict.likely_left)})
    guarantee = None if stopped and not verdict.claim else procedure.guarantee(problem, verdict.claim)
    if guarantee is not None and curves.points and not estimates:
        guarantee = promise_of_curves(estimator.alpha)
    result = Result(
        status="running" if running and stopped else verdict.status,
        selected=name(verdict.chosen[0]) if verdict.status == "selected" else None,
        survivors=[name(system) for system in verdict.survivors],
        guarantee=guarantee,
        procedure=procedure,
        goal=cast(Any, contest.goal),
        metric=compared,
        crn=problem.crn,
        seed=problem.seed,
        replications=contest.used,
        systems=systems,
        warnings=[finding.message for finding in warned],
        findings=warned,
        reading=[*reading, *curves.notes],
        curves=curves.points,
        cost=cost,
        chosen=[name(system) for system in verdict.chosen],
        leader=None if verdict.leader is None else name(verdict.leader),
        margin=verdict.margin,
        forecast=[Forecast(*row) for row in verdict.forecast],
        estimates=estimates,
        statistics=named_statistics,
    )
    result._kept = Kept(kept, verdict.margins)
    return result


def _of_the_samples(
    contest: Contest, verdict: Verdict, estimator: Estimator, samples: Samples, echoed: list[str]
) -> Iterator[Finding]:
    """A metric that is not reported still shows that a system changes something. An echoed parameter does not."""
    measured = {metric: values for metric, values in samples.items() if metric not in echoed}
    reported = only_reported(contest, measured)
    sources = sources_of(reported_statistics(contest))
    behind = {key: values for key, values in measured.items() if key in reported or (key or VALUE) in sources}
    yield from of_the_output(contest, behind)
    yield from verdict.findings
    if estimator.joint:
        unreported = measured.keys() - reported.keys()
        yield from against_intervals(estimator, measured, unreported=unreported, sources=sources)


def _of_statistics(contest: Contest, verdict: Verdict, rows: StatisticRows) -> Iterator[Finding]:
    """The machine speaks for the statistics that it decides by. Of the others, the answer's own rows matter."""
    if contest.procedure.reads_all_metrics:
        return rows.against_intervals()
    decisive = {contest.problem.metric, *contest.procedure.requirements.side_metrics}
    return rows.unbounded(verdict.chosen, set(contest.problem.statistics or ()) - decisive)


def _compares_a_statistic(contest: Contest) -> bool:
    return contest.problem.metric in (contest.problem.statistics or ())


def _compared_name(contest: Contest) -> str | None:
    """For a statistic, the intake's compared metric is only what that is computed from."""
    return contest.problem.metric if _compares_a_statistic(contest) else contest.intake.metrics.compared


def _bases(contest: Contest, verdict: Verdict) -> list[int | None]:
    """For each system, the one that its difference is from: a baseline or a standard, or else the leader."""
    procedure = contest.procedure
    if verdict.bases:  # A run folder only describes some parameters, so it might not find the same again.
        return verdict.bases
    if (
        procedure.reads_all_metrics
        or procedure.requirements.reference is not None
        or procedure.knows_standard
    ):
        with refusals():
            return procedure.bases(contest.problem)
    bases = [verdict.leader] * contest.problem.k
    if verdict.leader is not None:
        bases[verdict.leader] = None
    return bases


def _column(contest: Contest, metric: str | None) -> str:
    """That which a machine means by a name. No name means the compared metric."""
    if not metric:
        return _compared_name(contest) or BARE
    return BARE if metric == VALUE and contest.intake.metrics.compared == BARE else metric


def _bounds(contest: Contest, verdict: Verdict) -> dict[int, dict[str, tuple[float, float]]]:
    found: dict[int, dict[str, tuple[float, float]]] = {}
    for system, metric, low, high in verdict.bounds:
        found.setdefault(system, {})[_column(contest, metric) or VALUE] = low, high
    return found


def _estimator(contest: Contest, verdict: Verdict) -> Estimator:
    procedure = contest.procedure
    known = {_column(contest, metric): value for metric, value in procedure.requirements.known.items()}
    if procedure.known_mean is not None:
        known = {contest.intake.metrics.compared or BARE: procedure.known_mean}
    intervals = {
        (system, _column(contest, metric)): (low, high) for system, metric, low, high in verdict.intervals
    }
    return Estimator(
        contest.problem.names,
        _bases(contest, verdict),
        contest.problem.crn,
        procedure.chance_of_error or DESCRIPTIVE_ALPHA,
        joint=procedure.reads_all_metrics,
        widens=verdict.widens_intervals,
        known_base=known,
        half_widths={_column(contest, metric): widths for metric, widths in verdict.half_widths.items()},
        intervals=intervals,
    )


def _estimated(contest: Contest, verdict: Verdict, statistics: Columns) -> Ints:
    """All the systems; or of many, the answer, then those in contention, then the rest, each by their mean."""
    k, tally = contest.problem.k, contest.machine.tally
    if k <= MOST_ESTIMATED or contest.procedure.reads_all_metrics:
        return np.arange(k)
    standard = contest.procedure.standard_index(contest.problem)
    rank = np.zeros(k + 1)
    rank[verdict.survivors] = 1
    rank[verdict.chosen] = 2
    rank[[system for system in (verdict.leader, standard) if system is not None]] = 3
    merit = tally.mean() if contest.goal else tally.n
    if contest.goal and contest.problem.metric in statistics:
        merit = contest.sign * statistics[str(contest.problem.metric)]
    return np.sort(np.lexsort((-merit, -rank[:k]))[: max(MOST_ESTIMATED, len(verdict.chosen) + 1)])


def _samples(contest: Contest, kept: Columns, systems: Ints) -> dict[str, dict[int, Floats]]:
    """By metric, with those that the procedure worked on first."""
    n = contest.machine.tally.n
    ends, first = n.cumsum(), [contest.intake.metrics.compared, *contest.procedure.requirements.side_metrics]
    order = dict.fromkeys([*(metric for metric in first if metric in kept), *kept])
    return {metric: {i: kept[metric][ends[i] - n[i] : ends[i]] for i in systems.tolist()} for metric in order}


def _tallied(contest: Contest, systems: Ints) -> dict[str, dict[int, Mean]]:
    """What is known without the observations."""
    tally, metrics = contest.machine.tally, contest.intake.metrics
    unknown = np.full(contest.problem.k, np.nan)
    columns = {name: (metrics.counts()[name], means, unknown) for name, means in metrics.means().items()}
    if metrics.compared is not None:
        columns = {metrics.compared: (tally.n, contest.sign * tally.mean(), tally.variance())} | columns
    return {
        metric: {i: Mean(n.item(i), means.item(i), variances.item(i)) for i in systems.tolist()}
        for metric, (n, means, variances) in columns.items()
    }


def _systems(contest: Contest, verdict: Verdict, statistics: Columns) -> list[SystemResult]:
    machine, tally = contest.machine, contest.machine.tally
    means, sds = _finite(contest.sign * tally.mean() + 0.0), _finite(np.sqrt(tally.variance()))
    if contest.intake.metrics.compared is None:
        means = sds = [None] * contest.problem.k
    given = None if contest.problem.parameters is None else all_described(contest.problem.parameters)
    others = contest.intake.metrics.means() | statistics
    if _compares_a_statistic(contest):
        means = _finite(others.pop(str(contest.problem.metric)))
        sds = [None] * contest.problem.k
        others = {contest.intake.metrics.compared or BARE: contest.sign * tally.mean() + 0.0} | others
    others = only_reported(contest, others)
    fallen = {out.system: out for out in machine.eliminations}
    intervals = (
        None if machine.intervals is None else np.sort(contest.sign * machine.intervals + 0.0).tolist()
    )
    bounds = _bounds(contest, verdict)
    outcomes = _outcomes(contest, verdict)
    figures = {field: values.tolist() for field, values in machine.figures(contest.sign).items()}
    return [
        SystemResult(
            name=name,
            parameters={} if given is None else next(given),
            n=n,
            mean=means[i],
            sd=sds[i],
            metrics={
                metric or VALUE: mean if math.isfinite(mean) else None
                for metric, column in others.items()
                if not math.isnan(mean := column.item(i))
            },
            eliminated_at=n if i in fallen else None,
            eliminated_by=contest.name(fallen[i].by) if i in fallen else None,
            interval=None if intervals is None else (intervals[i][0], intervals[i][1]),
            needs=needs,
            bounds=bounds.get(i),
            **next(outcomes),
            **{field: values[i] for field, values in figures.items()},
        )
        for i, (name, n, needs) in enumerate(zip(contest.problem.names, verdict.counts, verdict.needs))
    ]


def _outcomes(contest: Contest, verdict: Verdict) -> Iterator[dict[str, Any]]:
    """For each system, the fields that say where it stands."""

    @functools.cache
    def fields(standing: str, system: int | None, detail: Any) -> dict[str, Any]:
        against = None if system is None else contest.name(system)
        return {"outcome": outcome_words(standing, against, detail), "standing": standing, "against": against}

    if verdict.standings is not None:
        for standing, system, detail in verdict.standings:
            yield fields(standing, system, tuple(detail) if isinstance(detail, list) else detail)
    elif verdict.outcomes is not None:
        yield from ({"outcome": words} for words in verdict.outcomes)
    else:
        yield from itertools.repeat({})


def _finite(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
