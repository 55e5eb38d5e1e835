"""How good a search's answers are on small budgets and on a full one, beside those of CMA-ES and of TPE."""

import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.markdown import table
from benchmarks.search import cma, tpe
from benchmarks.search.problem import SEEDS, Problem, confirmed_design, good_runs
from benchmarks.search.side_by_side import Case, over_seeds
from benchmarks.search.tuning.problems import TUNING_PROBLEMS
from benchmarks.search.unseen.problems import UNSEEN_PROBLEMS
from orchestrator.search.trials import Design

ALL_PROBLEMS = UNSEEN_PROBLEMS | TUNING_PROBLEMS
SMALL_BUDGETS = (100, 300, 1000)
FULL_BUDGET = 30_000
BUDGETS = (*SMALL_BUDGETS, 3000, FULL_BUDGET)
FAR_BEHIND = 3  # deltas
STARTED_BUDGETS = (100, 300)
START_REPLICATIONS = 1000  # with which CMA-ES finds a design to start from


@dataclass(frozen=True)
class Run:
    replications: int
    is_settled: bool
    shortfall: float | None
    cma_shortfall: float | None
    tpe_shortfall: float | None  # only on a small budget, and a problem that was kept back

    @property
    def is_far_behind(self) -> bool:
        return self.shortfall is None or self.shortfall > FAR_BEHIND


def _run(title: str, budget: int, seed: int) -> Run:
    problem = replace(ALL_PROBLEMS[title], max_replications=budget)
    result = problem.search(seed)
    assert result.search is not None
    has_tpe = budget in SMALL_BUDGETS and title in UNSEEN_PROBLEMS
    allowed = budget if budget in SMALL_BUDGETS else result.replications
    return Run(
        result.replications,
        bool(result.search.is_settled),
        problem.shortfall(confirmed_design(result)),
        problem.shortfall(cma.answer(problem, allowed, seed)),
        problem.shortfall(tpe.best_trial(problem, allowed, seed)) if has_tpe else None,
    )


@functools.cache
def _all_runs() -> dict[Case, list[Run]]:
    return over_seeds(_run, itertools.product(ALL_PROBLEMS, BUDGETS))


def _runs(titles: Iterable[str], budget: int) -> list[Run]:
    return [run for title in titles for run in _all_runs()[title, budget]]


def beside_peers() -> str:
    groups = {title: [title] for title in UNSEEN_PROBLEMS}
    groups["**All six**"] = list(UNSEEN_PROBLEMS)
    groups["The six that it was tuned on"] = list(TUNING_PROBLEMS)
    rows = [[name, *(_counts(titles, budget) for budget in BUDGETS)] for name, titles in groups.items()]
    return table(["Problem", *(f"{budget:,}" for budget in BUDGETS)], rows)


def _counts(titles: list[str], budget: int) -> str:
    runs = _runs(titles, budget)
    counts = [f"**{good_runs(run.shortfall for run in runs)}**", good_runs(run.cma_shortfall for run in runs)]
    if budget in SMALL_BUDGETS and titles[0] in UNSEEN_PROBLEMS:
        counts.append(good_runs(run.tpe_shortfall for run in runs))
    return " / ".join(map(str, counts))


def warned() -> str:
    rows = []
    for budget in BUDGETS:
        runs = _runs(ALL_PROBLEMS, budget)
        settled = [run for run in runs if run.is_settled]
        rows.append(
            [
                f"{budget:,}",
                f"{np.mean([run.replications for run in runs]):,.0f}",
                len(settled),
                good_runs(run.shortfall for run in settled),
                sum(run.is_far_behind for run in runs),
                f"**{sum(run.is_far_behind for run in settled)}**",
            ]
        )
    header = ["Budget", "Used", "Settled", "Of those, good", "Over 3δ behind", "Of those, not warned of"]
    return table(header, rows)


def from_a_start() -> str:
    found = over_seeds(_started, itertools.product(ALL_PROBLEMS, STARTED_BUDGETS))
    rows = []
    for budget in STARTED_BUDGETS:
        runs = [run for title in ALL_PROBLEMS for run in found[title, budget]]
        rows.append([budget, len(runs), *np.sum(runs, axis=0).tolist()])
    header = ["Budget", "Runs", "Kept the start", "Worse than it by over δ", "By over the margin"]
    return table([*header, "Gain outside its interval"], rows)


def _started(title: str, budget: int, seed: int) -> list[bool]:
    """The start is a good one, as a poor one is easy to beat."""
    problem = replace(ALL_PROBLEMS[title], max_replications=budget)
    start = cma.answer(problem, START_REPLICATIONS, seed + len(SEEDS))
    assert start is not None
    result = problem.search(seed, initial=[start])
    answer = confirmed_design(result)
    search = result.search
    assert answer is not None and search is not None and result.margin is not None
    gain = _gain(problem, answer, start)
    is_below = search.gain_low is not None and gain < search.gain_low
    is_above = search.gain_high is not None and gain > search.gain_high
    return [answer == start, -gain > problem.delta, -gain > result.margin, is_below or is_above]


def _gain(problem: Problem, answer: Design, start: Design) -> float:
    difference = float(problem.true_mean(**answer) - problem.true_mean(**start))
    return difference if problem.goal == "max" else -difference
