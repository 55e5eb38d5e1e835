"""What a surface is fitted to: each trial's mean, with its noise, and with hopeless designs made less extreme.

The cliff where a queue overloads would spoil the fit near the optimum. But ranks would favour a design that is
usually good over one with the better mean. So only what a trial's *median* falls short by is compressed, and a rare
loss in a good design counts in full.
"""

from dataclasses import dataclass, replace

import numpy as np

from procedures.stats.tally import Bools, Floats, Ints

GOOD_QUANTILE = 0.7  # of the blocks' best medians: what counts as a good design
LUCK_DEVIATIONS = 2
NOISE_DEVIATIONS = 5  # of a good trial: what chance could explain is not compressed
MISFIT = 0.3  # of how far a trial lies beyond the scale, as a deviation that is added to its noise
SCALE_QUANTILE = 0.35  # of the shortfalls from that, beyond which they are compressed
RARE_DEVIATIONS = 12  # times the usual one
USUAL_QUANTILE = 0.8  # of the deviations: the usual one
BAND_TRIALS = 40  # that are about as good, and share an estimate of their noise
LIMIT_BAND_TRIALS = 60  # that are expected to have about as much room
LEAST_NOISE_SHARE = (
    0.2  # of the usual variance, so that a band that has met no rare event does not rule the fit
)
LEAST_LIMIT_SCALE = 5  # tolerances outside a limit, within which nothing is compressed


@dataclass(frozen=True)
class Summary:
    """Of one metric, with an entry for each trial. Larger is better."""

    block: Ints
    count: Ints  # replications
    mean: Floats
    median: Floats  # after taking out each replication's luck, which the block shares
    own_variance: Floats  # of one replication, about that luck
    shared_variance: Floats  # of that luck

    @staticmethod
    def of_block(number: int, values: Floats) -> "Summary":
        """`values` has a row for each trial, and a column for each replication that they share."""
        trials, count = values.shape
        mean = values.mean(axis=1)
        deviations = values - mean[:, None]
        # Hopeless designs are often far noisier, and their luck is not that of the good ones.
        better_half = np.argsort(-np.median(values, axis=1), kind="stable")[: trials // 2 + 1]
        luck = np.median(deviations[better_half], axis=0) if trials > 2 else np.zeros(count)
        luck -= luck.mean()
        own = np.square(deviations - luck).sum(axis=1) / max(count - 1, 1)
        shared = max(float(np.square(luck).sum()) / max(count - 1, 1) - np.median(own) / trials, 0)
        median = np.median(values - luck, axis=1)
        return Summary(
            np.full(trials, number), np.full(trials, count), mean, median, own, np.full(trials, shared)
        )

    @staticmethod
    def of_limit_block(number: int, values: Floats) -> "Summary":
        """Among so few trials the luck may be a hopeless design's, so no trial gets more noise than it showed."""
        summary = Summary.of_block(number, values)
        shown = values.var(axis=1, ddof=1)
        both = summary.own_variance + summary.shared_variance
        factors = np.divide(shown, both, out=np.zeros(len(both)), where=both > 0)
        return replace(
            summary,
            median=np.median(values, axis=1),
            own_variance=factors * summary.own_variance,
            shared_variance=factors * summary.shared_variance,
        )

    @staticmethod
    def joined(parts: "list[Summary]") -> "Summary":
        return Summary(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))

    def at(self, places: Ints) -> "Summary":
        return Summary(*(column[places] for column in vars(self).values()))


@dataclass(frozen=True)
class Responses:
    values: Floats
    variances: Floats
    blocks: Ints  # from 0
    block_variances: Floats
    compressed_share: float  # of the trials
    loadings: Floats  # how strongly each trial feels its block's luck


def rare_squares(values: Floats, blocks: Ints) -> float:
    """The sum of squares of the rare, large events in a round's better trials. `values` has a row for each trial.

    Such events may be missing from the trials near the favourite, and yet decide which mean is best. So they set a
    least noise for all trials. One that strikes several trials of a block counts as one event, of their total size.
    """
    medians = np.median(values, axis=1)
    is_better = medians >= np.median(medians)
    deviations = np.abs(values - medians[:, None])[is_better]
    lower, upper = np.quantile(medians, [0.25, 0.75])
    usual = max(np.quantile(deviations, USUAL_QUANTILE), (upper - lower) / 2)
    events = np.zeros((blocks.max() + 1, values.shape[1]))
    np.add.at(events, blocks[is_better], np.where(deviations > RARE_DEVIATIONS * usual, deviations, 0))
    return float(np.square(events).sum())


