"""Each system's mean and difference on each metric, with intervals, and what the output says against those."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from procedures.core.wording import listing, unseen_events
from procedures.stats.intervals import LARGEST, Mean, differences, present, welch_half_width
from procedures.stats.shape import COCHRAN, FEW, Shape
from procedures.stats.tally import Floats
from simselect.records import Estimate
from workers.messages import VALUE

MOST_ESTIMATED = 200  # systems, unless the estimates are the answer
SKEWNESS_STANDARD_ERRORS = 4  # standard errors of a normal sample's skewness


@dataclass(frozen=True)
class Estimator:
    names: Sequence[str]
    base: int | None  # the system that differences are from
    paired: bool
    alpha: float
    joint: bool = False  # whether each metric's intervals share alpha
    known_base: Mapping[str, float] = field(default_factory=dict)  # by metric, the mean of a known standard
    half_widths: Mapping[str, Sequence[float | None]] = field(default_factory=dict)  # a procedure's own

    def of(self, metric: str, samples: Mapping[int, Floats] | Mapping[int, Mean]) -> Iterator[Estimate]:
        """For these systems, which include the base. Without their values there is no pairing."""
        k = len(self.names)
        for_means, for_pairs = (
            (self.alpha / k, self.alpha / max(k - 1, 1)) if self.joint else (self.alpha,) * 2
        )
        means = {i: sample if isinstance(sample, Mean) else Mean.of(sample) for i, sample in samples.items()}
        own = self.half_widths.get(metric)
        for i, mean in means.items():
            half, difference, spread = mean.half_width(for_means), math.nan, math.nan
            if metric in self.known_base:
                difference, spread = mean.value - self.known_base[metric], half
            elif self.base not in (None, i):
                difference, spread = self._difference(samples, means, i, for_pairs)
            if own is not None and (exact := own[i]) is not None:
                half, spread = (exact, spread) if self.base is None else (half, exact)
            figures = (*_interval(mean.value, half), *_interval(difference, spread))
            yield Estimate(self.names[i], metric or VALUE, mean.n, *figures)

    def _difference(
        self, samples: Mapping[int, Floats] | Mapping[int, Mean], means: dict[int, Mean], i: int, alpha: float
    ) -> tuple[float, float]:
        assert self.base is not None
        if not self.paired:
            return means[i].value - means[self.base].value, welch_half_width(
                means[i], means[self.base], alpha
            )
        values, base = samples[i], samples[self.base]
        if isinstance(values, Mean) or isinstance(base, Mean):
            return math.nan, math.nan
        paired = Mean.of(differences(values, base))
        return paired.value, paired.half_width(alpha)

    def cautions(self, columns: Mapping[str, Mapping[int, Floats]]) -> Iterator[str]:
        """For intervals that are the answer, and do not only describe."""
        steady: dict[str, int] = {}
        skewed: list[str] = []
        for metric, samples in columns.items():
            yield from self._not_counted(metric or VALUE, samples)
            for values, size in self._studied(samples):
                n, shape = len(values), Shape.of(values[None], np.array([size]))
                # A procedure's own intervals are widened for unseen values, by the size of those that were seen.
                widened = metric in self.half_widths and shape.unequal[0] > 0
                if shape.unequal[0] < FEW and not widened:
                    steady[metric or VALUE] = min(n, steady.get(metric or VALUE, n))
                elif max(n / COCHRAN, SKEWNESS_STANDARD_ERRORS**2 * 6 / (n + 6)) < shape.skewness[0] ** 2:
                    skewed.append(metric or VALUE)
        what = "values" if self.base is None or not self.paired else "differences from the baseline"
        if steady:
            yield (
                f"For {listing(list(steady))}, some system's {what} were all equal, or all but a few, so its "
                f"interval may be far too narrow, unless chance plays no part there. "
                f"{unseen_events(min(steady.values()))}"
            )
        if skewed:
            yield (
                f"For {listing(list(dict.fromkeys(skewed)))}, some system's {what} are strongly skewed for so few "
                "replications, so the confidence may be lower than stated. More replications help."
            )

    def _studied(self, samples: Mapping[int, Floats]) -> Iterator[tuple[Floats, float]]:
        """The samples that the intervals rest on, and the size of the values behind each."""
        for i, values in samples.items():
            studied = own = values[present(values)]
            if self.base is not None and self.paired:
                studied = differences(values, samples[self.base]) if i != self.base else own[:0]
            if len(studied) > 1:
                yield studied, float(np.abs(own).max() + np.abs(studied).max())

    def _not_counted(self, metric: str, samples: Mapping[int, Floats]) -> Iterator[str]:
        total = sum(map(len, samples.values()))
        faults: dict[str, Callable[[Floats], np.ndarray]] = {
            "missing": np.isnan,
            "infinite": np.isinf,
            f"too large ({LARGEST:.0e} or more)": _too_large,
        }
        for fault, has_fault in faults.items():
            counts = {i: int(has_fault(values).sum()) for i, values in samples.items()}
            if systems := [self.names[i] for i, count in counts.items() if count]:
                yield (
                    f"{metric!r} is {fault} in {sum(counts.values()):,} of the {total:,} replications, in "
                    f"{listing(systems)}. Its figures are of the rest, and are biased if those differ."
                )


def _too_large(values: Floats) -> np.ndarray:
    return np.isfinite(values) & ~present(values)


def _interval(centre: float, half: float) -> tuple[float | None, float | None, float | None]:
    value, low, high = (x + 0.0 if math.isfinite(x) else None for x in (centre, centre - half, centre + half))
    return value, low, high
