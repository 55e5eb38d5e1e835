"""Ask and tell, for a pipeline that runs the replications itself."""

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from numpy.typing import ArrayLike

from orchestrator.contest import Contest
from procedures.core.fields import suggest
from procedures.core.float_noise import place_of
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.core.verdict import Verdict
from simselect.data.names import distinct
from simselect.data.observations import columns_of, refuse_unusable
from simselect.designs.parameters_json import all_described
from simselect.designs.space import Space
from simselect.designs.systems import read_systems
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.options import Options, plain_errors
from workers.errors import InputError, whole
from workers.messages import AREA, Columns, Segment


@dataclass(frozen=True, slots=True)
class Request:
    """Replications that a `Selection` asks for.

    Attributes:
        system: The system's name.
        start: The first replication wanted, counting from 0.
        stop: One past the last.

    Example:
        selection = simselect.Selection(simselect.Best(delta=0.5), ["old", "new"], goal="max")
        for request in selection.ask():
            print(request.system, range(request.start, request.stop))
    """

    system: str
    start: int
    stop: int


class Selection:
    """A procedure that asks for replications and is told their values. It can be pickled at any point.

    Args:
        procedure: For example `Best(delta=1.0)`.
        names: The systems' names, or systems with their parameters, as `select` takes them.
        goal: "min" or "max". `Cheapest`, `Pareto` and `Compare` need none.
        crn: Whether replication j of every system shares its random numbers.
        metric: The key to compare when it is told mappings.
        seed: It only breaks ties.

    Example:
        import numpy as np

        rng = np.random.default_rng(1)
        means = {"old": 0, "new": 1}
        selection = simselect.Selection(simselect.Best(delta=0.5), list(means), goal="max")
        while not selection.done:
            for request in selection.ask():
                values = rng.normal(means[request.system], 1, request.stop - request.start)
                selection.tell(request.system, request.start, values)
        print(selection.result())
    """

    _log: list[tuple[Segment, Columns]] | None = None  # all that it was told; release 0.1.0 kept none
    _concluded: Verdict | None = None  # before it was pickled, by a sampling rule that may have changed since

    def __init__(
        self,
        procedure: Procedure,
        names: Iterable[str] | Mapping[str, Mapping[str, Any]] | Iterable[Mapping[str, Any]],
        *,
        goal: Literal["min", "max"] | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int = 0,
    ) -> None:
        with plain_errors():
            options = Options(goal=goal, crn=crn, metric=metric, seed=seed)
        listed, parameters = _systems(names)
        problem = Problem(listed, options.crn, options.seed or 0, parameters=parameters)
        self._start(procedure, problem, goal, metric)

    def _start(self, procedure: Procedure, problem: Problem, goal: str | None, metric: str | None) -> None:
        self._contest = Contest(procedure, problem, goal, metric)
        self._numbers = {name: number for number, name in enumerate(problem.names)}
        self._told = 0
        self._log = []

    @property
    def done(self) -> bool:
        """Whether it has its answer."""
        if self._concluded is not None and self._concluded.status != "stopped":
            return True
        return self._contest.done

    def ask(self) -> list[Request]:
        """What the procedure needs next and has not been told. Asking changes nothing."""
        self._contest.check_refusal()
        if self.done:
            return []
        return [Request(self._contest.name(i), start, stop) for i, start, stop in self._contest.missing()]

    def tell(self, system: str, start: int, values: ArrayLike | Mapping[str, Sequence[float]]) -> None:
        """Give some replications, in any order: early, late or twice. Those never needed are ignored.

        Args:
            system: The system's name.
            start: The number of the first of these replications, from 0.
            values: Finite numbers, or a mapping of each metric to such numbers.
        """
        number = self._number_of(system)
        start = whole("start", start, 0)
        columns = self._columns(system, start, values)
        count = len(next(iter(columns.values())))
        self._told += count
        if count and not self.done:
            segment = (number, start, count)
            self._concluded = None
            if self._log is not None:
                self._log.append((segment, columns))
            self._contest.tell([segment], columns)
            self._contest.advance()
            self._contest.check_refusal()

    def _number_of(self, system: str) -> int:
        if isinstance(system, str):
            if system in self._numbers:
                return self._numbers[system]
            if (place := place_of(system, self._contest.problem.names)) is not None:
                return place
        raise InputError(
            f"system = {system!r}, but none has that name. {suggest(str(system), self._numbers)}"
        )

    def result(self) -> Result:
        """The result, or while not `done`, the standing so far with the status `stopped`."""
        contest = self._contest
        if self._concluded is not None:
            contest = Contest(
                contest.procedure,
                contest.problem,
                contest.goal,
                contest.intake.needed.metric,
                self._concluded,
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
        contest = self._contest
        problem = contest.problem
        verdict = None
        if not contest.procedure.fixed_rule:
            verdict = (self._concluded or contest.verdict()).stored()
        return {
            "procedure": contest.procedure,
            "problem": {
                "names": problem.names,
                "crn": problem.crn,
                "seed": problem.seed,
                "parameters": problem.parameters,
            },
            "goal": contest.goal,
            "metric": contest.intake.needed.metric,
            "told": self._told,
            "log": self._log,
            "verdict": verdict,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "log" not in state:
            vars(self).update(state)
            return
        self._start(state["procedure"], Problem(**state["problem"]), state["goal"], state["metric"])
        self._told = state["told"]
        self._log = list(state["log"])
        if state["verdict"] is not None:
            self._concluded = Verdict.from_stored(state["verdict"])
        self._retell(self._contest)

    def _columns(self, system: str, start: int, values: Any) -> Columns:
        columns = columns_of(system, values)
        metrics = self._contest.intake.metrics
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
    if isinstance(given, os.PathLike | Space) or (isinstance(given, str) and os.path.isfile(given)):
        return _with_parameters(given)
    listed: list[Any] = [None]
    if isinstance(given, Iterable) and not isinstance(given, str):
        listed = list(given)
    if isinstance(given, Mapping):
        if all(isinstance(item, Mapping) for item in given.values()):
            return _with_parameters(given)
    elif all(isinstance(item, Mapping) for item in listed):
        return _with_parameters(listed)
    if not all(isinstance(name, str) for name in listed):
        raise InputError(
            f"names = {given!r:.100}, but it must be a list of texts, such as ['a', 'b'], or systems with their "
            "parameters."
        )
    return distinct([str(name) for name in listed]), None


def _with_parameters(given: Any) -> tuple[list[str], list[dict[str, Any]]]:
    systems = read_systems(given)
    return systems.names, list(all_described(systems.parameters))
