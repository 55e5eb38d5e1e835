"""The sample size of BEM and the stopping rule and truncation number of BG.

BEM is the procedure of Bechhofer, Elmaghraby and Morse, BG that of Bechhofer and Goldsman. Both
constants are set at slippage: the best system wins a replication with probability θ/(θ + k − 1),
each rival with 1/(θ + k − 1), and a final tie is broken at random.

If the best is equally likely to be any of the k, the leader is the best with posterior probability
1/(1 + Z), and no other system does better. So more replications never lower the probability of
correct selection (PCS), and every size above the least one also reaches 1 − α.
"""

import bisect
import functools
import itertools
import math

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

# Each limit allows at most about a second of work. They are counts, so that every machine agrees.
_BEM_WORK = 1_500_000  # Win counts times Fourier points, for one value of n.
_BG_WORK = 14_000_000  # Win counts held, summed over the stages.
_BG_STAGES = 4_000
_ROUNDING = 1e-12  # BG takes two numbers this close, in ratio, to be equal.


@functools.cache
def bem_size(k: int, theta: float, alpha: float) -> tuple[int, bool]:
    """BEM's least n ≥ 1 with PCS ≥ 1 − α and True, or, where that is out of reach, a safe n and False.

    The safe n is the least with (k − 1)ρⁿ/2 ≤ α, where ρ = 1 − (√θ − 1)²/(θ + k − 1).

    Proof. Break ties by a random order of the systems. An error needs one of the k − 1 rivals to
    finish ahead of the best. Let p(x) be the probability of a sequence x of n winners, and q(x) the
    same with that rival and the best exchanged. The rival has more wins exactly when p(x) < q(x), so
    it finishes ahead with probability ½ Σ min(p, q) ≤ ½ Σ √(pq) = ½ [(2√θ + k − 2)/(θ + k − 1)]ⁿ = ρⁿ/2.
    """
    log_rho = math.log1p(-(((theta - 1) / (math.sqrt(theta) + 1)) ** 2) / (theta + k - 1))
    safe = max(1, math.ceil(math.log(2 * alpha / (k - 1)) / log_rho))
    # A k-th power multiplies rounding error by k. Forgive that much, so that a PCS of exactly 1 − α
    # counts, but only where it is negligible beside α.
    rounding = 2e-15 * k
    if rounding > 2e-5 * alpha:
        return safe, False

    def too_large(n: int) -> bool:
        low, high, points = _bem_grid(k, theta, n)
        return (high - low) * points > _BEM_WORK

    def ends_search(n: int) -> bool:
        return too_large(n) or _bem_pcs(k, theta, n) >= (1 - alpha) * (1 - rounding)

    n = bisect.bisect_left(range(min(safe, _BEM_WORK**2)), True, lo=1, key=ends_search)
    return (safe, False) if too_large(n) else (n, True)


def _bem_grid(k: int, theta: float, n: int) -> tuple[float, float, float]:
    """The lowest and highest win count that matter, and how far their total can stray from n.

    By Bernstein's inequality each Poisson tail left out is below e⁻⁴⁰, less than rounding error.
    """
    rival = n / (theta + k - 1)
    best = theta * rival
    return max(0, rival - 9 * math.sqrt(rival)), best + 9 * math.sqrt(best) + 27, 9 * math.sqrt(n) + 27