def of_objective(summary: Summary, least_variance: float) -> Responses:
    _, blocks = np.unique(summary.block, return_inverse=True)
    lacking = max(least_variance - float(summary.own_variance.mean()), 0)
    summary = replace(summary, own_variance=summary.own_variance + lacking)
    # A block's own good trial is believed only as far as its luck could explain.
    good = np.full(blocks.max() + 1, -np.inf)
    np.maximum.at(good, blocks, summary.median)
    usual = np.quantile(good, GOOD_QUANTILE)
    luck = LUCK_DEVIATIONS * np.sqrt(np.median(summary.shared_variance / summary.count))
    good = good.clip(usual - luck, usual + luck)
    shortfalls = good[blocks] - summary.median
    scale = float(np.quantile(shortfalls, SCALE_QUANTILE))
    is_good = shortfalls <= scale
    noise = np.sqrt(np.median(((summary.own_variance + summary.shared_variance) / summary.count)[is_good]))
    return _compressed(summary, blocks, shortfalls, max(scale, NOISE_DEVIATIONS * float(noise)))


def of_limit(summary: Summary, edge: float, tolerance: float, expected: Floats | None) -> Responses:
    """The mean must be at least the edge, and it is near there that the surface must be true.

    `expected` are the trials' means by an earlier surface.
    """
    _, blocks = np.unique(summary.block, return_inverse=True)
    shortfalls = edge - summary.median
    usual_distance = float(np.quantile(np.abs(edge - summary.mean), SCALE_QUANTILE))
    scale = max(usual_distance, LEAST_LIMIT_SCALE * tolerance)
    slopes = _slopes(shortfalls, scale)
    summary = replace(summary, shared_variance=summary.shared_variance * np.square(slopes))
    responses = _compressed(summary, blocks, shortfalls, scale)
    if expected is None:
        return responses
    factors = _noise_factors(summary, expected - edge, is_plain=slopes == 1)
    return replace(responses, variances=responses.variances * factors, loadings=np.sqrt(factors))


def _noise_factors(summary: Summary, rooms: Floats, is_plain: Bools) -> Floats:
    """Each trial's variance over the usual one. A share or a wait is far noisier outside its limit than at it.

    The bands go by an earlier surface, as a trial's own mean would give the lucky ones more weight.
    """
    factors = np.ones(len(rooms))
    variances = (summary.own_variance + summary.shared_variance)[is_plain]
    if not variances.any():
        return factors
    rooms = rooms[is_plain]
    freedoms = summary.count[is_plain] - 1
    bands = _bands(rooms, LIMIT_BAND_TRIALS)
    by_band = np.bincount(bands, freedoms * variances) / np.bincount(bands, freedoms)
    at_edge = by_band[bands[np.abs(rooms).argmin()]]
    least = max(at_edge, LEAST_NOISE_SHARE * variances.mean())
    factors[is_plain] = np.maximum(by_band[bands], least) / variances.mean()
    return factors


def _bands(keys: Floats, size: int) -> Ints:
    """For each trial, its band of about `size` trials with keys like its own."""
    trials = len(keys)
    ranks = np.argsort(np.argsort(keys, kind="stable"))
    return ranks * max(trials // size, 1) // trials


def _slopes(shortfalls: Floats, scale: float) -> Floats:
    """Of the compression, which is linear as far as the scale, and logarithmic beyond it."""
    if scale <= 0:
        return np.ones(len(shortfalls))
    return scale / np.maximum(shortfalls, scale)


def _compressed(summary: Summary, blocks: Ints, shortfalls: Floats, scale: float) -> Responses:
    slopes = _slopes(shortfalls, scale)
    is_plain = slopes == 1
    excess = np.where(is_plain, 0, shortfalls - scale)
    kept_excess = -scale * np.log(slopes)
    values = summary.median + excess - kept_excess + slopes * (summary.mean - summary.median)
    noise = _pooled(summary.own_variance * np.square(slopes), shortfalls, is_plain)
    variances = noise / summary.count + np.square(MISFIT * kept_excess)
    counts = np.bincount(blocks, summary.count) / np.bincount(blocks)
    block_variances = float(np.mean(summary.shared_variance)) / counts
    compressed_share = float(1 - is_plain.mean())
    return Responses(values, variances, blocks, block_variances, compressed_share, np.ones(len(values)))


def _pooled(variances: Floats, shortfalls: Floats, is_plain: Bools) -> Floats:
    """A trial's noise is taken from the trials that are about as good."""
    bands = _bands(shortfalls, BAND_TRIALS)
    by_band = np.bincount(bands, variances) / np.bincount(bands)
    usual = variances[is_plain].mean() if is_plain.any() else variances.mean()
    return np.where(is_plain, usual, np.maximum(by_band[bands], usual))
