"""The table of a selection: a row for each system, with how far it is from the leader, and why it is out."""

import heapq
import math
from collections.abc import Sequence

from procedures.questions.anytime.limits import Limit
from procedures.questions.cheapest import Cheapest
from procedures.questions.pareto import ON_THE_FRONT
from simselect.records import AnalysisRecord, AnalyzedSystem, Estimate, ResultRecord, SystemResult
from simselect.views.sheet import TextTable, formatter, interval_formatter, signed
from workers.messages import VALUE

LONG_NAME = 30  # characters, beyond which the parameters get a column each

ZERO_END = (
    "An interval in 'vs best other' always reaches 0, and that does not mean 'no difference'. One that ends at 0 shows "
    "the system to be the best, or not the best; only one that goes past 0 on both sides leaves that open."
)


def limits_of(result: ResultRecord) -> dict[str, Limit]:
    return getattr(result.procedure, "subject_to", None) or {}


def mean_of(
    record: ResultRecord | AnalysisRecord, system: SystemResult | AnalyzedSystem, metric: str
) -> float | None:
    others = system.metrics if isinstance(system, SystemResult) else {}
    return others.get(metric, system.mean if metric == (record.metric or VALUE) else None)


def shortfalls(result: ResultRecord, system: SystemResult) -> dict[str, float]:
    """How far its means are outside each limit; below 0 if they are inside."""
    means = {metric: mean_of(result, system, metric) for metric in limits_of(result)}
    return {
        metric: limits_of(result)[metric].shortfall(mean)
        for metric, mean in means.items()
        if mean is not None
    }


def compared(result: ResultRecord) -> dict[str, Estimate]:
    """Each system's estimate of the metric that the goal is for."""
    if all(system.mean is None for system in result.systems):
        return {}
    return {row.system: row for row in result.estimates if row.metric == (result.metric or VALUE)}


def leaders(result: ResultRecord, count: int) -> list[SystemResult]:
    """The answer, the standard, those in contention, then the rest: by nearness to the limits, then by merit."""
    sign, limits = 1 if result.goal == "min" else -1, limits_of(result)
    first = [*result.chosen, result.leader, result.procedure.reference]
    places = {name: place for place, name in reversed(list(enumerate(first)))}
    survivors, estimates = set(result.survivors), compared(result)

    def rank(system: SystemResult) -> tuple[float, ...]:
        short = (
            [gap / limits[metric].tolerance for metric, gap in shortfalls(result, system).items()]
            if limits
            else []
        )
        nearness = max(short, default=0) if result.status == "infeasible" else max([*short, 0])
        difference = estimates[system.name].difference if system.name in estimates else None
        standing = (math.inf if difference is None else sign * difference, sign * (system.mean or 0))
        return (
            places.get(system.name, len(first)),
            system.outcome != ON_THE_FRONT,
            not system.n,
            system.name not in survivors,
            nearness,
            *standing,
        )

    return heapq.nsmallest(count, result.systems, key=rank)


def systems_table(result: ResultRecord, systems: list[SystemResult]) -> TextTable:
    procedure, estimates = result.procedure, compared(result)
    names, words = _names(result, systems), outcomes(result, systems)
    if "#" in names:
        words = [by_row(outcome, systems) for outcome in words]
    columns = list(names.items())
    if isinstance(procedure, Cheapest):
        columns.append(("cost", _costs(procedure, result, systems)))
    shown = figures(systems, all_means(result), result.goal) | _own_figures(systems)
    columns += [
        (key, cells) for key, cells in shown.items() if key == "n" or (key != "system" and any(cells))
    ]
    if any(apart := differences([estimates.get(system.name) for system in systems])):
        columns.append((f"vs {base_of(result)}", apart))
    for metric in procedure.side_metrics:
        if not estimates or metric != (result.metric or VALUE):
            means = [mean_of(result, system, metric) for system in systems]
            columns.append((metric, list(map(formatter(means), means))))
    header, cells = zip(*columns, ("outcome", words))
    return TextTable(list(header), [list(row) for row in zip(*cells)], (0, len(columns)))


def all_means(record: ResultRecord | AnalysisRecord) -> list[float | None]:
    """With that of a known standard."""
    means = [system.mean for system in record.systems]
    if isinstance(record, ResultRecord) and record.procedure.knows_standard:
        means.append(dict(record.procedure)["standard_mean"])
    return means


def merit(row: Estimate, goal: str | None) -> tuple[bool, float]:
    """The least is best: by the difference, or failing that by the mean."""
    value = (row.mean or 0) if row.difference is None else row.difference
    return row.difference is None, value if goal == "min" else -value