def _bem_pcs(k: int, theta: float, n: int) -> float:
    """BEM's PCS, from the win counts as independent Poisson variables given that they total n.

    Let F_w(z) be a rival's generating function, cut off after w wins. Ties broken at random, a best
    system with w wins beats all its rivals with generating function (1/k) Σᵢ F_w^i F_(w−1)^(k−1−i),
    its place in the tie-break being equally likely to be any i < k. A discrete Fourier transform
    then picks out the coefficient of zⁿ.
    """
    low, high, spread = _bem_grid(k, theta, n)
    wins = np.arange(int(low), int(high) + 1)[:, None]
    points = int(spread) | 1
    roots = np.exp(2j * np.pi * np.arange(points) / points)
    half = np.arange(points // 2 + 1)  # The other half of the circle holds the conjugates.
    z_to_wins = roots[wins * half % points]
    rival, best = (
        np.exp(wins * math.log(mean) - mean - scipy.special.gammaln(wins + 1)) * z_to_wins
        for mean in (n / (theta + k - 1), n * theta / (theta + k - 1))
    )
    cut_off = np.vstack([np.zeros(half.size), rival.cumsum(axis=0)])

    # Build the sum over i by repeated squaring: its closed form would lose every digit to cancellation.
    beats_all = np.ones_like(best)
    power = cut_off.copy()
    for bit in f"{k:b}"[1:]:
        beats_all *= power[1:] + power[:-1]
        power *= power
        if bit == "1":
            beats_all *= cut_off[1:]
            beats_all += power[:-1]
            power *= cut_off

    coefficient = np.where(half == 0, 1, 2) * roots[-n * half % points]
    correct = (coefficient * (best * beats_all).sum(axis=0)).sum().real / k
    total = (coefficient * best.sum(axis=0) * cut_off[-1] ** (k - 1)).sum().real
    return float(correct / total)


def bg_decided(wins: ArrayLike, theta: float, alpha: float) -> NDArray[np.bool_]:
    """Whether Z ≤ α/(1 − α), for each set of k win counts along the last axis."""
    ranked = np.sort(np.asarray(wins, dtype=np.int64))[..., ::-1]
    return _bg_margin(ranked, ranked.shape[-1], theta, alpha) >= 0


def _bg_margin(ranked: NDArray[np.int64], k: int, theta: float, alpha: float) -> NDArray[np.float64]:
    """α − (1 − α)Z, and exactly 0 at the threshold. Counts descend; any of the k left off are 0."""
    lead = ranked[..., :1]
    log_theta = math.log(theta)
    # In C order every row is summed in the same way, whatever the shape of the array.
    z = np.exp((ranked[..., 1:] - lead) * log_theta, order="C").sum(axis=-1)
    z = z + (k - ranked.shape[-1]) * np.exp(-lead[..., 0] * log_theta)
    margin = alpha - (1 - alpha) * z
    return np.where(abs(margin) <= _ROUNDING * z, 0.0, margin)


@functools.cache
def bg_truncation(k: int, theta: float, alpha: float) -> int | None:
    """BG's least n_T ≥ 1 with PCS ≥ 1 − α, or None if there is none or it is out of reach.

    None means no truncation, which is valid for every k: BG then stops only when the leader is the
    best with posterior probability 1/(1 + Z) ≥ 1 − α.

    A state is the ranked win counts, and its weight the probability of reaching it and then selecting
    correctly. The probability of reaching it is weight·(1 + Z), so PCS − (1 − α) is the sum of
    weight·(α − (1 − α)Z) over the states where sampling ends. Stopping once the leader cannot be
    overtaken leaves the PCS as it is, so one pass through the stages tries every n_T.
    """
    ranked = np.zeros((1, 1), dtype=np.int64)
    weight = np.array([1 / k])
    surplus = 0.0
    work = 0
    for stage in range(1, _BG_STAGES + 1):
        if ranked.shape[1] < k:  # Of the systems yet to win, one column stands for all.
            ranked = np.pad(ranked, ((0, 0), (0, 1)))
        # The j-th largest count is at most stage/j, so a state packs into one integer.
        radices = [stage // j + 1 for j in range(ranked.shape[1], 0, -1)]
        *places, capacity = itertools.accumulate(radices, lambda a, b: a * b, initial=1)
        work += ranked.size
        if work > _BG_WORK or capacity >= 2**63:
            return None
        ranked, weight = _bg_stage(ranked, weight, np.array(places[::-1]), k, theta)
        margin = _bg_margin(ranked, k, theta, alpha)
        gain = weight * margin
        going = margin < 0
        surplus += gain[~going].sum()
        deficit = -gain[going].sum()
        if deficit <= surplus * (1 + _ROUNDING):
            return stage
        if deficit < _ROUNDING * alpha:  # Every stop is on the threshold: the PCS only tends to 1 − α.
            return None
        ranked = ranked.compress(going, axis=0)
        weight = weight[going]
    return None


def _bg_stage(
    ranked: NDArray[np.int64], weight: NDArray[np.float64], places: NDArray[np.int64], k: int, theta: float
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The states and their weights after one more replication."""
    # Whichever of a group of tied systems wins, crediting the first keeps the counts ranked.
    starts_group = np.ones(ranked.shape, dtype=bool)
    starts_group[:, 1:] = ranked[:, 1:] < ranked[:, :-1]
    state, winner = starts_group.nonzero()
    tied = (np.roll(winner, -1) - winner - 1) % k + 1  # Up to the next group, or to k for the last.
    flow = weight[state] * tied * np.where(winner == 0, theta, 1) / (theta + k - 1)
    packed = (ranked @ places)[state] + places[winner]
    _, first, merged = np.unique(packed, return_index=True, return_inverse=True)
    following = ranked.take(state[first], axis=0)
    following[np.arange(first.size), winner[first]] += 1
    return following, np.bincount(merged, flow).astype(np.float64)
