"""`analyze`: how the systems differ, or which may be best, judging by output that already exists."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Final, Literal

import numpy as np

from orchestrator.contest import refusals
from orchestrator.findings import from_messages, notes_and_warnings
from orchestrator.metrics import sources_by_name
from procedures.core.fields import Alpha, Settings, suggest
from procedures.core.finding import Finding
from procedures.core.machine import Problem
from procedures.core.procedure import check_alpha
from procedures.core.wording import listing
from procedures.diagnostics.intervals import against_intervals
from procedures.diagnostics.row_order import against_row_order
from procedures.diagnostics.screening import against_screening
from procedures.multiple_comparisons import METHODS, FixedData
from procedures.questions.baselines import Baseline
from procedures.questions.compare import Compare
from procedures.questions.question import check_statistics
from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio
from procedures.statistics.setting import Statistics
from procedures.stats import departures
from procedures.stats.intervals import Mean, present
from procedures.stats.tally import Floats
from simselect.data.layout.outputs import OneSystem
from simselect.data.observations import Observations, read_observations
from simselect.data.parameters_in_names import baseline_and_parameters
from simselect.records import AnalysisRecord, AnalyzedSystem, Kept, Pair
from simselect.records.estimator import Estimator
from simselect.records.statistic_rows import StatisticRows
from simselect.run.options import Goal, plain_errors
from simselect.views.answers.lookup import summary
from simselect.views.live_line import notices_if_watched
from workers.errors import InputError
from workers.messages import Needed
from workers.reducing import Reduce

COMPARE: Final = "compare"
NO_SUBSET = (
    "With statistics, analyze gives intervals, and does not say which systems may be best. To select by a percentile "
    "or a ratio, give the data to select as Recorded, or as a study's model.data, with Best."
)
MethodName = Literal["compare", "screen", "gupta", "mcb", "tukey", "welch", "pooled", "paired"]


class Analysis(AnalysisRecord):
    """What `analyze` found. It prints as a table, and `model_dump_json()` gives every field.

    Attributes:
        method: The method that was used.
        goal: As given.
        alpha: The chance of error.
        systems: Each system's `name`, `parameters`, `n`, `mean` and `sd`, and from "mcb" its `interval`.
        pairs: Differences between two systems, each with `a`, `b`, `difference` and `interval`.
        subset: The names that may be best.
        warnings: What the output says against the method's assumptions.
        estimates: From "compare", an `Estimate` for each system and metric, and then for each statistic.
        baseline: The system that differences are from, or the values that each condition's baseline has.
        metric: The metric, if there is only one to compare.
        paired: Whether the estimates' differences are paired.
        reading: What was reduced or left out as the data was read.
        findings: The warnings as data: a `Finding` for each, in the same order.
        statistics: As given: each `Quantile` and `Ratio`, by its name.

    Example:
        output = {"old": [5.1, 4.8, 5.3, 5.0], "new": [4.2, 4.4, 3.9, 4.1]}
        print(simselect.analyze(output, goal="min").subset)
    """

    methods_in_help: ClassVar[tuple[str, ...]] = ("html",)

    def html(self) -> str:
        """The report page: one file that needs no network. Save it as UTF-8."""
        from simselect.views.page.document import page

        return page(self, Kept())

    def __str__(self) -> str:
        return summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from simselect.views.page.document import main_picture

        return summary(self).html(main_picture(self))


class _Options(Settings):
    goal: Goal | None
    alpha: Alpha
    metric: str | None
    baseline: Baseline | None
    statistics: Statistics


def analyze(
    data: Any = None,
    *,
    goal: Literal["min", "max"] | None = None,
    method: MethodName | None = None,
    alpha: float = 0.05,
    metric: str | None = None,
    by: Sequence[str] | str | None = None,
    baseline: str | Mapping[str, Any] | None = None,
    sheet: str | None = None,
    replication: str | None = None,
    reduce: Reduce | None = None,
    statistics: Mapping[str, Quantile | Ratio] | None = None,
    path_or_mapping: Any = None,
) -> Analysis:
    """Say how the systems differ, or which may be best, judging by output that already exists.

    Args:
        data: A CSV, TSV, xlsx, JSON Lines or Parquet file, a folder or a list of such files, a DataFrame, or a
            mapping of each system's name to its values.
        goal: "min" or "max", to ask which systems may be best.
        method: "compare" gives intervals for every metric, and is the default with a `baseline` or without a
            `goal`. The others say which systems may be best: "screen" (the default; any variances, and common
            random numbers), "gupta", "mcb" or "tukey" (independent systems with equal variances), or for two
            systems "welch", "pooled" or "paired".
        alpha: The chance of error: 0.05 gives 95% confidence.
        metric: The column to compare, when there are several.
        by: The columns that together identify a system.
        baseline: The name of the system that differences are from. Or some parameters' values, as in
            {"policy": "cyclic"}, to compare each system with the one that has them and is otherwise the same.
        sheet: The sheet to read, in a workbook with numbers on several.
        replication: The column that numbers the replications, if its header does not say so.
        reduce: "mean", "sum", "last", "max" or "min", or a mapping of columns to those. It turns a replication's many
            rows, one for each customer or time step, into one.
        statistics: Names for percentiles and ratios, each a `Quantile` or a `Ratio`. They are for "compare", which is
            then the default.
        path_or_mapping: Another name for `data`.

    Example:
        output = {"old": [5.1, 4.8, 5.3, 5.0], "new": [4.2, 4.4, 3.9, 4.1]}
        print(simselect.analyze(output, baseline="old"))
        print(simselect.analyze(output, goal="min", method="mcb"))
    """
    with plain_errors():
        options = _Options.model_validate(
            {"goal": goal, "alpha": alpha, "metric": metric, "baseline": baseline, "statistics": statistics}
        )
    is_default_method = method is None
    if method is None:
        method = COMPARE if goal is None or baseline is not None or options.statistics else "screen"
    if not isinstance(method, str) or method not in (COMPARE, *METHODS):
        raise InputError(
            f"method = {method!r}, but there is no such method. {suggest(method, [COMPARE, *METHODS])}"
        )
    if method != COMPARE and (goal is None or baseline is not None):
        raise InputError(
            f"{method} says which systems may be best, so it takes a goal, 'min' or 'max', and no baseline. For "
            "differences from a baseline, use the method compare."
        )
    if method != COMPARE and options.statistics:
        raise InputError(
            f"statistics is given, but {method} is about means. Use the method compare; or to select by a percentile "
            "or a ratio, give the data to select as Recorded, with Best."
        )
    source = path_or_mapping if data is None else data
    needed = _needed(options, compares=method != COMPARE or metric is not None)
    with notices_if_watched():
        try:
            read = read_observations(source, needed, by, sheet, replication, reduce)
        except OneSystem:
            if not is_default_method:
                raise
            method = COMPARE  # There is nothing to choose from, but each metric can be estimated.
            read = read_observations(
                source, replace(needed, metric=None, compares=False), by, sheet, replication, reduce
            )
    if method == COMPARE:
        found = _compared(read, options)
    else:
        key = read.keys[0]
        observed = {name: columns[key] for name, columns in read.systems.items()}
        found = _screened(observed, method, key or None, options)
    systems = [
        replace(system, parameters=read.parameters.get(system.name, system.parameters))
        for system in found.systems
    ]
    reading, findings = notes_and_warnings(from_messages(read.findings))
    if options.statistics and is_default_method and goal is not None and baseline is None:
        reading.append(NO_SUBSET)
    findings += filter(None, [_row_order(read, found), *found.findings])
    warnings = [finding.message for finding in findings]
    return found.model_copy(
        update={"systems": systems, "warnings": warnings, "findings": findings, "reading": reading}
    )


def _needed(options: _Options, compares: bool) -> Needed:
    statistic = options.statistics.get(options.metric or "")
    metric = options.metric if statistic is None else statistic.metric
    return Needed(metric, compares, statistics=sources_by_name(options.statistics))


def _row_order(read: Observations, found: Analysis) -> Finding | None:
    names = list(read.systems)
    systems = list(read.systems.values())
    if found.method == COMPARE:
        pairs_rows = found.paired and found.baseline is not None
        return against_row_order(
            names, systems, None if pairs_rows else read.keys or None, order_matters=pairs_rows
        )
    pairs_rows = not METHODS[found.method].needs_independence
    return against_row_order(names, systems, read.keys[:1], order_matters=pairs_rows)


def _compared(read: Observations, options: _Options) -> Analysis:
    names = list(read.systems)
    baseline, parameters = baseline_and_parameters(options.baseline, names, read.parameters)
    with refusals():
        problem = Problem(names, parameters=parameters, statistics=options.statistics)
        check_statistics(problem)
        bases = Compare(baseline=baseline, replications=2).bases(problem)
    all_keys = {key for given in read.systems.values() for key in given}
    metrics = list(dict.fromkeys([*read.keys, *sorted(all_keys)]))
    counts = [len(next(iter(given.values()))) for given in read.systems.values()]
    _check_counts(dict(zip(names, counts)))
    columns = {
        key: {i: given.get(key, np.full(counts[i], np.nan)) for i, given in enumerate(read.systems.values())}
        for key in metrics
    }
    # Pairing is right with or without common random numbers, but of unequal samples it leaves some values out.
    paired = len(set(counts)) == 1 or any(_correlated(list(samples.values())) for samples in columns.values())
    estimator = Estimator(names, bases, paired, options.alpha, joint=True, widens=True)
    metric = None
    systems = [
        AnalyzedSystem(name, n, None, None, None, dict(given))
        for name, n, given in zip(names, counts, parameters)
    ]
    statistic_rows = StatisticRows(options.statistics, columns, dict(enumerate(counts)), estimator)
    if options.metric in options.statistics:
        metric = options.metric
        rows = [row for row in statistic_rows.estimates if row.metric == metric]
        systems = [replace(system, mean=row.mean) for system, row in zip(systems, rows)]
    elif read.keys or len(metrics) == 1:
        metric = metrics[0] or None
        for i, values in columns[metrics[0]].items():
            mean = Mean.of(values)
            if mean.n > 1:
                systems[i] = replace(systems[i], mean=mean.value, sd=math.sqrt(mean.variance))
    of_means = [estimate for key, samples in columns.items() for estimate in estimator.of(key, samples)]
    return Analysis(
        method=COMPARE,
        goal=options.goal,
        alpha=options.alpha,
        systems=systems,
        pairs=[],
        subset=[],
        warnings=[],
        findings=[
            *against_intervals(estimator, columns, takes_ranges=False),
            *statistic_rows.against_intervals(),
        ],
        estimates=[*of_means, *statistic_rows.estimates],
        statistics=options.statistics,
        baseline=baseline,
        metric=metric,
        paired=paired,
    )


def _correlated(samples: list[Floats]) -> bool:
    if not all(present(values).all() for values in samples):
        return False
    return departures.strong_correlation(FixedData(samples).centred) is not None


def _check_counts(counts: dict[str, int]) -> None:
    if short := [name for name, n in counts.items() if n < 2]:
        raise InputError(f"{listing(short)}: fewer than 2 replications, and a variance needs 2. Add more.")


def _screened(observed: dict[str, Floats], method: str, metric: str | None, options: _Options) -> Analysis:
    names = list(observed)
    sign = 1 if options.goal == "max" else -1
    if len(names) < 2:
        raise InputError(f"The data has {len(names)} system, but it takes at least 2 to compare.")
    _check_counts({name: len(values) for name, values in observed.items()})
    samples = FixedData([sign * values for values in observed.values()])
    with refusals():
        check_alpha(options.alpha, samples.k)
        found = METHODS[method].compare(samples, options.alpha)
    means = (sign * samples.means + 0.0).tolist()  # Adding 0 turns -0.0 into 0.0.
    sds = np.sqrt(samples.variances).tolist()
    intervals: list[tuple[float, float] | None] = [None] * samples.k
    if found.intervals is not None:
        intervals = [(low, high) for low, high in np.sort(sign * found.intervals + 0.0).tolist()]
    pairs = []
    for a, b, half_width in found.pairs:
        difference = means[a] - means[b]
        pairs.append(Pair(names[a], names[b], difference, (difference - half_width, difference + half_width)))
    return Analysis(
        method=method,
        goal=options.goal,
        alpha=options.alpha,
        systems=list(map(AnalyzedSystem, names, samples.n.tolist(), means, sds, intervals)),
        pairs=pairs,
        subset=[name for name, kept in zip(names, found.subset) if kept],
        warnings=[],
        findings=[replace(one, metric=metric) for one in against_screening(method, samples, names, sign)],
        metric=metric,
    )
