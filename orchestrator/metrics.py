"""A run's metrics: which one is compared, which column each has, and the means of the others."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures.core.fields import suggest
from procedures.core.procedure import Procedure
from procedures.core.requirements import Requirements
from procedures.questions.parameters import is_number
from procedures.statistics.named import NamedStatistic
from procedures.stats.tally import Floats, Ints
from workers.errors import InputError
from workers.messages import AREA, BARE, VALUE, Columns, Needed
from workers.models.output.columns import BadOutput, metrics_of, needed_keys
from workers.traces import CHECKSUM, is_checksum, without_checksums

IF_SOMETIMES_MISSING = "A metric that some replications lack must still be in their output, as NaN."


def needed_by(
    procedure: Procedure,
    metric: str | None,
    statistics: Mapping[str, NamedStatistic] | None,
    parameters: Sequence[Mapping[str, Any]] | None = None,
) -> Needed:
    """In place of each statistic is the metric that it is of, and the ratios' denominators follow the side metrics.

    Without the systems' `parameters`, any name that may be one is taken to be.
    """
    statistics = statistics or {}
    asked = procedure.requirements
    either = tuple(name for name in asked.may_be_parameters(metric) if name not in statistics)
    if parameters is not None:
        either = tuple(name for name in either if all(is_number(given.get(name)) for given in parameters))
    source_of = {name: statistic.metric for name, statistic in statistics.items()}
    sides = [source_of.get(name, name) for name in asked.side_metrics]
    denominators = [statistics[name].sources[1] for name in named_ratios(procedure, metric, statistics)]
    checked = [source_of.get(name, name) for name in asked.only_checked]
    return Needed(
        source_of.get(metric or "", metric),
        asked.compares or metric is not None,
        (*sides, *denominators, *checked),
        either,
        sources_by_name(statistics),
    )


def sources_by_name(statistics: Mapping[str, NamedStatistic]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    return tuple((name, statistic.sources) for name, statistic in statistics.items())


def named_ratios(
    procedure: Procedure, metric: str | None, statistics: Mapping[str, NamedStatistic] | None
) -> tuple[str, ...]:
    """Those that the run's `metric` or the procedure's settings name."""
    asked = procedure.requirements
    named = {metric, *asked.side_metrics, *asked.ranges}
    return tuple(name for name, one in (statistics or {}).items() if name in named and one.kind == "ratio")


@dataclass(frozen=True)
class ReportedNames:
    """Checks the names in `known` and `metrics` against the first output, so that a slip costs only that.

    Unlike the metrics that a procedure works on, these may be NaN, so the workers know nothing of them.
    """

    asked: Requirements
    statistics: tuple[str, ...]

    def check(self, columns: list[str]) -> None:
        numbers = [*(name or VALUE for name in without_checksums(columns)), *self.statistics]
        curves = [name.removesuffix(CHECKSUM) for name in columns if is_checksum(name)]
        _refuse_curves(self.asked.known, numbers, curves)
        _refuse_others("known", self.asked.known, numbers)
        _refuse_others("metrics", self.asked.reported or (), numbers + curves)


def _refuse_curves(names: Iterable[str], numbers: Container[str], curves: Container[str]) -> None:
    for name in names:
        if name in curves and name not in numbers:
            raise InputError(
                f"known names {name!r}, but that is a curve. Return a number beside it, such as its peak, and give "
                "the known value of that."
            )


def _refuse_others(setting: str, names: Iterable[str], present: list[str]) -> None:
    for name in names:
        if name in present:
            continue
        advice = f"{suggest(name, present)} {IF_SOMETIMES_MISSING}"
        if present == [VALUE]:
            advice = f"It is a single number, which is called {VALUE!r}."
        raise InputError(f"{setting} names {name!r}, but the output has no such metric. {advice}")


class Metrics:
    """A row has the first needed metric; then its area statistic, or the procedure's side metrics and any
    denominators; then every metric but the compared one. In a statistic's place is the metric that it is of."""

    # The pickles of release 0.1.0 lack these.
    compares = True
    sides: tuple[str, ...] = ()
    for_machine = 0
    checksums: tuple[str, ...] = ()  # the columns that stand for curves, which rows leave out
    may_be_parameters: tuple[str, ...] = ()
    statistics: tuple[tuple[str, tuple[str, ...]], ...] = ()
    reported_names: ReportedNames | None = None  # to check, until some output has been taken
    _as_parameters: frozenset[str] | None = None  # those of them that the first output lacked

    def __init__(self, k: int, needed: Needed, areas: bool, for_machine: int) -> None:
        """The first `for_machine` side metrics go to the machine. The others are only held to their ranges."""
        self.for_machine = for_machine
        self.may_be_parameters = needed.parameters
        self.statistics = needed.statistics
        self.compared = needed.metric
        self.compares = needed.compares
        self.sides = needed.others
        self.areas = areas
        self._k = k
        self._others: dict[str, tuple[Floats, Ints]] = {}  # each system's sum and count

    @property
    def _ahead(self) -> int:
        return 1 + self.areas + len(self.sides)

    @property
    def machine_width(self) -> int:
        """How many columns a machine takes, which are the first."""
        return 1 + self.areas + self.for_machine

    @property
    def width(self) -> int:
        return self._ahead + len(self._others)

    @property
    def places(self) -> dict[str, int]:
        """Of each metric that has been seen."""
        first = {} if self.compared is None else {self.compared: 0}
        return first | {name: place for place, name in enumerate(self._others, self._ahead)}

    def keys(self, columns: Columns) -> list[str]:
        """Those that are needed of these columns."""
        is_bare = BARE in columns
        was_bare = self.compared == BARE
        was_mapping = self.compared is None and bool(self._others)
        if (was_bare and not is_bare) or (was_mapping and is_bare):
            raise InputError(
                "Some output was a single number, and some a mapping. Give one or the other throughout; "
                "or set metric, which leaves a run folder's single numbers unused."
            )
        self._check_same_meaning(columns)
        if self.reported_names is not None:
            self.reported_names.check(metrics_of(columns))
        needed = Needed(self.compared, self.compares, self.sides, self.may_be_parameters, self.statistics)
        try:
            return needed_keys(metrics_of(columns), needed)
        except BadOutput as error:
            raise InputError(str(error)) from None

    def _check_same_meaning(self, columns: Columns) -> None:
        """A parameter is taken to be exact, so a name must not be one in some replications only."""
        if self._as_parameters is None:
            return
        if mixed := self._as_parameters.symmetric_difference(self.parameters_in_place_of(columns)):
            raise InputError(
                f"{min(mixed)!r} is a parameter, and some output has a metric of that name while some has not. Give "
                "the metric in every replication or in none, or rename it."
            )

    def parameters_in_place_of(self, columns: Columns) -> list[str]:
        return [name for name in self.may_be_parameters if name not in columns]

    def rows(self, columns: Columns, parameters: Columns) -> Floats:
        """`parameters` stand in for the needed metrics that the columns lack."""
        keys = self.keys(columns)
        self.reported_names = None
        self._as_parameters = frozenset(parameters)
        sides_given = [name for name in self.sides if name not in parameters]
        if len(keys) > len(sides_given):
            self.compared = keys[0]
        for name in metrics_of(columns):
            if name == self.compared or name in self._others or name in self.checksums:
                continue
            if is_checksum(name):
                self.checksums += (name,)
            else:
                self._others[name] = np.zeros(self._k), np.zeros(self._k, np.int64)
        key_of = dict(zip(sides_given, keys[len(keys) - len(sides_given) :]))
        beside = [AREA + keys[0]] if self.areas else [key_of.get(name, name) for name in self.sides]
        first = self.compared if self.compared in parameters else next(iter(keys), None)
        columns = columns | parameters
        rows = np.empty((len(next(iter(columns.values()))), self.width))
        rows[:, 0] = 0 if first is None else columns[first]
        for place, name in enumerate([*beside, *self._others], 1):
            rows[:, place] = columns.get(name, np.nan)
        return rows

    def beside(self, rows: Floats) -> Floats | None:
        """What a machine takes beside the compared values."""
        if self.areas:
            return rows[:, 1]
        return rows[:, 1 : 1 + self.for_machine] if self.for_machine else None

    def add(self, systems: Ints, counts: Ints, rows: Floats) -> None:
        """Count rows that the procedure has used. A metric that is NaN in one is skipped there."""
        owners = systems.repeat(counts) if self._others else systems
        for place, (sums, seen) in enumerate(self._others.values(), self._ahead):
            present = ~np.isnan(rows[:, place])
            owner = owners[present]
            with np.errstate(invalid="ignore", over="ignore"):
                np.add.at(sums, owner, rows[present, place])  # in order, so grouping cannot change a bit
            np.add.at(seen, owner, 1)

    def means(self) -> dict[str, Floats]:
        """By name, in alphabetical order. NaN where a system never gave the metric."""
        means = {}
        for name, (sums, seen) in sorted(self._others.items()):
            means[name] = np.where(seen > 0, sums, np.nan) / np.maximum(seen, 1)
        return means

    def counts(self) -> dict[str, Ints]:
        return {name: seen for name, (_, seen) in self._others.items()}
