"""Both phases of a search on 16 workers, with the real loop and scheduler on the virtual clock."""

import math
import time
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from benchmarks.markdown import table
from benchmarks.search.problem import Problem
from benchmarks.search.problems import PROBLEMS
from benchmarks.validation.worlds import METRICS, Draws
from benchmarks.virtual import VirtualWorkers
from orchestrator.contest import Contest
from orchestrator.loop import Loop
from orchestrator.phase import Phase
from orchestrator.search.guide import Guide, RoundOutput
from orchestrator.search.rounds import Rounds
from orchestrator.search.trials import Trials
from procedures.core import machine
from procedures.stats.tally import Floats
from simselect import space
from simselect.data.names import name_of
from simselect.search.budget import most_finalists
from workers.models.function import Function

TITLES = ("3,249 flow lines", "Inventory", "Ten stocks")
SEEDS = range(5)
WORKERS = 16
MEAN_SECONDS = 0.05  # of a replication
SIGMA = 0.5  # of its logarithm


class _ModelDraws(Draws):
    """A problem's own output. Systems with the same stream share their random numbers."""

    def __init__(
        self, problem: Problem, designs: Sequence[Mapping[str, Any]], streams: Sequence[str], seed: int
    ) -> None:
        self._model = problem.model
        self._designs = designs
        self._streams = streams
        self.seed = seed

    def values(self, system: int, start: int, stop: int) -> Floats:
        stream = zlib.crc32(self._streams[system].encode())
        generators = [np.random.default_rng([self.seed, stream, number]) for number in range(start, stop)]
        values = [self._model(rng=rng, **self._designs[system]) for rng in generators]
        return np.array(values).reshape(-1, 1)


class _TimedGuide(Guide):
    thinking_seconds = 0.0

    def tell(self, output: RoundOutput) -> None:
        began = time.process_time()
        super().tell(output)
        self.thinking_seconds += time.process_time() - began


class _Phase:
    """A phase, run to its end."""

    def __init__(self, phase: Phase, draws: Draws) -> None:
        rng = np.random.default_rng(draws.seed)
        crew = VirtualWorkers([0], WORKERS, lambda *_: MEAN_SECONDS * rng.lognormal(-(SIGMA**2) / 2, SIGMA))
        crew.draws = draws
        Loop(phase, Function(None), crew, clock=lambda: crew.now).run()
        self.seconds = crew.now
        self.useful_seconds = 0.0  # of each worker
        for system, times in crew.times.items():
            used = {number: seconds for number, seconds in times if number < phase.intake.counts[system]}
            self.useful_seconds += sum(used.values()) / WORKERS


def on_many_workers() -> str:
    rows = []
    for title in TITLES:
        runs = np.array([_efficiencies(PROBLEMS[title], seed) for seed in SEEDS])
        exploring, confirming, both, with_thinking = runs.mean(axis=0)
        worst = runs[:, 2].min()
        figures = [f"{exploring:.2f}", f"{confirming:.2f}", f"**{both:.2f}** ({worst:.2f})"]
        rows.append([title, *figures, f"{with_thinking:.2f}"])
    return table(["Problem", "Exploring", "Confirming", "Both (worst)", "If all waited for each fit"], rows)


def _efficiencies(problem: Problem, seed: int) -> list[float]:
    designs = space(where=problem.where, **problem.axes)
    procedure = problem.procedure
    metric = METRICS[0]
    proposer = procedure.proposer(designs, metric, seed)
    sign = -1 if problem.goal == "min" else 1
    guide = _TimedGuide(proposer, designs.places_of, sign, math.inf, lambda: math.inf)
    trials = Trials(proposer.most_trials, name_of, {}, set())
    rounds = Rounds(procedure, trials.problem(seed, True, metric, statistics={}), trials, [], guide)
    exploring = _Phase(rounds, _ModelDraws(problem, trials.parameters, trials.streams, seed))

    finalists = guide.finalists(most_finalists(procedure, math.inf))
    among_finalists = machine.Problem(list(map(name_of, finalists)), crn=True, seed=seed, is_shortlist=True)
    contest = Contest(procedure, among_finalists, problem.goal, metric)
    confirming = _Phase(contest, _ModelDraws(problem, finalists, ["common"] * len(finalists), seed))

    useful_seconds = exploring.useful_seconds + confirming.useful_seconds
    seconds = exploring.seconds + confirming.seconds
    return [
        exploring.useful_seconds / exploring.seconds,
        confirming.useful_seconds / confirming.seconds,
        useful_seconds / seconds,
        useful_seconds / (seconds + guide.thinking_seconds),
    ]
