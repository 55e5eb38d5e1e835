"""How good a search's answers are, beside those of Optuna's TPE with as many replications."""

import math
from dataclasses import dataclass

import numpy as np

from benchmarks.markdown import table
from benchmarks.search import tpe
from benchmarks.search.limited import LIMITED_PROBLEMS
from benchmarks.search.problem import Problem, confirmed_design, good_runs
from benchmarks.search.problems import PROBLEMS
from benchmarks.search.side_by_side import over_seeds

HEADER = ["Problem", "δ", "Replications", "Of those, exploring", "Good runs", "TPE's", "Shortfall", "TPE's"]


@dataclass(frozen=True)
class Run:
    replications: int
    exploring: int
    shortfall: float | None
    tpe_shortfall: float | None


def without_limits() -> str:
    return table(HEADER, _rows(PROBLEMS))


def with_limits_or_categories() -> str:
    return table(HEADER, _rows(LIMITED_PROBLEMS))


def _rows(problems: dict[str, Problem]) -> list[list[object]]:
    runs = over_seeds(_run, [(title,) for title in problems])
    return [_row(title, problem, runs[title,]) for title, problem in problems.items()]


def _run(title: str, seed: int) -> Run:
    problem = (PROBLEMS | LIMITED_PROBLEMS)[title]
    result = problem.search(seed)
    assert result.search is not None
    return Run(
        result.replications,
        result.search.replications,
        problem.shortfall(confirmed_design(result)),
        problem.shortfall(tpe.best_trial(problem, result.replications, seed)),
    )


def _row(title: str, problem: Problem, runs: list[Run]) -> list[object]:
    ours = [run.shortfall for run in runs]
    theirs = [run.tpe_shortfall for run in runs]
    return [
        title,
        problem.delta,
        f"{np.mean([run.replications for run in runs]):,.0f}",
        f"{np.mean([run.exploring for run in runs]):,.0f}",
        f"**{good_runs(ours)}**",
        good_runs(theirs),
        _mean(ours),
        _mean(theirs),
    ]


def _mean(shortfalls: list[float | None]) -> str:
    """With its standard error, among the answers that meet the limits."""
    known = [shortfall for shortfall in shortfalls if shortfall is not None]
    if len(known) < 2:
        return f"{len(known)} met the limits"
    error = np.std(known, ddof=1) / math.sqrt(len(known))
    words = f"{np.mean(known):.2f} ± {error:.2f}"
    if len(known) < len(shortfalls):
        words += f", in {len(known)} runs"
    return words
