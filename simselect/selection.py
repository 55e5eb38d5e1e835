"""Ask and tell, for a pipeline that runs the replications itself."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from orchestrator.contest import Contest
from procedures.machine import Problem
from procedures.procedure import Procedure
from procedures.settings import suggest
from simselect.data.names import distinct
from simselect.data.observations import columns_of, refuse_unusable
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.options import Options, plain_errors
from workers.errors import InputError, whole
from workers.messages import AREA, Columns


@dataclass(frozen=True, slots=True)
class Request:
    """Replications `start` to `stop` - 1 of the system with this name."""

    system: str
    start: int
    stop: int


class Selection:
    """A procedure that asks for replications and is told their values. It can be pickled at any point.

    `crn` says that replication j of every system shares its random numbers. `seed` only breaks ties.
    """

    def __init__(
        self,
        procedure: Procedure,
        names: Iterable[str],
        *,
        goal: str,
        crn: bool = False,
        metric: str | None = None,
        seed: int = 0,
    ) -> None:
        with plain_errors():
            options = Options(goal=goal, crn=crn, metric=metric, seed=seed)
        listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [None]
        if not all(isinstance(name, str) for name in listed):
            raise InputError(f"names = {names!r:.100}, but it must be a list of texts, such as ['a', 'b'].")
        problem = Problem(distinct([str(name) for name in listed]), options.crn, options.seed or 0)
        self._contest = Contest(procedure, problem, goal, metric, limit=None)
        self._numbers = {name: number for number, name in enumerate(problem.names)}
        self._told = 0

    @property
    def done(self) -> bool:
        """Whether a system has been selected."""
        return self._contest.done

    def ask(self) -> list[Request]:
        """What the procedure needs next and has not been told. Asking changes nothing."""
        return [Request(self._contest.name(i), start, stop) for i, start, stop in self._contest.missing()]

    def tell(self, system: str, start: int, values: ArrayLike | Mapping[str, Sequence[float]]) -> None:
        """Give a system's replications from `start` on: numbers, or a mapping of metric to numbers.

        They must be finite, and may come in any order: early, late or twice. Those never needed are ignored.
        """
        if not isinstance(system, str) or system not in self._numbers:
            raise InputError(
                f"system = {system!r}, but none has that name. {suggest(str(system), self._numbers)}"
            )
        start = whole("start", start, 0)
        columns = self._columns(system, start, values)
        if count := len(next(iter(columns.values()))):
            self._told += count
            self._contest.tell([(self._numbers[system], start, count)], columns)
            self._contest.advance()

    def result(self) -> Result:
        """The result, or while not `done`, the standing so far with the status `stopped`."""
        return result_of(self._contest, None, Cost(simulated=self._told))

    def _columns(self, system: str, start: int, values: Any) -> Columns:
        columns = columns_of(system, values)
        metrics = self._contest.metrics
        if metrics.areas and "area" not in columns:
            raise InputError(
                "values has no 'area', but this estimator needs each batch's area statistic there."
            )
        areas = columns.pop("area") if metrics.areas else None
        key = metrics.key(columns)
        if areas is not None:
            columns[AREA + key] = areas
        for needed in {key, AREA + key} & set(columns):
            refuse_unusable(system, start, columns[needed])
        return columns
