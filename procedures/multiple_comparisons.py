"""Comparisons of output that already exists. Like the procedures, they take larger to be better."""

import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy

from procedures.classic.two_stage.stages import comparisons_with_best
from procedures.core.machine import Refusal
from procedures.core.procedure import INDEPENDENT, JOINTLY_NORMAL
from procedures.stats.constants import largest_t
from procedures.stats.tally import Bools, Floats, Ints, Tally, residuals

MOST_FOR_ALL_PAIRS = 50  # Among more systems, Tukey's intervals are given only against the best.


class FixedData:
    """At least two observations of each of at least two systems."""

    def __init__(self, columns: list[Floats]) -> None:
        self.columns, self.k = columns, len(columns)
        self.n: Ints = np.array([len(column) for column in columns])
        tally = Tally(self.k)
        tally.add(np.arange(self.k), self.n, np.concatenate(columns))
        self.means, self.variances = tally.mean(), tally.variance()
        self.df = int((self.n - 1).sum())
        self.pooled = float((self.n - 1) @ self.variances) / self.df
        self.balanced = bool((self.n == self.n[0]).all())

    @cached_property
    def centred(self) -> Floats:
        """The residuals of the replications that every system has."""
        count = self.n.min()
        return residuals(np.array([column[:count] for column in self.columns]))

    def require_balance(self, method: str, instead: str) -> None:
        if not self.balanced:
            raise Refusal(
                f"method = {method!r} needs equally many replications of each system, but they have from "
                f"{self.n.min()} to {self.n.max()}. Use {instead}."
            )


@dataclass(frozen=True)
class Findings:
    subset: Bools
    intervals: Floats | None = None
    pairs: list[tuple[int, int, float]] = field(default_factory=list)  # a, b, and the half-width of a - b


def _unbeaten(means: Floats, margin: Callable[[Ints, int], Floats]) -> Bools:
    """Those that trail no system l by more than margin(i, l), without a k x k matrix."""
    keep, candidates = np.ones(len(means), bool), np.arange(len(means))
    for l in np.argsort(-means).tolist():
        candidates = candidates[means[candidates] < means[l]]
        if not len(candidates):
            break
        beaten = means[candidates] < means[l] - margin(candidates, l)
        keep[candidates[beaten]] = False
        candidates = candidates[~beaten]
    return keep


def screen(samples: FixedData, alpha: float) -> Findings:
    """After Nelson, Swann, Goldsman and Song (2001), with Bonferroni's split so that it allows CRN."""
    n = samples.n
    t = -scipy.special.stdtrit(n - 1, alpha / (samples.k - 1))
    reach = t * np.sqrt(samples.variances / n)

    def margin(i: Ints, l: int) -> Floats:
        if not samples.balanced:
            return np.hypot(reach[i], reach[l])
        variance = np.square(samples.centred[i] - samples.centred[l]).sum(axis=1) / (n[0] - 1)
        return t[0] * np.sqrt(variance / n[0])

    return Findings(_unbeaten(samples.means, margin))


def _whisker(samples: FixedData, alpha: float, method: str) -> float:
    samples.require_balance(method, "screen or tukey")
    return largest_t(samples.k - 1, samples.df, alpha) * float(np.sqrt(2 * samples.pooled / samples.n[0]))


def gupta(samples: FixedData, alpha: float) -> Findings:
    return Findings(samples.means >= samples.means.max() - _whisker(samples, alpha, "gupta"))


def mcb(samples: FixedData, alpha: float) -> Findings:
    whisker = _whisker(samples, alpha, "mcb")
    return Findings(
        samples.means >= samples.means.max() - whisker, comparisons_with_best(samples.means, whisker)
    )


def tukey(samples: FixedData, alpha: float) -> Findings:
    """With Kramer's form for unequal counts. SciPy's tukey_hsd would integrate a p-value for every pair."""
    if alpha < 1e-6:  # SciPy's quantile is too small beyond this.
        raise Refusal(f"alpha = {alpha!r}, but tukey takes 1e-06 at least. Raise it, or use screen.")
    k, n = samples.k, samples.n
    q = float(scipy.stats.studentized_range.ppf(1 - alpha, k, samples.df))

    def margin(i: Ints | int, l: int) -> Floats:
        return q * np.sqrt(samples.pooled / 2 * (1 / n[i] + 1 / n[l]))

    best = int(samples.means.argmax())
    pairs = (
        itertools.combinations(range(k), 2)
        if k <= MOST_FOR_ALL_PAIRS
        else ((i, best) for i in range(k) if i != best)
    )
    return Findings(_unbeaten(samples.means, margin), pairs=[(a, b, float(margin(a, b))) for a, b in pairs])


def _two_systems(method: str, samples: FixedData, alpha: float) -> Findings:
    if samples.k != 2:
        raise Refusal(
            f"method = {method!r} compares two systems, but there are {samples.k}. Use tukey or screen."
        )
    if method == "paired":
        samples.require_balance(method, "welch, if the systems were simulated independently")
    test = (
        scipy.stats.ttest_rel
        if method == "paired"
        else partial(scipy.stats.ttest_ind, equal_var=method == "pooled")
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Constant output has a warning of our own.
        low, high = test(*samples.columns).confidence_interval(1 - alpha)
    half_width = float(np.nan_to_num((high - low) / 2))
    return Findings(samples.means >= samples.means.max() - half_width, pairs=[(0, 1, half_width)])


@dataclass(frozen=True)
class Method:
    compare: Callable[[FixedData, float], Findings]
    needs_independence: bool = True
    needs_equal_variances: bool = True

    @property
    def conditions(self) -> str:
        equal = ", with a common variance" if self.needs_equal_variances else ""
        return f"{INDEPENDENT}{equal}" if self.needs_independence else JOINTLY_NORMAL


METHODS = {
    "screen": Method(screen, needs_independence=False, needs_equal_variances=False),
    "gupta": Method(gupta),
    "mcb": Method(mcb),
    "tukey": Method(tukey),
    "welch": Method(partial(_two_systems, "welch"), needs_equal_variances=False),
    "pooled": Method(partial(_two_systems, "pooled")),
    "paired": Method(partial(_two_systems, "paired"), needs_independence=False, needs_equal_variances=False),
}
