"""The first part of a call on a space. It ends by naming the finalists, which are then decided among as any list is."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from orchestrator.phase import Headway
from orchestrator.phase_run import Call, PhaseRun
from orchestrator.search.recalled import NOTHING_RECALLED
from orchestrator.search.rounds import Failures, Rounds
from orchestrator.search.trials import Proposal
from orchestrator.storage.archive import FolderReader, StoredChunk
from orchestrator.storage.journal import Journal
from procedures.core.wording import counted
from procedures.stats.tally import Ints
from simselect.data.names import name_of
from simselect.designs.parameters_json import described, leaves_things_out
from simselect.designs.space import Space
from simselect.records import Cost
from simselect.result import Result
from simselect.run.deciding import Deciding
from simselect.run.folder_options import call_settings
from simselect.run.inputs import Inputs
from simselect.run.part import Entry, Part
from simselect.search.asked import Asked
from simselect.search.budget import confirming_in_time, exploring_share
from simselect.search.changed_space import digest_of, is_same_space, recall_all, refuse_other_search
from simselect.search.exploration import Exploration, check_named_parameters
from simselect.search.failed import WHILE_EXPLORING
from simselect.search.initial import designs_in
from simselect.search.stored import (
    EXPLORING,
    chunks_for,
    rounds_of_earlier_objectives,
    stored_failures,
    stored_proposals,
    stored_recall,
    stored_search,
)
from simselect.search.summary import Explored, Outline
from workers.errors import ModelError
from workers.inspection.reach import Reach
from workers.messages import Job

PACE_KNOWN_AFTER = 0.1  # of the time for exploring
# Without these, a question is as release 0.3.0 stored it.
LATER_OPTIONS = ("statistics", "initial", "skip_failures")


class Exploring(Part):
    """Its phase is `Rounds`, which `prepare` makes, as the run folder's proposals come first.

    Until it has finalists, its result is that of a `Deciding` which has not begun, among the leading designs.
    """

    name = "exploring"
    is_last = False
    phase: Rounds
    systems_to_verify = 4  # trials, which are from all over the space

    def __init__(self, inputs: Inputs, space: Space, call: Call) -> None:
        procedure = inputs.procedure
        options = inputs.options
        check_named_parameters(space, procedure)
        Deciding(inputs, call)  # It refuses what it would refuse of the finalists.
        self.seconds = exploring_share(procedure) * (options.max_seconds or math.inf)
        self._initial = designs_in(space, options.initial)
        asked = Asked(
            procedure,
            options.goal,
            options.metric,
            options.statistics,
            inputs.seed,
            options.explore,
            options.max_replications,
            self._initial,
            options.skip_failures,
        )
        self._exploration = Exploration(asked, space, self._affordable)
        self._inputs = inputs
        self._space = space
        self._call = call
        self._outline = self._exploration.outline
        self._stored: list[Proposal] = []
        self._earlier_rounds = 0  # of those, that went by another objective
        self._recalled = NOTHING_RECALLED
        self._digest = digest_of(space, self._exploration.lattice)
        self._has_phase = False
        self._explored: Explored | None = None  # once it has finalists
        self._error: ModelError | None = None  # if too few designs ran

    def _affordable(self) -> float:
        """The replications that fit in the time for exploring, at the pace so far."""
        meter = self._call.meter
        is_new_space_untimed = self._recalled.rounds and not meter.simulated  # Recalling takes time too.
        if meter.seconds() < PACE_KNOWN_AFTER * self.seconds or is_new_space_untimed:
            return math.inf
        recalled = self.phase.recalled_replications if self._has_phase else 0
        return max(meter.reused - recalled, 0) + meter.simulated * self.seconds / meter.seconds()

    def _search_settings(self, outline: Outline) -> dict[str, Any]:
        """`question` is all that the finalists depend on, beside the output."""
        given = self._inputs.options.model_dump(exclude={"seed", "crn"}) | {"initial": self._initial}
        options = {key: value for key, value in given.items() if value or key not in LATER_OPTIONS}
        asked = [self._inputs.procedure.model_dump(mode="json"), options, vars(self._outline)]
        settings = {
            "outline": vars(outline),
            "constants": described(self._space.constants),
            "space": self._digest,
            "question": described(asked),
        }
        if_used = {
            "earlier_rounds": self._earlier_rounds,
            "initial": self._initial,
            "skip_failures": self._inputs.options.skip_failures,
            "recalled": vars(self._recalled) if self._recalled.rounds else None,
        }
        return settings | {key: value for key, value in if_used.items() if value}

    def prepare(self, archive: FolderReader | None) -> bool:
        inputs = self._inputs
        statistic = inputs.options.statistics.get(inputs.options.metric or "")
        self._earlier_rounds = rounds_of_earlier_objectives(archive, statistic)
        self._stored = stored_proposals(archive, self._earlier_rounds)
        failures = stored_failures(archive) if inputs.options.skip_failures else {}
        if archive is not None and self._continues(archive, failures) and self._take_up_finished(archive):
            return False
        self.phase = self._exploration.rounds(
            self._stored, inputs.options.crn, inputs.spare_parameters, failures, self._recalled
        )
        trials = self.phase.trials
        needed = self.phase.intake.needed
        self.job = Job(
            inputs.model, trials.names, trials.arguments, inputs.seed, False, needed, trials.streams
        )
        self.reach = Reach(inputs.model.function, [inputs.model.drawn_objects])
        self._has_phase = True
        return True

    def _continues(self, archive: FolderReader, failures: Failures) -> bool:
        """Whether the folder's last search was of this space. If it was of another, all its rounds are recalled."""
        stored = archive.last_search()
        if stored is None:
            return False
        search = self._search_settings(self._outline)
        refuse_other_search(archive, stored, search)
        own_values = self._exploration.own_values
        is_same = is_same_space(stored, search, self._stored, own_values)
        self._recalled = (
            stored_recall(stored) if is_same else recall_all(archive, self._stored, own_values, failures)
        )
        return is_same

    def _take_up_finished(self, archive: FolderReader) -> bool:
        """The same question has the same finalists. More time is for more exploring, unless the last call died."""
        search = archive.last_call.settings.get("search") or {}
        if (
            "finalists" not in search
            or search["question"] != self._search_settings(self._outline)["question"]
        ):
            return False
        if self._inputs.options.max_seconds is not None and archive.last_call.cost is not None:
            return False
        # The lattice has the values as they were given. The folder has them only as JSON.
        places = list(map(self._space.places_of, search["finalists"]))
        finalists = [self._exploration.lattice.parameters(place) for place in places if place is not None]
        if len(finalists) < len(places) or not all(map(self._space.allows or bool, finalists)):
            return False
        explored = stored_search(archive, self._inputs.procedure)
        self._explored = replace(explored, finalists=finalists, initial=self._initial)
        self._call.meter.reused += explored.used
        return True

    def entry(self) -> Entry:
        settings = call_settings(self._inputs)
        settings["procedure"] = {"name": EXPLORING, "for": settings["procedure"]}
        settings["search"] = self._search_settings(self._outline)
        return Entry([], [], settings, leaves_things_out([settings["search"]["constants"]]))

    def begin_journal(self, journal: Journal) -> None:
        def keep(number: int, proposal: Proposal) -> None:
            if number >= len(self._stored):
                journal.proposed(number, vars(proposal))

        journal.explore(self.phase.intake.problem.k)
        for number, proposal in enumerate(self.phase.trials.proposals):
            keep(number, proposal)
        self.phase.on_proposal = keep
        self.phase.on_failure = lambda trial, failure: journal.passed_over(trial, *failure)
        if not self._inputs.options.skip_failures:
            journal.forget_failures()

    def stored_chunks(self, archive: FolderReader, numbers: Ints) -> Iterator[StoredChunk]:
        return chunks_for(self.phase, archive)

    def line(
        self, headway: Headway, replications: int, seconds_to_go: float | None, busy: list[str]
    ) -> list[str]:
        pieces = [
            f"exploring: {counted(headway.survivors, 'design')}",
            counted(replications, "replication"),
            *busy,
        ]
        return pieces if headway.leader is None else [*pieces, f"favourite: {headway.leader}"]

    def interrupted(self) -> str | None:
        favourite, _ = self._exploration.guide.favourite()
        return None if favourite is None else f"the favourite is {name_of(favourite)!r}, unconfirmed."

    def remedy(self) -> str | None:
        return None if self._inputs.options.skip_failures else WHILE_EXPLORING

    def finish(self, run: PhaseRun, journal: Journal | None, cost: Cost, is_stopped: bool) -> Cost:
        rounds = self.phase
        rounds.wind_down(is_abandoned=is_stopped)
        if rounds.intake.fault is None:
            rounds.take_the_rest()
        if not is_stopped and rounds.intake.fault is None:
            left = (self._inputs.options.max_replications or math.inf) - rounds.spent
            left = min(left, confirming_in_time(self._inputs.procedure, self._affordable()))
            try:
                self._explored = self._exploration.concluded(rounds, left, self._call.repeats)
            except ModelError as error:
                self._error = error
        if self._error is not None and journal is not None:
            journal.forget_failures()  # The model may be mended.
        return cost

    def so_far(self, cost: Cost) -> Result:
        return self._confirming(self._explored_so_far()).so_far(cost)

    def result(self, cost: Cost) -> Result:
        return self._confirming(self._explored_so_far()).result(cost)

    def following(self) -> Deciding | None:
        explored = self._explored_so_far()
        if explored.fault is not None:
            raise explored.fault.error
        if self._error is not None:
            raise self._error
        return None if self._explored is None else self._confirming(explored)

    def _explored_so_far(self) -> Explored:
        if self._explored is not None:
            return self._explored
        return self._exploration.so_far(self.phase if self._has_phase else None, self._call.repeats)

    def _confirming(self, explored: Explored) -> Deciding:
        options = self._inputs.options
        if options.max_replications is not None:
            left = options.max_replications - explored.replications
            options = options.model_copy(update={"max_replications": left})
        systems = explored.systems(self._space.constants)
        search = self._search_settings(explored.outline) | explored.conclusion()
        return Deciding(replace(self._inputs, systems=systems, options=options), self._call, explored, search)
