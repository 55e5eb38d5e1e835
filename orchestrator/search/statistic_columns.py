"""Which columns of a trial's output stand for statistics, and how each one's values are made."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from orchestrator.metrics import named_ratios
from procedures.core.machine import Refusal
from procedures.core.procedure import Procedure
from procedures.proposers import pseudo_values
from procedures.proposers.nearby import Nearby
from procedures.questions.anytime.limits import Limit
from procedures.statistics.named import NamedStatistic
from procedures.statistics.quantile import Quantile
from procedures.stats.tally import Floats


@dataclass(frozen=True)
class StatisticColumn:
    """One statistic, as the objective or under a limit."""

    place: int
    # A trial's values, which are NaN if its design seems to have no such statistic.
    values_of: Callable[[Nearby], Floats]
    sign: float  # 1 if more is better, or is further inside the limit, and otherwise -1
    outside: float | None  # a value that misses the limit


def columns_of_statistics(
    procedure: Procedure, metric: str | None, sign: float, statistics: Mapping[str, NamedStatistic]
) -> list[StatisticColumn]:
    """There are none if the search goes by means alone. `sign` is 1 if more of `metric` is better, and otherwise -1."""
    asked = procedure.requirements
    denominators = named_ratios(procedure, metric, statistics)

    def of_ratio(name: str, place: int) -> Callable[[Nearby], Floats]:
        below = 1 + len(asked.side_metrics) + denominators.index(name)
        return partial(pseudo_values.of_ratio, above=place, below=below)

    def of_limited(name: str, place: int, limit: Limit) -> Callable[[Nearby], Floats]:
        statistic = statistics[name]
        if not isinstance(statistic, Quantile):
            return of_ratio(name, place)
        aims = [edge + side * limit.slack for side, edge in limit.sides()]
        return partial(pseudo_values.of_quantile, column=place, p=statistic.p, aims=aims)

    columns = []
    if asked.compares and metric is not None and metric in statistics:
        _check_objective(metric, statistics[metric], sign)
        columns.append(StatisticColumn(0, of_ratio(metric, 0), sign, outside=None))
    for place, name in enumerate(asked.side_metrics, 1):
        objective = vars(procedure).get("objectives", {}).get(name)
        if name in statistics and objective is not None:
            _check_on_a_front(name, statistics[name], objective.sign)
            columns.append(StatisticColumn(place, of_ratio(name, place), objective.sign, outside=None))
        elif name in statistics:
            limit = vars(procedure)["subject_to"][name]
            side, edge = limit.sides()[0]
            outside = edge - side * limit.slack
            columns.append(StatisticColumn(place, of_limited(name, place, limit), side, outside))
    return columns


def _check_on_a_front(name: str, statistic: NamedStatistic, sign: float) -> None:
    if isinstance(statistic, Quantile):
        side = "at_least" if sign > 0 else "at_most"
        raise Refusal(
            f"The objective {name!r} is {statistic.words()}, and a search cannot find the best percentile reliably. "
            f"List the designs with grid. Or make {statistic.metric!r} the objective, and limit the percentile, as in "
            f"subject_to = {{{name!r}: {{{side!r}: ..., 'tolerance': ...}}}}."
        )


def _check_objective(name: str, statistic: NamedStatistic, sign: float) -> None:
    """A quantile keeps the kinks that a mean smooths away, and the explorer misses an optimum on a kink."""
    if isinstance(statistic, Quantile):
        side = "at_least" if sign > 0 else "at_most"
        raise Refusal(
            f"metric = {name!r} is {statistic.words()}, and a search cannot find the best percentile reliably. List "
            f"the designs with grid, in coarser steps if there are many. Or search with metric = {statistic.metric!r}, "
            f"and limit the percentile, as in subject_to = {{{name!r}: {{{side!r}: ..., 'tolerance': ...}}}}."
        )
