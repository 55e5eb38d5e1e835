"""One call, from its checked input to its result."""

import logging
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass

from orchestrator.account import Account
from orchestrator.contest import Contest
from orchestrator.loop import Loop
from procedures.machine import Problem
from procedures.procedure import Procedure
from simselect.display import displayed
from simselect.events import Event
from simselect.options import Options
from simselect.result import Cost, Result
from simselect.staffing import Staffing
from simselect.standing import standing
from simselect.systems import Systems
from simselect.watcher import Watcher
from workers.errors import InputError
from workers.home import Home
from workers.messages import Job, News
from workers.model import Model

log = logging.getLogger("simselect")


@dataclass(frozen=True)
class Question:
    """What to simulate, and how to choose."""

    model: Model
    systems: Systems
    procedure: Procedure
    options: Options
    home: Home


def answer(
    question: Question,
    staffing: Staffing,
    on_event: Callable[[Event], object] | None = None,
    progress: bool | None = None,
) -> Result:
    began = time.monotonic()
    model, systems, options = question.model, question.systems, question.options
    seed = secrets.randbits(32) if options.seed is None else options.seed
    problem = Problem(systems.names, options.crn, seed, batched=model.one_run)
    contest = Contest(question.procedure, problem, options.goal, options.metric, options.max_replications)
    if question.procedure.needs_areas and model.shape().get("batch", 0) < 2:
        raise InputError(
            f"estimator = {dict(question.procedure)['estimator']!r} needs a SteadyState model with a batch of 2 "
            "or more. Use that, or the estimator 'batch-means'."
        )
    model.check(systems.names, systems.parameters)
    job = Job(model, systems.names, systems.parameters, seed, options.crn, options.metric, question.home)
    account = Account(problem.k)
    with displayed(progress) as display:
        watcher = Watcher(contest, account, on_event, display)

        def record(news: News) -> None:
            account.record(news)
            watcher.hear(news)

        def go_on() -> bool:
            watcher.look()
            return account.seconds() < (options.max_seconds or float("inf"))

        with staffing.crew(job) as crew:
            loop = Loop(contest, model, crew)
            loop.run(record, go_on)
            seconds, wall = account.seconds(), time.monotonic() - began
        watcher.look(last=True)
    workers = max(account.workers, crew.size)
    cost = Cost(
        simulated=account.simulated + loop.scheduler.unreported,
        setups=account.setups,
        retries=loop.scheduler.retries,
        workers=0 if staffing.inline else workers,
        startup_seconds=wall - seconds,
        wall_seconds=wall,
        model_seconds=account.model_seconds,
        efficiency=account.useful_seconds(contest.machine.tally.n) / (workers * seconds) if seconds else 0,
    )
    return standing(contest, systems.parameters, cost, account.repeats)
