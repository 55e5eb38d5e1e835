"""One call on a space: it explores, and then confirms the answer among the finalists, as any call on a list does."""

import contextlib
import math
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from orchestrator.contest import Contest
from orchestrator.cost_meter import CostMeter
from orchestrator.loop import Loop
from orchestrator.replay import first_trials
from orchestrator.search.exploration import Exploration
from orchestrator.search.trials import Design, Proposal, Trials
from orchestrator.storage.archive import FolderReader, Identity
from orchestrator.storage.claim import FolderWriter
from orchestrator.storage.journal import Journal
from orchestrator.verification import verify
from procedures.search.explorer import MOST_ROUNDS, Explorer
from simselect.data.names import name_of
from simselect.designs.space import Space
from simselect.designs.systems import Systems
from simselect.records import Cost
from simselect.result import Result
from simselect.run.driver import Run
from simselect.run.events import Event, ExploringWatcher
from simselect.run.inputs import Inputs
from simselect.run.open_folder import FolderOptions, call_settings
from simselect.run.parameters_json import described
from simselect.run.search_folder import (
    EXPLORING,
    exploration_of,
    refuse_other_settings,
    replay_trials,
    stored_proposals,
    stored_search,
)
from simselect.run.worker_choice import WorkerChoice
from simselect.search import question
from simselect.search.guide import LiveGuide, refuse_other_space
from simselect.search.summary import Explored, Outline
from simselect.views.live_line import displayed
from simselect.views.printable import printable
from workers.errors import Error
from workers.inspection.reach import Reach
from workers.messages import Job, News

LEAST_CONFIRMING_SECONDS = 0.001  # in place of none, which is no setting
PACE_KNOWN_AFTER = 0.1  # of the time for exploring


def new_run(inputs: Inputs, choice: WorkerChoice, folder: FolderOptions | None) -> "Run | SearchRun":
    space = inputs.systems.space
    return Run(inputs, choice, folder) if space is None else SearchRun(inputs, space, choice, folder)


