"""Ask and tell, for a pipeline that runs the replications itself."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from numpy.typing import ArrayLike

from orchestrator.contest import Contest
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.statistics.quantile import Quantile
from procedures.statistics.ratio import Ratio
from simselect.designs.parameters_json import all_described
from simselect.designs.space import Space
from simselect.pipeline.listed import Listed
from simselect.pipeline.originals import Originals, read_listed
from simselect.pipeline.request import Request
from simselect.pipeline.searched import Searched, SearchSettings
from simselect.pipeline.uncertain_pickles import stored_uncertain, uncertain_in
from simselect.records import Cost
from simselect.result import Result
from simselect.run.inputs import check_procedure, check_search_options, systems_of_space
from simselect.run.options import Options, plain_errors
from simselect.search.exploration import check_named_parameters
from simselect.search.initial import designs_in
from simselect.uncertain.setting import read_uncertain, refuse_parameters
from workers.errors import whole
from workers.models.uncertain.drawing import Uncertain


class Selection:
    """A procedure that asks for replications and is told their values. It can be pickled at any point.

    With the values that `replicate` gives, it ends with the answer that `select` gives for the same seed.

    Args:
        procedure: For example `Best(delta=1.0)`.
        names: The systems' names; or systems with their parameters, or a `space`, as `select` takes them.
        goal: "min" or "max". `Cheapest`, `Pareto` and `Compare` need none.
        crn: Whether replication j of every system shares its random numbers.
        metric: The key to compare when it is told mappings.
        seed: It fixes the streams that `replicate` uses, and a search's trials, and it breaks ties.
        explore: For a space, the most replications to spend on exploring.
        statistics: Names for percentiles and ratios, as `select` takes them.
        uncertain: Parameters that `replicate` draws afresh for every replication, as `select` takes them.
        initial: For a space, designs to begin from, as `select` takes them.
        skip_failures: While it explores, a value that is not finite says that the design fails, and it is passed over.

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

    _search: Searched | None = None  # unless its systems are listed
    _listed: Listed | None = None  # unless it is exploring

    def __init__(
        self,
        procedure: Procedure,
        names: Iterable[str]
        | Mapping[str, Mapping[str, Any]]
        | Iterable[Mapping[str, Any]]
        | os.PathLike[str]
        | Space,
        *,
        goal: Literal["min", "max"] | None = None,
        crn: bool = False,
        metric: str | None = None,
        seed: int = 0,
        explore: int | None = None,
        statistics: Mapping[str, Quantile | Ratio] | None = None,
        uncertain: Mapping[str, Any] | str | os.PathLike[str] | None = None,
        initial: Iterable[Mapping[str, Any]] | Mapping[str, Any] | None = None,
        skip_failures: bool = False,
    ) -> None:
        with plain_errors():
            options = Options(
                goal=goal,
                crn=crn,
                metric=metric,
                seed=seed,
                explore=explore,
                statistics=statistics,
                initial=initial,
                skip_failures=skip_failures,
            )
        check_procedure(procedure)
        check_search_options(options, names)
        self._told = 0
        self._uncertain = drawn = read_uncertain(uncertain)
        if not isinstance(names, Space):
            self._listed = _listed(procedure, *read_listed(names), options, drawn)
            return
        systems = systems_of_space(names, procedure, options)
        if systems.space is None:
            self._listed = _listed(procedure, systems.names, Originals.of(systems.parameters), options, drawn)
            return
        check_named_parameters(names, procedure)
        refuse_parameters(drawn, systems.names, systems.parameters)
        settings = SearchSettings(
            procedure,
            goal,
            options.crn,
            metric,
            options.seed or 0,
            options.explore,
            dict(names.constants),
            options.statistics,
            drawn,
            designs_in(names, options.initial),
            options.skip_failures,
        )
        settings.contest(systems)  # It refuses what it would refuse of the finalists.
        self._search = Searched.of(settings, names, stored=[], failures={})

    @property
    def _part(self) -> Listed | Searched:
        part = self._listed or self._search
        assert part is not None
        return part

    @property
    def done(self) -> bool:
        """Whether it has its answer."""
        return self._part.done

    def ask(self, at_least: int = 0) -> list[Request]:
        """What the procedure needs next and has not been told. Asking changes nothing.

        Args:
            at_least: Add the replications that will most likely be needed next, until there are so many in all, or no
                more could be needed. The answer does not depend on it. It adds none while a search explores.
        """
        at_least = whole("at_least", at_least, 0)
        part = self._part
        return part.ask(at_least) if isinstance(part, Listed) else part.ask()

    def tell(self, system: str, start: int, values: ArrayLike | Mapping[str, Any]) -> None:
        """Give some replications, in any order: early, late or twice. Those never needed are ignored.

        Args:
            system: The request's `system`.
            start: The number of the first of these replications, from 0.
            values: Finite numbers, or a mapping of each metric to such numbers, or what `replicate` gave. A
                curve is a list with a `Curve` for each replication, or one `Curve` with a row for each.
        """
        start = whole("start", start, 0)
        search = self._search
        is_trial = search is not None and search.trial_named(system) is not None
        part = search if search is not None and is_trial else self._part
        self._told += part.tell(system, start, values)
        self._confirm_if_explored()

    def _confirm_if_explored(self) -> None:
        search = self._search
        if self._listed is None and search is not None and search.explored is not None:
            finalists = search.explored.systems(search.settings.constants)
            originals = Originals.of(finalists.parameters)
            self._listed = Listed(
                search.settings.contest(finalists, search.explored.incumbent), originals, self._uncertain
            )

    def result(self) -> Result:
        """The result, or while not `done`, the standing so far with the status `stopped`."""
        cost = Cost(simulated=self._told)
        part = self._part
        if isinstance(part, Searched):
            return part.result(cost)
        return part.result(cost, None if self._search is None else self._search.explored)

    def __getstate__(self) -> dict[str, Any]:
        """Its settings and what it was told, in plain values."""
        state: dict[str, Any] = {"told": self._told} | stored_uncertain(self._uncertain)
        if self._listed is not None:
            state |= self._listed.stored()
        if self._search is not None:
            state["search"] = self._search.stored()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._told = state["told"] if "told" in state else state["_told"]  # as release 0.1.0 named it
        self._uncertain = uncertain_in(state)
        if "log" in state or "_contest" in state:
            self._listed = Listed.from_stored(state, self._uncertain)
        if "search" in state:
            self._search = Searched.from_stored(state["search"], self._uncertain)
        self._confirm_if_explored()


def _listed(
    procedure: Procedure,
    names: list[str],
    originals: Originals,
    options: Options,
    uncertain: Uncertain | None,
) -> Listed:
    """The contest has only descriptions of the parameters, which can always be pickled."""
    refuse_parameters(uncertain, names, originals.parameters)
    described = None if originals.parameters is None else list(all_described(originals.parameters))
    problem = Problem(
        names, options.crn, options.seed or 0, parameters=described, statistics=options.statistics
    )
    return Listed(Contest(procedure, problem, options.goal, options.metric), originals, uncertain)
