"""How good the front is that `Pareto` finds in a space, beside that of pymoo's NSGA-II with the same budget."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

from benchmarks.markdown import table
from benchmarks.search.front_problems import FRONT_PROBLEMS, FrontProblem
from benchmarks.search.side_by_side import over_seeds
from procedures.stats.tally import Floats
from simselect import select, space

# For each budget, NSGA-II's population and its replications of a design: the best of several, on other seeds.
PEER_SETTINGS = {2000: (40, 2), 5000: (60, 3)}
HEADER = ["Problem", "Budget", "Used", "Chosen", "Hypervolume", "NSGA-II's", "Broke a limit", "NSGA-II's"]


def beside_nsga2() -> str:
    found = over_seeds(_run, itertools.product(FRONT_PROBLEMS, PEER_SETTINGS))
    return table(HEADER, [_row(title, budget, runs) for (title, budget), runs in found.items()])


def _run(title: str, budget: int, seed: int) -> tuple[list[Floats], int, list[Floats]]:
    problem = FRONT_PROBLEMS[title]
    return *our_front(problem, budget, seed), peers_front(problem, budget, seed, *PEER_SETTINGS[budget])


def _row(title: str, budget: int, runs: list[tuple[list[Floats], int, list[Floats]]]) -> list[object]:
    problem = FRONT_PROBLEMS[title]
    ours, used, theirs = zip(*runs)
    our_volume, our_broken = scored(problem, ours)
    their_volume, their_broken = scored(problem, theirs)
    chosen = f"{np.mean(list(map(len, ours))):.0f}"
    figures = [chosen, f"**{our_volume}**", their_volume, our_broken, their_broken]
    return [title, f"{budget:,}", f"{np.mean(used):,.0f}", *figures]


def our_front(problem: FrontProblem, budget: int, seed: int) -> tuple[list[Floats], int]:
    """The chosen designs, and the replications that were used."""
    options: dict[str, Any] = {"crn": True, "seed": seed, "workers": 0, "progress": False}
    result = select(
        problem.model, space(**problem.axes), problem.question, max_replications=budget, **options
    )
    chosen = [system.parameters for system in result.systems if system.name in result.chosen]
    return [
        np.array([design[name] for name in problem.axes], float) for design in chosen
    ], result.replications


class _Sampled(Problem):
    """A variable is a place on an axis. A limit is set half its tolerance inside the edge."""

    def __init__(self, problem: FrontProblem, inputs: Floats) -> None:
        last = np.array([len(values) - 1 for values in problem.axes.values()])
        limits = len(problem.question.subject_to or {})
        super().__init__(n_var=len(last), n_obj=len(problem.ranges), n_ieq_constr=limits, xl=0, xu=last)
        self._problem = problem
        self._inputs = inputs

    def design(self, places: Floats) -> Floats:
        return np.array(
            [values[round(place)] for values, place in zip(self._problem.axes.values(), places)], float
        )

    def _evaluate(self, rows: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
        figures = [self._problem.figures(self.design(places), self._inputs) for places in rows]
        out["F"] = np.array(list(map(self._problem.losses, figures)))
        if self.n_ieq_constr:
            out["G"] = np.array(list(map(self._problem.shortfalls, figures))) + 0.5


def peers_front(problem: FrontProblem, budget: int, seed: int, population: int, count: int) -> list[Floats]:
    """NSGA-II's last undominated designs. All have the same random numbers, and `count` replications."""
    sampled = _Sampled(problem, problem.inputs(np.random.default_rng(seed), count))
    generations = math.ceil(budget / count / population)
    found = minimize(sampled, NSGA2(pop_size=population), ("n_gen", generations), seed=seed)
    return [] if found.X is None else list(map(sampled.design, np.atleast_2d(found.X)))


def scored(problem: FrontProblem, fronts: Sequence[list[Floats]]) -> tuple[str, str]:
    """The mean hypervolume by true means, and the share of designs that break a limit. Those add no volume."""
    volume_of = HV(ref_point=np.ones(len(problem.ranges)))
    volumes = []
    broken = 0
    for front in fronts:
        figures = list(map(problem.figures, front))
        losses = [problem.losses(one) for one in figures if max(problem.shortfalls(one), default=0) <= 0]
        volumes.append(volume_of(np.array(losses)) if losses else 0)
        broken += len(front) - len(losses)
    error = np.std(volumes, ddof=1) / math.sqrt(len(volumes))
    share = f"{broken / max(sum(map(len, fronts)), 1):.0%}" if problem.question.subject_to else ""
    return f"{np.mean(volumes):.4f} ± {error:.4f}", share