def base_of(result: ResultRecord) -> str:
    return "standard" if result.procedure.reference or result.procedure.knows_standard else "leader"


def _names(result: ResultRecord, systems: list[SystemResult]) -> dict[str, list[str]]:
    """A long name that only lists the parameters gives way to a column for each that varies."""
    keys = list(dict.fromkeys(key for system in systems for key in system.parameters))
    cells = {key: [str(system.parameters.get(key, "")) for system in systems] for key in keys}
    varied = {key: column for key, column in cells.items() if len(set(column)) > 1}
    is_listing = all(f"{key}=" in system.name for system in systems for key in varied)
    tells_apart = len(set(zip(*varied.values()))) == len(systems)
    if is_listing and tells_apart and max(len(system.name) for system in systems) > LONG_NAME:
        return {"#": [str(row) for row in range(1, len(systems) + 1)]} | varied
    hidden = (
        {} if is_listing else {key: cells[key] for key in result.procedure.known_parameters if key in cells}
    )
    return {"system": [system.name for system in systems]} | hidden


def by_row(outcome: str, systems: Sequence[SystemResult | AnalyzedSystem]) -> str:
    for row, system in enumerate(systems, 1):
        if outcome.endswith(f" {system.name}"):
            return f"{outcome.removesuffix(system.name)}#{row}"
    return outcome


def _costs(procedure: Cheapest, result: ResultRecord, systems: list[SystemResult]) -> list[str]:
    places = {system.name: place for place, system in enumerate(result.systems)}
    return [f"{procedure.cost_of(places[system.name], system.parameters):.12g}" for system in systems]


def differences(rows: Sequence[Estimate | None]) -> list[str]:
    number = interval_formatter((row.difference_low, row.difference_high) for row in rows if row)

    def cell(row: Estimate) -> str:
        interval = f" ({number(row.difference_low)} to {number(row.difference_high)})"
        return signed(number(row.difference)) + interval * (row.difference_low is not None)

    return ["" if row is None else cell(row) for row in rows]


def outcomes(result: ResultRecord, systems: list[SystemResult]) -> list[str]:
    survivors = set(result.survivors)
    return [_outcome(result, system, survivors) for system in systems]


def _outcome(result: ResultRecord, system: SystemResult, survivors: set[str]) -> str:
    words = system.outcome or ("in contention" if system.name in survivors else "")
    if system.name == result.selected:
        words = "selected"
    elif system.eliminated_by is not None:
        words = f"dropped against {system.eliminated_by}"
    elif system.needs and result.status != "selected" and not system.outcome.startswith("needs"):
        words = ", ".join(filter(None, [system.outcome, f"needs {system.needs:,} more"]))
    role = "baseline" if result.procedure.reads_all_metrics else "standard"
    return f"({role}) {words}".strip() if system.name == result.procedure.reference else words


def _own_figures(systems: list[SystemResult]) -> dict[str, list[str]]:
    columns = {"wins": ["" if system.wins is None else f"{system.wins:,}" for system in systems]}
    for field in ("weighted_mean", "variance_estimate"):
        values = [getattr(system, field) for system in systems]
        columns[field.replace("_", " ")] = list(map(formatter(values), values))
    return columns


def figures(
    systems: Sequence[SystemResult | AnalyzedSystem], means: list[float | None], goal: str | None
) -> dict[str, list[str]]:
    """The columns that a result and an analysis share. `means` are those of all the systems, shown or not."""
    mean, sd = formatter(system.mean for system in systems), formatter([max(s.sd or 0 for s in systems)])
    columns = {
        "system": [system.name for system in systems],
        "n": [f"{system.n:,}" for system in systems],
        "mean": [mean(system.mean) for system in systems],
        "sd": [sd(system.sd) for system in systems],
    }
    if systems[0].interval is not None:
        columns["vs best other"] = [
            f"{signed(mean(lead))} ({' to '.join(map(mean, system.interval or ()))})"
            for lead, system in zip(leads(systems, means, goal), systems)
        ]
    return columns


def leads(
    systems: Sequence[SystemResult | AnalyzedSystem], means: list[float | None], goal: str | None
) -> list[float]:
    """Each one's mean less the best of the other `means`."""
    first, second = (heapq.nlargest if goal == "max" else heapq.nsmallest)(2, [one or 0.0 for one in means])
    return [(system.mean or 0) - (second if system.mean == first else first) for system in systems]
