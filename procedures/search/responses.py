"""What a surface is fitted to: each trial's mean, with its noise, and with hopeless designs made less extreme.

The cliff where a queue overloads would spoil the fit near the optimum. But ranks would favour a design that is
usually good over one with the better mean. So only what a trial's *median* falls short by is compressed, and a rare
loss in a good design counts in full.
"""

from dataclasses import dataclass, replace

import numpy as np

from procedures.stats.tally import Floats, Ints

GOOD_QUANTILE = 0.7  # of the blocks' best medians: what counts as a good design
LUCK_DEVIATIONS = 2
NOISE_DEVIATIONS = 5  # of a good trial: what chance could explain is not compressed
MISFIT = 0.3  # of how far a trial lies beyond the scale, as a deviation that is added to its noise
SCALE_QUANTILE = 0.35  # of the shortfalls from that, beyond which they are compressed
RARE_DEVIATIONS = 12  # times the usual one
BAND_TRIALS = 40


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


def rare_squares(values: Floats) -> float:
    """The sum of squares of the rare, large events in a round's better trials. `values` has a row for each trial.

    Such events may be missing from the trials near the favourite, or be shared by a whole block, and yet decide
    which mean is best. So they set a least noise for all trials.
    """
    medians = np.median(values, axis=1)
    is_better = medians >= np.median(medians)
    deviations = np.abs(values - medians[:, None])[is_better]
    usual = max(np.quantile(deviations, 0.8), np.subtract(*np.quantile(medians, [0.75, 0.25])) / 2)
    return float(np.square(deviations[deviations > RARE_DEVIATIONS * usual]).sum())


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


def of_limit(summary: Summary, edge: float, tolerance: float) -> Responses:
    """The mean must be at least the edge, and it is near there that the surface must be true."""
    _, blocks = np.unique(summary.block, return_inverse=True)
    shortfalls = edge - summary.median
    scale = max(float(np.quantile(np.abs(edge - summary.mean), SCALE_QUANTILE)), 5 * tolerance)
    return _compressed(summary, blocks, shortfalls, scale)


def _compressed(summary: Summary, blocks: Ints, shortfalls: Floats, scale: float) -> Responses:
    slopes = np.ones(len(blocks))
    medians = summary.median
    beyond = np.zeros(len(blocks))
    if scale > 0:
        excess = np.maximum(shortfalls - scale, 0)
        slopes = 1 / (1 + excess / scale)
        beyond = scale * np.log1p(excess / scale)
        medians = medians + excess - beyond
    values = medians + slopes * (summary.mean - summary.median)
    own = summary.own_variance * np.square(slopes)
    sizes = np.bincount(blocks)
    # The noise is taken from trials that are about as good.
    bands = np.argsort(np.argsort(shortfalls, kind="stable")) * max(len(own) // BAND_TRIALS, 1) // len(own)
    pooled = np.bincount(bands, own) / np.bincount(bands)
    is_plain = beyond == 0
    usual = own[is_plain].mean() if is_plain.any() else own.mean()
    noise = np.where(is_plain, usual, np.maximum(pooled[bands], usual))
    counts = np.bincount(blocks, summary.count) / sizes
    block_variances = float(np.mean(summary.shared_variance)) / counts
    return Responses(
        values,
        noise / summary.count + np.square(MISFIT * beyond),
        blocks,
        block_variances,
        float(1 - is_plain.mean()),
    )
