"""Every guarantee where it is hardest to keep."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import scipy

import simselect as ss
from benchmarks.markdown import table
from benchmarks.validation.measuring import Runs, synthetic
from procedures.core.procedure import Procedure

D = 0.4
AHEAD, LEVEL, UNEQUAL = [0, 0, D, 0, 0], [0.0] * 5, [1, 1.5, 1.2, 0.7, 2]


@dataclass(frozen=True)
class Case:
    procedure: Procedure
    title: str
    means: list[float]
    sds: list[float] | float = 1
    correlation: float = 0

    @property
    def label(self) -> str:
        return f"{self.procedure.name}: {self.title}"

    def runs(self) -> Runs:
        return synthetic(self.label, self.procedure, self.means, self.sds, correlation=self.correlation)


def ahead_by_odds(theta: float, k: int) -> list[float]:
    """Means of unit normals of which one is theta times as likely as each other to be the largest."""
    z, weights = scipy.special.roots_hermitenorm(80)

    def excess(lead: float) -> float:
        return scipy.special.ndtr(z + lead) ** (k - 1) @ weights / weights.sum() - theta / (theta + k - 1)

    return [0] * (k - 1) + [scipy.optimize.brentq(excess, 0, 10)]


def _against_standard(procedure: Procedure, title: str, sds: Any, correlation: float = 0) -> Iterator[Case]:
    yield Case(procedure, f"{title}, all means equal", LEVEL, sds, correlation)
    yield Case(procedure, f"{title}, one δ ahead", AHEAD, sds, correlation)


CASES = [
    Case(ss.Best(delta=D), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.Best(delta=D), "CRN", AHEAD, UNEQUAL, 0.5),
    Case(ss.KN(delta=D), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.KN(delta=D), "CRN", AHEAD, UNEQUAL, 0.5),
    Case(ss.KN(delta=0.15), "k = 2, small δ", [0, 0.15]),
    Case(ss.MSS(delta=D), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.Paulson(delta=D), "σ unknown", AHEAD),
    Case(ss.Paulson(delta=D, sigma=1), "σ known", AHEAD),
    Case(ss.Envelope(delta=D), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.Envelope(delta=D), "CRN", AHEAD, UNEQUAL, 0.5),
    Case(ss.Bechhofer(delta=D, sigma=tuple(UNEQUAL)), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.Rinott(delta=D), "unequal variances", AHEAD, UNEQUAL),
    Case(ss.ClarkYang(delta=D), "CRN", AHEAD, UNEQUAL, 0.5),
    Case(ss.ClarkYang(delta=0.15), "CRN, k = 2", [0, 0.15], 1, 0.5),
    Case(ss.NelsonMatejcik(delta=D), "CRN, sphericity", AHEAD, 1, 0.5),
    Case(ss.DudewiczDalal(delta=D), "batch means, synthetic", AHEAD, UNEQUAL),
    Case(ss.DudewiczDalal(delta=D, estimator="area"), "area, synthetic", AHEAD, UNEQUAL),
    Case(ss.DudewiczDalal(delta=D, estimator="combined"), "combined, synthetic", AHEAD, UNEQUAL),
    *_against_standard(ss.Kim(delta=D, standard_mean=0), "known", UNEQUAL),
    *_against_standard(ss.Kim(delta=D, standard="0"), "simulated", UNEQUAL),
    *_against_standard(ss.Kim(delta=D, standard="0", c=2), "simulated, c = 2", UNEQUAL),
    *_against_standard(ss.Kim(delta=D, standard="0"), "CRN", UNEQUAL, 0.5),
    *_against_standard(ss.BechhoferTurnbull(delta=D, standard_mean=0), "known", 1),
    *_against_standard(ss.NelsonGoldsman(delta=D, standard_mean=0), "known", UNEQUAL),
    *_against_standard(ss.NelsonGoldsman(delta=D, standard="0"), "simulated", UNEQUAL),
    *_against_standard(ss.NelsonGoldsman(delta=D, standard="0"), "CRN, sphericity", 1, 0.5),
    *_against_standard(
        ss.NelsonGoldsman(delta=D, standard="0", sphericity=False), "CRN, no sphericity", UNEQUAL, 0.5
    ),
    Case(ss.BG(theta=2), "k = 3, θ = 2", ahead_by_odds(2, 3)),
    Case(ss.BG(theta=2), "k = 10, θ = 2, not truncated", ahead_by_odds(2, 10)),
    Case(ss.BEM(theta=2), "k = 3, θ = 2", ahead_by_odds(2, 3)),
]


def sections(workers: Any) -> Iterator[str]:
    found = [(case, case.runs().measure(4000, workers)) for case in CASES]
    lowest = max(
        ours.below(rate, 0.95) for _, ours in found for rate in ("correct", "covered") if rate in ours.rates
    )
    yield "## Guarantees at the least favourable configuration"
    yield (
        f"Nominal 0.95, with 4,000 macroreplications each. Unless shown, k = 5 and one system leads the rest by "
        f"δ = {D}. Unequal standard deviations run from 0.7 to 2, and CRN is a correlation of 0.5. For BG and "
        "BEM, one system is θ times as likely to win as each other. Coverage is of all the MCB intervals "
        "together. Dudewicz–Dalal's batch means and areas are drawn as independent normals here; the rows on a real "
        "queue are below. "
        f"The lowest rate is {lowest:.1f} standard errors below nominal."
    )
    yield table(
        ["Case", "Correct selection", "Coverage", "Replications"],
        [
            (case.label, ours.shown_rate("correct"), ours.shown_rate("covered"), ours.shown_total())
            for case, ours in found
        ],
    )
