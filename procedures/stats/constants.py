"""The constants of the one- and two-stage procedures, by quadrature.

Each solves "the probability of an error is alpha", which keeps its digits when k is a million and each
rival's share of the error is tiny. Chi-square expectations use the trapezoid rule in log x, where the density
is smooth for any degrees of freedom; the usual 32-point Gauss-Laguerre rule is 1% off at large k.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import scipy

from procedures.stats.tally import Floats

_TAIL = 1e-24
_Z = 11.0  # The normal density is negligible beyond this.


def _solve(error: Callable[[float], Any], alpha: float) -> float:
    """The positive x at which a falling probability of error is alpha."""

    def excess(log_x: float) -> float:
        return math.log(max(error(math.exp(log_x)), 1e-300) / alpha)

    low, high = 0.0, 2.0
    while excess(high) > 0:
        low, high = high, 2 * high
    if low == 0 and excess(low) < 0:
        low, high = -40.0, 0.0
    return math.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-10))


def _scaled_chi(df: float) -> tuple[Floats, Floats]:
    """Nodes and weights for s = sqrt(chi-square / df)."""
    if df > 1e12:
        return np.ones(1), np.ones(1)
    ends = scipy.special.gammaincinv(df / 2, _TAIL), scipy.special.gammainccinv(df / 2, _TAIL)
    u = np.arange(math.log(2 * ends[0] / df), math.log(2 * ends[1] / df), min(0.12, 0.2 * math.sqrt(2 / df)))
    weights = np.exp(df / 2 * (u - np.expm1(u)))
    return np.exp(u / 2), weights / weights.sum()


def _normal(low: Floats | float = -_Z) -> tuple[Floats, Floats]:
    """Nodes and weights for the standard normal density above `low`, along a new last axis."""
    x, w = _legendre()
    half = (_Z - np.clip(low, -_Z, _Z))[..., None] / 2
    z = _Z - half * (1 - x)
    return z, half * w * np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


@cache
def _legendre() -> tuple[Floats, Floats]:
    return scipy.special.roots_legendre(300)


def _log_phi(x: Floats) -> Floats:
    return scipy.special.log_ndtr(x)


def _log_q(g: float, s: Floats, weights: Floats) -> Floats:
    """log Q(g) at each node: Q = E Phi(g / sqrt(nu (1/X + 1/Y))) over X, for each Y."""
    miss = scipy.special.ndtr(-g / np.hypot(1 / s[:, None], 1 / s)) @ weights
    return np.log1p(-np.minimum(miss, 1 - 1e-16))


@cache
def rinott(k: int, n0: int, alpha: float) -> float:
    """h with E[Q(h)^(k-1)] = 1 - alpha (Rinott 1978)."""
    s, weights = _scaled_chi(n0 - 1)
    return _solve(lambda h: -np.expm1((k - 1) * _log_q(h, s, weights)) @ weights, alpha)


def _t_error(limits: list[tuple[int, float]], df: float) -> float:
    """The chance that t variables with correlation 1/2 break their limits: (how many, limit) each."""
    (s, s_weights), (z, z_weights) = _scaled_chi(df), _normal()
    log_within = sum(count * _log_phi(z + math.sqrt(2) * limit * s[:, None]) for count, limit in limits)
    return float(s_weights @ -np.expm1(log_within) @ z_weights)


@cache
def largest_t(p: int, df: float, alpha: float) -> float:
    """The 1 - alpha quantile of the largest of p t variables with correlation 1/2. df may be infinite."""
    return _solve(lambda t: _t_error([(p, t)], df), alpha)


@cache
def dudewicz_dalal(k: int, df: int, alpha: float) -> float:
    """h with the integral of F(x + h)^(k-1) dF(x) = 1 - alpha, F being Student's t."""
    log_scale = -scipy.special.betaln(df / 2, 0.5) - math.log(df) / 2

    def error(h: float) -> float:
        def integrand(u: float) -> float:  # x = sinh u tames the heavy tails.
            x = math.sinh(u)
            miss = min(scipy.special.stdtr(df, -x - h), 1 - 1e-16)
            density = math.exp(log_scale - (df + 1) / 2 * math.log1p(x * x / df))
            return -math.expm1((k - 1) * math.log1p(-miss)) * density * math.cosh(u)

        breaks = [-math.asinh(h) - 3, -math.asinh(h), -math.asinh(h / 2), -1, 0, 1, 4]
        return scipy.integrate.quad(
            integrand, -80, 80, points=breaks, epsabs=0, epsrel=1e-7, limit=200, full_output=1
        )[0]

    return _solve(error, alpha)


@cache
def bechhofer_turnbull(k: int, n0: int, alpha: float) -> tuple[float, float]:
    """(g, h) for k alternatives with a common variance, against a known standard."""
    s, weights = _scaled_chi(k * (n0 - 1))
    h = _solve(lambda h: -np.expm1(k * _log_phi(h * s)) @ weights, alpha)

    def error(g: float) -> float:
        z, z_weights = _normal((h - g) * s)
        overtaken = (-np.expm1((k - 1) * _log_phi(z + g * s[:, None])) * z_weights).sum(axis=1)
        return (scipy.special.ndtr((h - g) * s) + overtaken) @ weights

    return _solve(error, alpha), h


@cache
def nelson_goldsman(k: int, n0: int, alpha: float, known: bool) -> tuple[float, float]:
    """(g, h) for k independent alternatives, against a known or a simulated standard."""
    s, weights = _scaled_chi(n0 - 1)
    h = t_quantile(n0 - 1, error_per_rival(alpha, k, crn=False)) if known else rinott(k + 1, n0, alpha)

    def error(g: float) -> float:
        beats_standard = _log_phi((g - h) * s) if known else _log_q(g - h, s, weights)
        return float(-np.expm1(beats_standard + (k - 1) * _log_q(g, s, weights)) @ weights)

    return _solve(error, alpha), h


@cache
def nelson_goldsman_crn(k: int, n0: int, alpha: float) -> tuple[float, float]:
    """(g, h) for k alternatives and a simulated standard, under sphericity."""
    df = k * (n0 - 1)
    h = largest_t(k, df, alpha)
    return _solve(lambda g: _t_error([(1, g - h), (k - 1, g)], df), alpha), h


@cache
def nelson_goldsman_bonferroni(k: int, n0: int, alpha: float) -> tuple[float, float]:
    """(g, h) for k alternatives and a simulated standard, with any correlations."""
    df, h = n0 - 1, t_quantile(n0 - 1, alpha / k)
    return _solve(lambda g: (k - 1) * scipy.special.stdtr(df, -g) + scipy.special.stdtr(df, h - g), alpha), h


def t_quantile(df: float, tail: float) -> float:
    """The value that Student's t exceeds with probability `tail`."""
    return -float(scipy.special.stdtrit(df, tail))


def error_per_rival(alpha: float, rivals: int, crn: bool) -> float:
    """The papers' beta: Bonferroni's split under common random numbers, else the product rule."""
    return alpha / rivals if crn else -math.expm1(math.log1p(-alpha) / rivals)
