"""Slow versions of the procedures, written straight from their sources and sharing no code with ours.

Each takes a row of observations for each system, maximises, and returns (selected, counts).
"""

import math
import statistics
from fractions import Fraction

from scipy.optimize import brentq
from scipy.stats import t


def beta(alpha, m, crn):
    return alpha / m if crn else 1 - (1 - alpha) ** (1 / m)


def s2(x, i, l, n0):
    return float(statistics.variance([float(x[i][j] - x[l][j]) for j in range(n0)]))


def race(x, r, allowance):
    alive, n = list(range(len(x))), [0] * len(x)
    total = [sum(row[:r]) for row in x]
    while True:
        for i in alive:
            n[i] = r
        alive = [
            i
            for i in alive
            if all(total[i] >= total[l] - max(0, allowance(i, l, r)) for l in alive if l != i)
        ]
        if all(allowance(i, l, r) <= 0 for i in alive for l in alive if l != i):
            return alive[0], n
        for i in alive:
            total[i] += x[i][r]
        r += 1


def kn(x, delta, alpha=0.05, n0=10, crn=False):
    k = len(x)
    h2 = (n0 - 1) * ((2 * beta(alpha, k - 1, crn)) ** (-2 / (n0 - 1)) - 1)
    s = [[s2(x, i, l, n0) for l in range(k)] for i in range(k)]
    return race(x, n0, lambda i, l, r: h2 * s[i][l] / (2 * delta) - delta * r / 2)


def paulson(x, delta, alpha=0.05, n0=10, sigma=None, lam=None):
    k, lam = len(x), lam or delta / 2
    if sigma is not None:
        a = math.log((k - 1) / alpha) * sigma**2 / (delta - lam)
    else:
        f, pooled = k * (n0 - 1), statistics.mean(statistics.variance(map(float, row[:n0])) for row in x)
        a = f * pooled * (((k - 1) / alpha) ** (2 / f) - 1) / (2 * (delta - lam))
    return race(x, n0 if sigma is None else 1, lambda i, l, r: a - lam * r)


def kim(x, delta, alpha=0.05, n0=10, c=1, crn=False):
    """Row 0 is the standard; a known one is a constant row."""
    k = len(x) - 1

    def g(eta):
        return sum(
            (-1) ** (l + 1) * (1 - (l == c) / 2) * (1 + 2 * eta * (2 * c - l) * l / c) ** (-(n0 - 1) / 2)
            for l in range(1, c + 1)
        )

    eta = brentq(lambda eta: g(eta) - beta(alpha, k, crn), 0, 1e6, xtol=1e-14)
    s = [[s2(x, i, l, n0) for l in range(k + 1)] for i in range(k + 1)]

    def allowance(i, l, r):
        delta_il = delta / 2 if 0 in (i, l) else delta
        return eta * (n0 - 1) * s[i][l] / delta_il - delta_il / (2 * c) * r

    return race([[value + delta / 2 for value in x[0]], *x[1:]], n0, allowance)


def bg(x, theta, alpha, truncation):
    """Returns the set of those with most wins, as the paper draws among them."""
    k, wins, m = len(x), [0] * len(x), 0
    while True:
        wins[max(range(k), key=lambda i: x[i][m])] += 1
        m += 1
        w = sorted(wins)
        z = sum((1 / theta) ** (w[-1] - w[i]) for i in range(k - 1))
        if z <= alpha / (1 - alpha) or m == truncation or w[-1] - w[-2] >= truncation - m:
            return {i for i in range(k) if wins[i] == w[-1]}, [m] * k


def sizes(x, n0, constant, delta):
    return [
        max(n0, math.ceil(constant**2 * statistics.variance(map(float, row[:n0])) / delta**2)) for row in x
    ]


def spherical_size(x, n0, g, delta):
    k, y = len(x), [row[:n0] for row in x]
    by_system = [sum(row) / n0 for row in y]
    by_replication = [sum(row[j] for row in y) / k for j in range(n0)]
    grand = sum(by_system) / k
    squares = sum(
        (y[i][j] - by_system[i] - by_replication[j] + grand) ** 2 for i in range(k) for j in range(n0)
    )
    return [max(n0, math.ceil(g**2 * 2 * squares / ((k - 1) * (n0 - 1)) / delta**2))] * k


def means(x, n):
    return [sum(row[:count]) / count for row, count in zip(x, n)]


def best(values):
    return max(range(len(values)), key=values.__getitem__)


