"""How good a search's answers are when they rest on a ratio or a percentile, beside the same search on means."""

import itertools
from dataclasses import dataclass

import numpy as np

from benchmarks.markdown import table
from benchmarks.search.problem import Problem, confirmed_design, good_runs
from benchmarks.search.side_by_side import over_seeds
from benchmarks.search.statistic_problems import STATISTIC_PROBLEMS, on_means

HEADER = [
    "Problem",
    "δ",
    "Replications",
    "Of those, exploring",
    "Good runs",
    "Broke a limit",
    "On means: good runs",
    "Broke a limit",
]


@dataclass(frozen=True)
class Run:
    replications: int
    exploring: int
    is_confirmed: bool
    shortfall: float | None


def ratios_and_percentiles() -> str:
    runs = over_seeds(_run, itertools.product(STATISTIC_PROBLEMS, (False, True)))
    return table(HEADER, [_row(title, runs[title, False], runs[title, True]) for title in STATISTIC_PROBLEMS])


def _run(title: str, is_on_means: bool, seed: int) -> Run:
    problem = STATISTIC_PROBLEMS[title]
    result = (on_means(problem) if is_on_means else problem).search(seed)
    assert result.search is not None
    answer = confirmed_design(result)
    return Run(result.replications, result.search.replications, answer is not None, problem.shortfall(answer))


def _row(title: str, runs: list[Run], runs_on_means: list[Run]) -> list[object]:
    problem = STATISTIC_PROBLEMS[title]
    good, broken = _good_and_broken(problem, runs)
    return [
        title,
        problem.delta,
        f"{np.mean([run.replications for run in runs]):,.0f}",
        f"{np.mean([run.exploring for run in runs]):,.0f}",
        f"**{good}**",
        broken,
        *_good_and_broken(problem, runs_on_means),
    ]


def _good_and_broken(problem: Problem, runs: list[Run]) -> tuple[int, int | str]:
    shortfalls = [run.shortfall for run in runs if run.is_confirmed]
    return good_runs(shortfalls), shortfalls.count(None) if problem.meets_limits else ""
