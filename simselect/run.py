"""One call, from its checked input to its result."""

import contextlib
import logging
import math
import secrets
import time
from collections.abc import Callable

from orchestrator.account import Account
from orchestrator.contest import Contest
from orchestrator.loop import Loop
from orchestrator.replay import verify
from procedures.machine import Problem
from simselect.display import displayed
from simselect.events import Event
from simselect.keeping import Keeping, Kept
from simselect.question import Question
from simselect.recorded import Recording
from simselect.result import Cost, Result
from simselect.staffing import Staffing
from simselect.standing import standing
from simselect.watcher import Watcher
from workers.errors import Error
from workers.messages import Crew, Job, News, Report

log = logging.getLogger("simselect")


class Run:
    def __init__(self, question: Question, staffing: Staffing, keeping: Keeping | None) -> None:
        self.began = time.monotonic()
        self.question, self.staffing, self.keeping = question, staffing, keeping
        model, systems, options = question.model, question.systems, question.options
        seed = keeping.stored_seed() if keeping and options.seed is None else options.seed
        seed = secrets.randbits(32) if seed is None else seed
        problem = Problem(systems.names, options.crn, seed, batched=model.one_run)
        self.contest = Contest(
            question.procedure, problem, options.goal, options.metric, options.max_replications
        )
        question.check_model()
        self.job = Job(
            model, systems.names, systems.parameters, seed, options.crn, options.metric, question.home
        )
        self.account = Account(problem.k)
        self.kept: Kept | None = None
        self.cost: Cost | None = None

    def answer(self, on_event: Callable[[Event], object] | None, progress: bool | None) -> Result:
        contest = self.contest
        with contextlib.ExitStack() as stack:
            self.watcher = Watcher(contest, self.account, on_event, stack.enter_context(displayed(progress)))
            for note in contest.machine.notes:  # Say now what the user may want to act on.
                log.warning(note)
            if self.keeping is not None:
                self.kept = stack.enter_context(
                    self.keeping.open(self.question, contest, self.staffing.inline)
                )
                self.account.repeats = self.kept.replayed.repeats
            self._observe()
            self.cost = self.cost or Cost(wall_seconds=time.monotonic() - self.began)
            self.watcher.look(last=True)
            if self.kept is not None and self.keeping is not None:
                stored = {
                    "reused": self.cost.reused or self.kept.replayed.count,
                    "run_dir": str(self.keeping.path),
                }
                self.cost = self.cost.model_copy(update=stored)
                self.kept.journal.finish(self.cost.model_dump(exclude={"run_dir"}))
        return standing(contest, self.question.systems.parameters, self.cost, self.account.repeats)

    def _observe(self) -> None:
        if isinstance(self.job.model, Recording):
            self._read(self.job.model)
            return
        to_verify = self.kept.to_verify if self.kept else {}
        if self.contest.done and not to_verify:
            return
        with self.staffing.workforce(self.job) as hire:
            if to_verify:
                with hire() as crew:
                    verify(to_verify, self.contest, self.job.model, crew, self.job.metric)
            if not self.contest.done:
                with hire() as crew:
                    self._simulate(crew)

    def _read(self, recording: Recording) -> None:
        report = recording.beyond(self.contest.ordering.have)
        if self.kept is not None and not self.contest.done:
            self.kept.journal.record(report)
        self.contest.tell(report.segments, report.columns)
        self.contest.advance()
        self.cost = Cost(reused=sum(recording.counts), wall_seconds=time.monotonic() - self.began)

    def _simulate(self, crew: Crew) -> None:
        loop, account = Loop(self.contest, self.job.model, crew), self.account
        stored = self.contest.ordering.have.copy()

        def record(news: News) -> None:
            if self.kept is not None:
                self.kept.journal.record(news)
                # In this process, a long call into C could keep the journal's thread from running.
                if not crew.remote and isinstance(news, Report) and news.segments and news.elapsed > 0.5:
                    self.kept.journal.commit()
            account.record(news)
            self.watcher.hear(news)

        def go_on() -> bool:
            if self.kept is not None:
                self.kept.journal.check()
            self.watcher.look()
            return account.seconds() < (self.question.options.max_seconds or math.inf)

        try:
            loop.run(record, go_on)
            seconds, wall = account.seconds(), time.monotonic() - self.began
        finally:
            if self.kept is not None and not self.contest.done:
                with contextlib.suppress(Error):
                    loop.drain(self.kept.journal.record)
        if self.job.model.one_run and not self.contest.done and account.simulated < stored.sum() / 4:
            log.warning(
                "A steady-state run is first replayed to where it was, which uses up max_seconds. Raise that."
            )
        workers = max(account.workers, crew.size, 1)
        useful = account.useful_seconds(self.contest.machine.tally.n - stored)
        self.cost = Cost(
            simulated=account.simulated + loop.scheduler.unreported,
            setups=account.setups,
            retries=loop.scheduler.retries,
            workers=workers if crew.remote else 0,
            startup_seconds=wall - seconds,
            wall_seconds=wall,
            model_seconds=account.model_seconds,
            efficiency=useful / (workers * seconds) if seconds else 0,
        )