class SearchRun:
    def __init__(
        self, inputs: Inputs, space: Space, choice: WorkerChoice, folder: FolderOptions | None
    ) -> None:
        """`inputs.systems` are any few designs of the space, which stand for all in the checks of the input."""
        self.began = time.perf_counter()
        options = inputs.options
        seed = folder.stored_seed() if folder and options.seed is None else options.seed
        self.seed = secrets.randbits(32) if seed is None else seed
        self.inputs = replace(inputs, options=options.model_copy(update={"seed": self.seed}))
        self.space = space
        self.choice = choice
        self.folder = folder
        question.check_named_parameters(space, inputs.procedure)
        self._run = Run(self.inputs, choice, None)  # It refuses what it would refuse of the finalists.
        self.budget = question.exploring_budget(inputs.procedure, options.explore, options.max_replications)
        self.seconds = question.exploring_share(inputs.procedure) * (options.max_seconds or math.inf)
        lattice = question.lattice_of(space, inputs.procedure)
        aim = question.aim_of(space, inputs.procedure, options.metric)
        self.explorer = Explorer(
            lattice, aim, self.seed, question.some_allowed(lattice, space.size, self.seed)
        )

    @property
    def contest(self) -> Contest:
        return self._run.contest

    def answer(self, on_event: Callable[[Event], object] | None, progress: bool | None) -> Result:
        with self.choice.lasting() as choice:
            explored = self._explored(choice, on_event, progress)
            self._run = Run(self._confirming(explored), choice, self.folder)
            return self._run.answer(on_event, progress)

    def _confirming(self, explored: Explored) -> Inputs:
        options = self.inputs.options
        left: dict[str, float] = {}
        if options.max_replications is not None:
            left["max_replications"] = options.max_replications - explored.replications
        if options.max_seconds is not None:
            spent = explored.cost.wall_seconds - explored.cost.startup_seconds
            left["max_seconds"] = max(options.max_seconds - spent, LEAST_CONFIRMING_SECONDS)
        parameters = [{**design, **self.space.constants} for design in explored.finalists]
        systems = Systems(list(map(name_of, explored.finalists)), list(parameters))
        search = self._search_settings(explored.outline) | {"finalists": explored.finalists}
        return replace(
            self.inputs,
            systems=systems,
            options=options.model_copy(update=left),
            explored=explored,
            search=search,
        )

    def _outline(self) -> Outline:
        axes = {
            axis.name: [axis.values[0], axis.values[-1]] if axis.is_ordered and len(axis.values) > 2 else []
            for axis in self.space.axes
        }
        return Outline(self.space.size, axes)

    def _search_settings(self, outline: Outline) -> dict[str, Any]:
        """`question` is all that the finalists depend on, beside the output."""
        options = self.inputs.options.model_dump(exclude={"seed", "crn"})
        asked = [self.inputs.procedure.model_dump(mode="json"), options, vars(self._outline())]
        return {
            "outline": vars(outline),
            "constants": described(self.space.constants),
            "question": described(asked),
        }

    def _explored(
        self, choice: WorkerChoice, on_event: Callable[[Event], object] | None, progress: bool | None
    ) -> Explored:
        with contextlib.ExitStack() as stack:
            writer = stack.enter_context(FolderWriter.claimed(self.folder.path)) if self.folder else None
            archive = writer.archive if writer else None
            stored = stored_proposals(archive)
            if archive is not None:
                refuse_other_space(stored, self.space, self.explorer, archive.folder)
                refuse_other_settings(archive, self._search_settings(self._outline()))
            if archive is not None and (explored := self._finished_before(archive)) is not None:
                return explored
            sign = -1 if self.inputs.options.goal == "min" else 1
            guide = LiveGuide(self.explorer, self.space, stored, sign, self.budget)
            exploration = self._exploration(guide, stored)
            journal = None if writer is None else self._journal(stack, writer, exploration, len(stored))
            reused = 0 if archive is None else replay_trials(archive, exploration)
            meter = CostMeter(exploration.problem.k)
            display = stack.enter_context(displayed(progress))
            watcher = ExploringWatcher(exploration, meter, on_event, display)
            guide.affordable = partial(self._affordable, meter, reused)
            to_verify = (
                first_trials(archive, exploration) if archive and self.folder and self.folder.verify else {}
            )
            try:
                self._simulate(choice, exploration, journal, meter, watcher, to_verify)
            except KeyboardInterrupt as interrupt:
                if guide.favourite is not None:
                    interrupt.add_note(
                        printable(f"So far: the favourite is {name_of(guide.favourite)!r}, unconfirmed.")
                    )
                raise
            exploration.cut_short()
            cost = self._cost(meter, reused)
            left = (self.inputs.options.max_replications or math.inf) - exploration.used
            finalists = guide.finalists(question.most_finalists(self.inputs.procedure, left))
            outline = replace(
                self._outline(),
                rounds=len(exploration.trials.proposals),
                surrounded=self._surrounded(finalists),
                merit=guide.merit,
            )
            if journal is not None:
                journal.finish_exploring(cost.model_dump(exclude={"run_dir"}))
            return Explored.of(exploration, outline, finalists, cost)

    def _finished_before(self, archive: FolderReader) -> Explored | None:
        """The same question has the same finalists. More time is for more exploring, unless the last call died."""
        settings = archive.last_call.settings
        search = settings.get("search") or {}
        if (
            "finalists" not in search
            or search["question"] != self._search_settings(self._outline())["question"]
        ):
            return None
        if self.inputs.options.max_seconds is not None and archive.last_call.cost is not None:
            return None
        explored = stored_search(archive, self.inputs.procedure, settings, Cost())
        places = [self.space.places_of(design) for design in explored.finalists]
        if None in places or not self.explorer.lattice.allowed(np.array(places)).all():
            return None
        finalists = [
            self.explorer.lattice.parameters(place or ()) for place in places
        ]  # as given, and not as JSON
        return replace(explored, finalists=finalists, cost=Cost(reused=explored.replications))

    def _exploration(self, guide: LiveGuide, stored: list[Proposal]) -> Exploration:
        inputs = self.inputs
        room = MOST_ROUNDS * self.explorer.trials + sum(len(proposal.designs) for proposal in stored)
        trials = Trials(room, name_of, self.space.constants, inputs.spare_parameters)
        return exploration_of(
            inputs.procedure, self.seed, inputs.options.goal, inputs.options.metric, trials, guide
        )

    def _journal(
        self, stack: contextlib.ExitStack, writer: FolderWriter, exploration: Exploration, stored: int
    ) -> Journal:
        assert self.folder is not None
        settings = call_settings(self.inputs, self.choice.inline, source="")
        settings["procedure"] = {"name": EXPLORING, "for": settings["procedure"]}
        settings["search"] = self._search_settings(self._outline())
        identity = Identity(self.seed, self.inputs.options.crn, self.inputs.model.shape())
        journal, _ = writer.begin(identity, [], [], settings)
        stack.enter_context(contextlib.closing(journal))
        journal.explore(exploration.problem.k)

        def keep(number: int, proposal: Proposal) -> None:
            if number >= stored:
                journal.proposed(number, vars(proposal))

        for number, proposal in enumerate(exploration.trials.proposals):
            keep(number, proposal)
        exploration.on_proposal = keep
        if writer.archive is None:
            journal.commit()
        self.folder.on_open()
        self.folder = replace(self.folder, on_open=lambda: None)
        return journal

    def _affordable(self, meter: CostMeter, reused: int) -> float:
        """The replications that fit in the time for exploring, at the pace so far."""
        if meter.seconds() < PACE_KNOWN_AFTER * self.seconds:
            return math.inf
        return reused + meter.simulated * self.seconds / meter.seconds()

    def _simulate(
        self,
        choice: WorkerChoice,
        exploration: Exploration,
        journal: Journal | None,
        meter: CostMeter,
        watcher: ExploringWatcher,
        to_verify: dict[int, Any],
    ) -> None:
        if exploration.done and not to_verify:
            return
        trials = exploration.trials
        model = self.inputs.model
        job = trials.in_job(Job(model, [], [], self.seed, False, exploration.needed))
        first = sorted(to_verify) or list(trials.of_round(0))

        def record(news: News) -> None:
            if journal is not None:
                journal.record(news)
            meter.record(news)
            watcher.hear(news)

        def has_time(loop: Loop) -> bool:
            if journal is not None:
                journal.check()
            watcher.look()
            loop.scheduler.end = time.perf_counter() + self.seconds - meter.seconds()
            return meter.seconds() < self.seconds

        with choice.opened(job, self.inputs.model_folder, Reach(model.function, []), first) as crew:
            if to_verify:
                with crew.take_workers() as workers:
                    verify(to_verify, exploration, model, trials.sent_with(workers), audits=False)
            if not exploration.done:
                with crew.take_workers() as workers:
                    _run_rounds(
                        exploration, Loop(exploration, model, trials.sent_with(workers)), record, has_time
                    )

    def _cost(self, meter: CostMeter, reused: int) -> Cost:
        """Every replication that it simulates is used."""
        wall = time.perf_counter() - self.began
        seconds = meter.seconds()
        return Cost(
            simulated=meter.simulated,
            reused=reused,
            setups=meter.setups,
            workers=0 if self.choice.inline else meter.workers,
            startup_seconds=wall - seconds,
            wall_seconds=wall,
            model_seconds=meter.model_seconds,
            efficiency=meter.model_seconds / (meter.workers * seconds) if seconds else 0,
        )

    def _surrounded(self, finalists: list[Design]) -> list[str]:
        lattice = self.explorer.lattice
        names = set(map(name_of, finalists))
        found = []
        for design in finalists:
            neighbours = lattice.neighbours(np.array(self.space.places_of(design))).tolist()
            if all(name_of(lattice.parameters(neighbour)) in names for neighbour in neighbours):
                found.append(name_of(design))
        return found


def _run_rounds(
    exploration: Exploration, loop: Loop, record: Callable[[News], None], has_time: Callable[[Loop], bool]
) -> None:
    with ThreadPoolExecutor(1, thread_name_prefix="simselect-explorer") as thinker:
        exploration.thinker = thinker if loop.workers.remote else None
        try:
            loop.run(record, partial(has_time, loop))
            if not exploration.done:
                exploration.propose_no_more()
                loop.stop(record)
        except BaseException:
            with contextlib.suppress(Error):
                loop.drain(record)
            raise
        finally:
            exploration.thinker = None