def dudewicz_dalal(x, n0, h, delta, variances):
    n = [max(n0 + 1, math.ceil(h**2 * v / delta**2)) for v in variances]
    weighted = []
    for row, total, v in zip(x, n, variances):
        w = n0 / total * (1 + math.sqrt(1 - total / n0 * (1 - (total - n0) * delta**2 / (h**2 * v))))
        weighted.append(w * sum(row[:n0]) / n0 + (1 - w) * sum(row[n0:total]) / (total - n0))
    return best(weighted), n


def mss(x, delta, alpha=0.05, n0=10):
    k, lam, n = len(x), delta / 2, [n0] * len(x)
    factor = (n0 - 1) * ((2 * beta(alpha, k - 1, False)) ** (-2 / (n0 - 1)) - 1) / (4 * (delta - lam))
    a = [[factor * s2(x, i, l, n0) for l in range(k)] for i in range(k)]
    first = [sum(row[:n0]) for row in x]
    waiting = [
        i for i in range(k) if all(first[i] - first[l] >= min(0, lam * n0 - a[i][l]) for l in range(k))
    ]
    waiting.sort(key=lambda i: -first[i])
    b = waiting.pop(0)
    while waiting:
        n[b] = max(n[b], *(math.ceil(a[b][l] / lam) for l in waiting))
        s = waiting.pop(0)
        while True:
            n[s] += 1
            r = n[s] - n0
            z = (
                first[b]
                - first[s]
                + r * (statistics.fmean(x[b][n0 : n[b]]) - statistics.fmean(x[s][n0 : n[s]]))
            )
            w = max(0, a[b][s] - lam * (n0 + r))
            if z >= w or z <= -w:
                b = b if z >= w else s
                break
    return b, n


def envelope(x, delta, alpha=0.05, n0=20):
    k, look = len(x), [0] * len(x)
    while True:
        n = [math.ceil(n0 * Fraction(13, 10) ** j) for j in look]
        mean = means(x, n)
        sd = [statistics.stdev(map(float, row[:count])) for row, count in zip(x, n)]
        level = [alpha * 6 / ((j + 6) * (j + 7)) for j in look]
        lower = [mean[i] - t.isf(0.3 * level[i] / k, n[i] - 1) * sd[i] / math.sqrt(n[i]) for i in range(k)]
        b = best(lower)
        upper = [
            mean[i] + t.isf(0.7 * level[i], n[i] - 1) * max(sd[i], sd[b]) / math.sqrt(n[i]) for i in range(k)
        ]
        rivals = sorted(
            (i for i in range(k) if i != b and upper[i] > lower[b] + delta), key=lambda i: -upper[i]
        )
        if not rivals:
            return b, n
        leader, deserved = best(mean), math.sqrt(sum(n[i] ** 2 for i in rivals))
        sampled = {leader} if n[leader] <= 2 * deserved else set()
        if n[leader] >= deserved / 2:
            sampled |= set(rivals[: math.ceil(len(rivals) / 2)])
        for i in sampled:
            look[i] += 1


def margin(x, counts, chosen, crn, alpha=0.05, n0=10, uppers=None, pairs=None):
    """Best's margin as docs/methods/best.md and docs/methods/constraints.md give it, for output with no ties."""
    k, m = len(x), len(chosen)
    uppers, pairs = uppers or m, pairs or m * (k - m)
    looks = sorted({math.ceil(n0 * step * 10**d) for step in (1, 1.5, 2, 3, 4, 5, 7) for d in range(6)})
    shares = {100: 0.9, math.inf: 0.5} if crn else {6: 0.95, 20: 0.5, math.inf: 0.1}
    s = next(share for most, share in shares.items() if k <= most)

    def half(n, level, variance):
        return t.isf(level * 0.1 * 0.9 ** looks.index(n), n - 1) * math.sqrt(variance / n)

    def ahead(l, c):
        own, anchor, n = list(x[l][: counts[l]]), list(x[c][: counts[c]]), min(counts[l], counts[c])
        larger = max(statistics.variance(own), statistics.variance(anchor))
        upper = statistics.mean(own) + half(len(own), 0.7 * (1 - s) * alpha / uppers, larger)
        lower = statistics.mean(anchor) - half(
            len(anchor), 0.3 * (1 - s) * alpha / k, statistics.variance(anchor)
        )
        differences = [own[j] - anchor[j] for j in range(n)]
        variance = statistics.variance(differences) + larger / (n - 1)
        return min(upper - lower, statistics.mean(differences) + half(n, s * alpha / pairs, variance))

    return max(0, *(ahead(l, c) for c in chosen for l in range(k) if l not in chosen))
