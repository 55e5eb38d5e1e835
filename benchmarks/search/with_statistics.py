"""How good a search's answers are when they rest on a ratio or a percentile, beside the same search on means."""

import numpy as np

from benchmarks.markdown import table
from benchmarks.search.problem import SEEDS, Problem, confirmed_design
from benchmarks.search.statistic_problems import STATISTIC_PROBLEMS, on_means
from simselect import Result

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


def ratios_and_percentiles() -> str:
    return table(HEADER, [_row(title, problem) for title, problem in STATISTIC_PROBLEMS.items()])


def _row(title: str, problem: Problem) -> list[object]:
    results = [problem.search(seed) for seed in SEEDS]
    good, broken = _good_and_broken(problem, results)
    return [
        title,
        problem.delta,
        f"{np.mean([result.replications for result in results]):,.0f}",
        f"{np.mean([result.search.replications for result in results if result.search]):,.0f}",
        f"**{good}**",
        broken,
        *_good_and_broken(problem, [on_means(problem).search(seed) for seed in SEEDS]),
    ]


def _good_and_broken(problem: Problem, results: list[Result]) -> tuple[int, int | str]:
    answers = filter(None, map(confirmed_design, results))
    shortfalls = list(map(problem.shortfall, answers))
    good = sum(shortfall is not None and shortfall <= 1 for shortfall in shortfalls)
    return good, shortfalls.count(None) if problem.meets_limits else ""
