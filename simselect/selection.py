"""Ask and tell, for a pipeline that runs the replications itself."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from orchestrator.contest import Contest
from procedures.core.fields import suggest
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.core.verdict import Verdict
from simselect.data.names import distinct
from simselect.data.observations import columns_of, refuse_unusable
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.options import Options, plain_errors
from simselect.run.parameters_json import all_described
from simselect.systems import read_systems
from workers.errors import InputError, whole
from workers.messages import AREA, Columns, Segment


@dataclass(frozen=True, slots=True)
class Request:
    """Replications `start` to `stop` - 1 of the system with this name."""

    system: str
    start: int
    stop: int


class Selection:
    """A procedure that asks for replications and is told their values. It can be pickled at any point.

    `names` may also be systems with their parameters, as `select` takes them. `crn` says that replication j of
    every system shares its random numbers. `seed` only breaks ties.
    """

    _log: list[tuple[Segment, Columns]] | None = None  # all that it was told; release 0.1.0 kept none
    _concluded: Verdict | None = None  # before it was pickled, by a sampling rule that may have changed since

    def __init__(
        self,
        procedure: Procedure,
        names: Iterable[str] | Mapping[str, Mapping[str, Any]] | Iterable[Mapping[str, Any]],
        *,
        goal: str | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int = 0,
    ) -> None:
        with plain_errors():
            options = Options(goal=goal, crn=crn, metric=metric, seed=seed)
        listed, parameters = _systems(names)
        self._start(
            procedure, Problem(listed, options.crn, options.seed or 0, parameters=parameters), goal, metric
        )

    def _start(self, procedure: Procedure, problem: Problem, goal: str | None, metric: str | None) -> None:
        self._contest = Contest(procedure, problem, goal, metric)
        self._numbers = {name: number for number, name in enumerate(problem.names)}
        self._told, self._log = 0, []

    @property
    def done(self) -> bool:
        """Whether it has its answer."""
        return self._contest.done or (self._concluded is not None and self._concluded.status != "stopped")

    def ask(self) -> list[Request]:
        """What the procedure needs next and has not been told. Asking changes nothing."""
        self._contest.check_refusal()
        missing = () if self.done else self._contest.missing()
        return [Request(self._contest.name(i), start, stop) for i, start, stop in missing]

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
        count = len(next(iter(columns.values())))
        self._told += count
        if count and not self.done:
            segment, self._concluded = (self._numbers[system], start, count), None
            if self._log is not None:
                self._log.append((segment, columns))
            self._contest.tell([segment], columns)
            self._contest.advance()
            self._contest.check_refusal()

    def result(self) -> Result:
        """The result, or while not `done`, the standing so far with the status `stopped`."""
        contest = self._contest
        if self._concluded is not None:
            contest = Contest(
                contest.procedure, contest.problem, contest.goal, contest.needed.metric, self._concluded
            )
            self._retell(contest)
        return result_of(contest, contest.verdict(), Cost(simulated=self._told))

    def _retell(self, contest: Contest) -> None:
        for segment, columns in self._log or ():
            contest.tell([segment], columns)
        with contextlib.suppress(InputError):  # A stage that is too large is refused when it is asked for.
            contest.advance()

    def __getstate__(self) -> dict[str, Any]:
        """Its settings and what it was told, in plain values, so that no machine's insides are a stored format."""
        if self._log is None:
            return vars(self)
        contest, problem = self._contest, self._contest.problem
        verdict = None if contest.procedure.fixed_rule else self._concluded or contest.verdict()
        return {
            "procedure": contest.procedure,
            "problem": {key: getattr(problem, key) for key in ("names", "crn", "seed", "parameters")},
            "goal": contest.goal,
            "metric": contest.needed.metric,
            "told": self._told,
            "log": self._log,
            "verdict": verdict and vars(verdict),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "log" not in state:
            vars(self).update(state)
            return
        self._start(state["procedure"], Problem(**state["problem"]), state["goal"], state["metric"])
        self._told, self._log = state["told"], list(state["log"])
        self._concluded = state["verdict"] and Verdict(**state["verdict"])
        self._retell(self._contest)

    def _columns(self, system: str, start: int, values: Any) -> Columns:
        columns = columns_of(system, values)
        metrics = self._contest.metrics
        if metrics.areas and "area" not in columns:
            raise InputError(
                "values has no 'area', but this estimator needs each batch's area statistic there."
            )
        areas = columns.pop("area") if metrics.areas else None
        keys = metrics.keys(columns)
        if areas is not None:
            keys.append(AREA + keys[0])
            columns[keys[-1]] = areas
        for key in keys:
            refuse_unusable(system, start, columns[key])
        return columns


def _systems(given: Any) -> tuple[list[str], list[dict[str, Any]] | None]:
    """Their names, and their parameters if those are given."""
    is_path = isinstance(given, os.PathLike) or (isinstance(given, str) and os.path.isfile(given))
    listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [None]
    described = given.values() if isinstance(given, Mapping) else listed
    if is_path or all(isinstance(item, Mapping) for item in described):
        systems = read_systems(given if is_path or isinstance(given, Mapping) else listed)
        return systems.names, list(all_described(systems.parameters))
    if not all(isinstance(name, str) for name in listed):
        raise InputError(
            f"names = {given!r:.100}, but it must be a list of texts, such as ['a', 'b'], or systems with their "
            "parameters."
        )
    return distinct([str(name) for name in listed]), None
