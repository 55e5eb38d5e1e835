"""Whether recorded values follow on from each other, as the steps of one run do and replications do not."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from procedures.stats.row_order import ranks_of
from procedures.stats.tally import Floats

Key = TypeVar("Key")
STRONG = 0.3  # At this lag-1 correlation, a first-order process's mean has nearly twice the variance that it seems to.
SHUFFLES = 2000  # for each column that is judged. A correlation that beats them all is beyond chance.
MOST_SHUFFLES = 10_000
AT_ONCE = 200  # shuffles
FEWEST_ROWS = 10
MOST_ROWS = 2000  # of a system, and
MOST_SYSTEMS = 50  # systems, that are looked at
MOST_SHUFFLED = 4000  # values
# As a correlation with the row's place. Sorted normal draws have 0.977, and 40 random arrivals 0.993.
EVEN_PACE = 0.985
MOSTLY = 0.9  # of the steps go one way in rows that are sorted, perhaps in parts


def correlated_in_order(columns: Mapping[Key, Sequence[Floats]], judged: Iterable[Key]) -> dict[Key, float]:
    """The lag-1 rank correlation of those `judged` in which it is strong, and beyond chance.

    Sorting sound rows by one column gives the others a trend. So where a column is sorted, only what is left beside the
    trend counts, unless another column ticks like a clock and shows that the order is the run's own.
    """
    usable = {key: _usable(samples) for key, samples in columns.items()}
    gaps = {key: _regular_gaps(samples) for key, samples in usable.items()}
    ticks = any(own and own != {1.0} for own in gaps.values())
    keys = [key for key, samples in usable.items() if not ticks and not gaps[key] and _is_sorted(samples)]
    open_keys = [key for key in judged if key not in keys and not gaps[key]]
    shuffles = min(SHUFFLES * len(open_keys), MOST_SHUFFLES)
    found = {}
    for key in open_keys:
        rests = _rests(usable[key], beside_trend=bool(keys))
        correlation = _lag_one(rests).item() if rests else 0
        if correlation > STRONG and _beats_shuffles(rests, shuffles):
            found[key] = correlation
    return found


def only_rises(samples: Sequence[Floats]) -> bool:
    """Whether it rises in every system. Some events may come at the same time."""
    steps = [np.diff(values) for values in _usable(samples)]
    return bool(steps) and all((own >= 0).all() and (own > 0).mean() > 0.5 for own in steps)


def has_regular_steps(samples: Sequence[Floats]) -> bool:
    return bool(_regular_gaps(_usable(samples)))


def keeps_pace(samples: Sequence[Floats]) -> bool:
    """Whether it rises about evenly, as a clock does. Sorted draws of an input thin out at their ends."""
    fits = [np.corrcoef(values, np.arange(len(values)))[0, 1] for values in _usable(samples)]
    return bool(np.mean(fits) > EVEN_PACE)


def _usable(samples: Sequence[Floats]) -> list[Floats]:
    firsts = (values[:MOST_ROWS] for values in samples[:MOST_SYSTEMS])
    finite = (values[np.isfinite(values)] for values in firsts)
    return [values for values in finite if len(values) >= FEWEST_ROWS and np.ptp(values) > 0]


def _regular_gaps(samples: list[Floats]) -> set[float]:
    """The few sizes of the steps by which it always rises, as a counter does. None for anything else."""
    found: set[float] = set()
    for values in samples:
        steps = np.diff(values)
        if steps.min() <= 0:
            return set()
        sizes = np.unique(steps.astype(np.float32))
        if len(sizes) > len(values) / FEWEST_ROWS:
            return set()
        found.update(sizes.tolist())
    return found


def _is_sorted(samples: list[Floats]) -> bool:
    signs = [np.sign(np.diff(values)) for values in samples]
    return bool(signs) and all(
        max((own > 0).sum(), (own < 0).sum()) >= MOSTLY * np.abs(own).sum() for own in signs
    )


def _rests(samples: list[Floats], beside_trend: bool) -> list[Floats]:
    """Each system's ranks, less their mean or their trend."""
    rests = []
    for values in samples:
        rest = ranks_of(values) - len(values) / 2
        if beside_trend:
            places = np.arange(len(values)) - (len(values) - 1) / 2
            rest -= places * (places @ rest) / (places @ places)
        # Tied ranks stand level while the trend goes on, which would leave a sawtooth.
        has_many_ties = beside_trend and 4 * len(np.unique(values)) < len(values)
        if not has_many_ties and np.abs(rest).max() > 0.25:
            rests.append(rest / rest.std())
    return rests


def _lag_one(rests: list[Floats]) -> Floats:
    """Over all the systems. Each may have several rows, for several orders."""
    products = np.sum([(rest[..., 1:] * rest[..., :-1]).sum(axis=-1) for rest in rests], axis=0)
    return products / sum(rest.shape[-1] for rest in rests)


def _beats_shuffles(rests: list[Floats], shuffles: int) -> bool:
    """A permutation test. All the systems get the same order, so it allows for common random numbers, and for ties."""
    count = max(1, int(np.searchsorted(np.cumsum(list(map(len, rests))), MOST_SHUFFLED)))
    rests = rests[:count]
    observed = _lag_one(rests)
    rng = np.random.default_rng(0)
    places = np.tile(np.arange(max(map(len, rests))), (AT_ONCE, 1))
    for _ in range(shuffles // AT_ONCE):
        orders = rng.permuted(places, axis=1)
        shuffled = [rest[orders[orders < len(rest)].reshape(AT_ONCE, -1)] for rest in rests]
        if (_lag_one(shuffled) >= observed - 1e-9).any():
            return False
    return True
