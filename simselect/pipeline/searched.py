"""A `Selection`'s exploring of a space, up to its finalists."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from orchestrator.contest import Contest
from orchestrator.search.rounds import Failures, Rounds, TrialFailure
from orchestrator.search.trials import Design, Proposal
from procedures.core.lattice import Axis
from procedures.core.machine import Problem
from procedures.core.procedure import Procedure
from procedures.statistics.named import NamedStatistic
from procedures.statistics.setting import statistics_from, stored_statistics
from simselect.designs.space import Space
from simselect.designs.systems import Systems
from simselect.pipeline.instructions import shared_instructions
from simselect.pipeline.packing import Lost, Packed
from simselect.pipeline.request import Request
from simselect.pipeline.told import Log, checked, up_to_failure
from simselect.records import Cost
from simselect.result import Result
from simselect.run.contest_result import result_of
from simselect.run.input_summary import with_inputs
from simselect.search.asked import Asked
from simselect.search.exploration import Exploration
from simselect.search.stored import repeated_rounds
from simselect.search.summary import Explored, Outline
from workers.errors import InputError, ModelError
from workers.messages import Columns, Segment
from workers.models.uncertain.drawing import Uncertain

# A design's name begins with its first axis and "=", so no finalist is named as a trial is.
TRIAL_NAME = re.compile(r"trial (\d{1,9}): ")


@dataclass(frozen=True)
class SearchSettings:
    """All that a search is asked, beside its axes and its `where`."""

    procedure: Procedure
    goal: str | None
    crn: bool
    metric: str | None
    seed: int
    explore: int | None
    constants: Mapping[str, Any]
    statistics: Mapping[str, NamedStatistic]
    uncertain: Uncertain | None
    initial: list[Design] = field(default_factory=list)
    skip_failures: bool = False

    def contest(self, finalists: Systems, incumbent: int | None = None) -> Contest:
        problem = Problem(
            finalists.names,
            self.crn,
            self.seed,
            parameters=finalists.parameters,
            is_shortlist=True,
            statistics=self.statistics,
            incumbent=incumbent,
        )
        return Contest(self.procedure, problem, self.goal, self.metric)


class Searched:
    """Turns the open `Rounds` into requests, and passes on what is told, until it has `explored`.

    It is stored as a run folder stores a search: its proposals, its output, and in the end its finalists. So a release
    with another explorer goes on from the same trials. Once it has finalists it needs neither space nor explorer.
    """

    def __init__(
        self, settings: SearchSettings, rounds: Rounds, under_way: tuple[Space, Exploration] | None
    ) -> None:
        self.settings = settings
        self.explored: Explored | None = None
        self._rounds = rounds
        self._under_way = under_way
        self._log: Log = []
        self._error: ModelError | None = None  # if too few designs ran

    @staticmethod
    def of(settings: SearchSettings, space: Space, stored: list[Proposal], failures: Failures) -> "Searched":
        """It begins with the `stored` proposals and `failures`."""
        asked = Asked(
            settings.procedure,
            settings.goal,
            settings.metric,
            settings.statistics,
            settings.seed,
            settings.explore,
            initial=settings.initial,
            skip_failures=settings.skip_failures,
        )
        exploration = Exploration(asked, space)
        return Searched(
            settings, exploration.rounds(stored, settings.crn, set(), failures), (space, exploration)
        )

    @property
    def done(self) -> bool:
        """Whether it has its finalists, or a fault of the model has ended it."""
        return self._rounds.done

    def _check_fault(self) -> None:
        if (fault := self._rounds.intake.fault) is not None:
            raise fault.error
        if self._error is not None:
            raise self._error

    def ask(self) -> list[Request]:
        self._check_fault()
        rounds = self._rounds
        shared = shared_instructions(self.settings.procedure, rounds.intake, self.settings.uncertain)
        requests = []
        for trial in rounds.plan().systems.tolist():
            count = rounds.target.item(trial)
            for start, stop in rounds.intake.ordering.missing(trial, count):
                instructions = shared.copy()
                instructions["certain"] = count
                instructions["stream"] = rounds.trials.streams[trial]
                if self.settings.skip_failures:
                    instructions["skips_failures"] = True
                parameters = dict(rounds.trials.parameters[trial])
                requests.append(Request(self._name(trial), start, stop, parameters, instructions))
        return requests

    def _name(self, trial: int) -> str:
        return f"trial {trial}: {self._rounds.trials.names[trial]}"

    def trial_named(self, system: object) -> int | None:
        found = TRIAL_NAME.match(system) if isinstance(system, str) else None
        if found is None:
            return None
        trial = int(found[1])
        return trial if trial < self._rounds.trials.starts[-1] and self._name(trial) == system else None

    def tell(self, system: str, start: int, values: Any) -> int:
        """Return the count of the replications."""
        trial = self.trial_named(system)
        if trial is None:
            raise InputError(
                f"system = {system!r}, but the search is exploring, and no trial has that name. Give the request's "
                f"system, such as {self._name(0)!r}."
            )
        rounds = self._rounds
        if self.settings.skip_failures:
            told, cause = up_to_failure(system, start, values, rounds.intake.metrics)
        else:
            told, cause = checked(system, start, values, rounds.intake.metrics), None
        if self.done:
            return told.count
        if told.count:
            self._take((trial, start, told.count), told.columns)
        if cause is not None:
            rounds.fail(trial, TrialFailure(start + told.count, cause))
            rounds.advance()
        self._conclude_if_done()
        self._check_fault()
        return told.count

    def _take(self, segment: Segment, columns: Columns) -> None:
        self._log.append((segment, columns))
        self._rounds.tell([segment], columns)
        self._rounds.advance()

    def _conclude_if_done(self) -> None:
        if self._under_way is not None and self.done and self._rounds.intake.fault is None:
            _, exploration = self._under_way
            try:
                self.explored = exploration.concluded(self._rounds, math.inf, None)
                self._under_way = None
            except ModelError as error:
                self._error = error

    def result(self, cost: Cost) -> Result:
        """While it explores: that of a contest which has not begun, among the leading designs."""
        assert self._under_way is not None
        _, exploration = self._under_way
        settings = self.settings
        explored = exploration.so_far(self._rounds, None)
        contest = settings.contest(explored.systems(settings.constants))
        return with_inputs(result_of(contest, contest.verdict(), cost, explored=explored), settings.uncertain)

    def stored(self) -> dict[str, Any]:
        """Without the uncertain inputs, which the `Selection` stores."""
        settings = vars(self.settings) | {"statistics": stored_statistics(self.settings.statistics)}
        del settings["uncertain"]
        for name in ("initial", "skip_failures"):
            if not settings[name]:
                del settings[name]
        stored: dict[str, Any] = {
            "settings": settings,
            "proposals": list(map(vars, self._rounds.trials.proposals)),
            "log": self._log,
        }
        if self._rounds.failures:
            stored["failures"] = [(trial, *failure) for trial, failure in self._rounds.failures.items()]
        if self.explored is not None:
            return stored | {"outline": vars(self.explored.outline)} | self.explored.conclusion()
        assert self._under_way is not None
        space, _ = self._under_way
        axes = [(axis.name, axis.values, axis.is_ordered) for axis in space.axes]
        return stored | {"axes": axes, "where": _packed_where(space)}

    @staticmethod
    def from_stored(stored: dict[str, Any], uncertain: Uncertain | None) -> "Searched":
        statistics = statistics_from(stored["settings"].get("statistics"))
        settings = SearchSettings(**stored["settings"] | {"statistics": statistics, "uncertain": uncertain})
        proposals = [Proposal(**fields) for fields in stored["proposals"]]
        failures = {trial: TrialFailure(*failure) for trial, *failure in stored.get("failures", ())}
        if "finalists" in stored:
            rounds = repeated_rounds(
                settings.procedure,
                proposals,
                settings.constants,
                settings.seed,
                settings.crn,
                settings.metric,
                statistics,
                failures if settings.skip_failures else None,
            )
            searched = Searched(settings, rounds, None)
        else:
            axes = tuple(Axis(*fields) for fields in stored["axes"])
            space = Space(axes, _opened_where(stored["where"]), settings.constants)
            searched = Searched.of(settings, space, proposals, failures)
        searched._rounds.advance()  # Every trial so far may have failed.
        for segment, columns in stored["log"]:
            searched._take(segment, columns)
        searched._conclude_if_done()  # Another explorer may be content sooner.
        if "finalists" in stored:
            outline = Outline(**stored["outline"])
            explored = Explored.of(searched._rounds, outline, stored["finalists"], None)
            searched.explored = replace(explored.as_concluded(stored), initial=settings.initial)
        return searched


def _packed_where(space: Space) -> Packed | None:
    """The search could not go on without it, so the time to say that it cannot be pickled is now."""
    if space.allows is None:
        return None
    packed = Packed.of(space.allows)
    if packed.data is None:
        raise InputError(
            f"The space's where cannot be pickled ({packed.fault}), and the search needs it to go on. Define it in a "
            "module that can be imported."
        )
    return packed


def _opened_where(packed: Packed | None) -> Any:
    try:
        return None if packed is None else packed.opened()
    except Lost as lost:
        raise InputError(
            f"The search cannot go on here without its space's where, and {lost}. Open the Selection where it was "
            "pickled."
        ) from None
