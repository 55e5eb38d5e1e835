"""Systems whose percentile or ratio is known, each question asked of them, and whether its promise held."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.generated.parts import Floats
from simselect import Best, Cheapest, Compare, Pareto, Quantile, Ratio, Result, Selection

NAME = "s"  # of the statistic
FIRST_BLOCK = 128  # replications
MOST_REPLICATIONS = 2_000_000  # A run that asks for more is stopped, and held to what it then claims.
PRICE_LEVELS = 6
ROUNDING = 1e-9  # of delta, and of the true values

BEST = "Best"
BOUNDS = "The winner's bounds"
CHEAPEST = "Cheapest"
PARETO = "Pareto"
PRECISION = "Compare, to a precision"
FIXED = "Compare, fixed"
QUESTIONS = BEST, CHEAPEST, PARETO, PRECISION, FIXED  # `BOUNDS` is judged in the same run as `BEST`.

Columns = dict[str, Floats]
Draw = Callable[[int, np.random.Generator, np.random.Generator, int], Columns]


@dataclass(frozen=True)
class Study:
    """`draw` takes a system, its own generator, one that all share under CRN, and a count."""

    statistic: Quantile | Ratio
    draw: Draw
    truth: Floats
    goal: str
    delta: float  # It is the tolerance too.
    edge: float  # of the limit, which is on the side of the goal
    crn: bool = False
    fixed_count: int = 400
    precision_deltas: float = 2

    @property
    def merits(self) -> Floats:
        return self.truth if self.goal == "max" else -self.truth

    @property
    def prices(self) -> Floats:
        """A better system never costs less."""
        ranks = np.unique(self.merits, return_inverse=True)[1]
        return np.floor(ranks * PRICE_LEVELS / max(ranks.max(), 1))

    @property
    def rounding(self) -> float:
        return ROUNDING * (self.delta + float(np.abs(self.truth).max()))

    def procedure(self, question: str, has_baseline: bool) -> Any:
        if question == BEST:
            return Best(delta=self.delta)
        if question == CHEAPEST:
            side = "at_least" if self.goal == "max" else "at_most"
            return Cheapest(cost="price", subject_to={NAME: {side: self.edge, "tolerance": self.delta}})
        if question == PARETO:
            return Pareto(
                objectives={"price": {"goal": "min"}, NAME: {"goal": self.goal, "delta": self.delta}}
            )
        baseline = "0" if has_baseline else None
        if question == PRECISION:
            return Compare(baseline=baseline, precision={NAME: self.precision_deltas * self.delta})
        return Compare(baseline=baseline, replications=self.fixed_count)


class Output:
    """One macroreplication of a study."""

    def __init__(self, study: Study, seed: int) -> None:
        self._study = study
        self._seed = seed
        self._held: list[Columns] = [{} for _ in study.truth]
        self._counts = [0] * len(study.truth)

    def values(self, system: int, start: int, stop: int) -> Columns:
        while (count := self._counts[system]) < stop:
            own = np.random.default_rng([self._seed, count, 1, system])
            shared = np.random.default_rng([self._seed, count, 2, 0 if self._study.crn else system])
            drawn = self._study.draw(system, own, shared, count or FIRST_BLOCK)
            held = self._held[system]
            self._held[system] = {key: np.append(held.get(key, []), drawn[key]) for key in drawn}
            self._counts[system] += count or FIRST_BLOCK
        return {key: values[start:stop] for key, values in self._held[system].items()}


def answer(study: Study, procedure: Any, seed: int) -> Result:
    """A system's name is its number. The first comes last, so that no rule for ties favours the best."""
    systems = {
        str(system): {"price": price} for system, price in reversed(list(enumerate(study.prices.tolist())))
    }
    options: Any = {"goal": study.goal, "metric": NAME} if procedure.name == "best" else {}
    selection = Selection(procedure, systems, crn=study.crn, statistics={NAME: study.statistic}, **options)
    output = Output(study, seed)
    used = 0
    while not selection.done:
        requests = selection.ask()
        used += sum(request.stop - request.start for request in requests)
        if used > MOST_REPLICATIONS:
            break
        for request in requests:
            values = output.values(int(request.system), request.start, request.stop)
            selection.tell(request.system, request.start, values)
    return selection.result()


def trial(study: Study, question: str, seed: int) -> dict[str, float]:
    """`Compare` has a baseline under CRN, and otherwise in every other run."""
    result = answer(study, study.procedure(question, has_baseline=study.crn or seed % 2 == 0), seed)
    is_kept = _JUDGES[question](result, study)
    return {
        "replications": result.replications,
        "kept": is_kept,
        "sound": is_kept or any(finding.metric in (NAME, None) for finding in result.findings),
        "finished": result.status != "stopped",
        "bounded": _bounds_hold(result, study),
    }


def _leader_is_within_margin(result: Result, study: Study) -> bool:
    if result.leader is None or result.margin is None:
        return True
    return bool(study.merits.max() - study.merits[int(result.leader)] <= result.margin + study.rounding)


def _is_cheapest(result: Result, study: Study) -> bool:
    room = study.merits - (study.edge if study.goal == "max" else -study.edge)
    is_roomy = room >= study.delta + study.rounding
    if result.leader is None:
        return result.status != "infeasible" or not is_roomy.any()
    leader = int(result.leader)
    is_cheaper = study.prices < study.prices[leader] - (result.margin or 0)
    return bool(room[leader] >= -study.rounding and not (is_roomy & is_cheaper).any())


def _front_holds(result: Result, study: Study) -> bool:
    """Arrays are by chosen system and other system."""
    chosen = [int(name) for name in result.chosen]
    if not chosen:
        return True
    is_far_ahead = study.merits - study.merits[chosen, None] > study.delta + study.rounding
    extra_price = study.prices - study.prices[chosen, None]
    is_matched = (~is_far_ahead & (extra_price >= 0)).any(axis=0)
    return bool(is_matched.all() and not (is_far_ahead & (extra_price <= 0)).any())


def _intervals_hold(result: Result, study: Study) -> bool:
    rows = [row for row in result.estimates if row.metric == NAME]
    truth = study.truth
    if not any(row.baseline for row in rows):
        return all(_covers(row.low, row.high, truth[int(row.system)], study) for row in rows)
    return all(
        _covers(row.difference_low, row.difference_high, truth[int(row.system)] - truth[0], study)
        for row in rows
        if row.baseline
    )


def _bounds_hold(result: Result, study: Study) -> bool:
    bounded = [system for system in result.systems if system.bounds]
    return all(_covers(*(one.bounds or {})[NAME], study.truth[int(one.name)], study) for one in bounded)


def _covers(low: float | None, high: float | None, truth: float, study: Study) -> bool:
    """An end that is not known promises nothing."""
    low = -math.inf if low is None else low
    high = math.inf if high is None else high
    return bool(low - study.rounding <= truth <= high + study.rounding)


_JUDGES = {
    BEST: _leader_is_within_margin,
    CHEAPEST: _is_cheapest,
    PARETO: _front_holds,
    PRECISION: _intervals_hold,
    FIXED: _intervals_hold,
}
