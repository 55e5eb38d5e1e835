"""A ratio of two metrics' means. docs/methods/statistics.md says which of its intervals are exact."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from procedures.core.percentage import MOST_ZEROS, near_zero
from procedures.core.wording import ENOUGH_REPLICATIONS
from procedures.statistics.at_looks import LOWER, UPPER, Followed
from procedures.statistics.leads import Needs
from procedures.statistics.mean import MEAN, with_bases
from procedures.statistics.named import NamedStatistic, checked_name
from procedures.statistics.ratio_leads import RatioLeads
from procedures.statistics.ratio_samples import RatioAtLooks, single_ratios
from procedures.statistics.statistic import Change, Figure, IntervalTerms, Samples
from procedures.stats.fieller import STEADY_SHARE, UNBOUNDED, Linearised, fieller_reach
from procedures.stats.intervals import UNKNOWN, Reach, present, two_sided_t, unseen_share
from procedures.stats.shape import Shape
from procedures.stats.tally import Floats

# The count that is advised would put the denominator's t bound this share of the way to 0, if its mean stays as it is.
ADVISED_SHARE = 0.5
HOPELESS_REPLICATIONS = 100_000  # after which a denominator that is within 3 standard errors of 0 is given up
MOST_ADVISED = 10**9  # replications


@dataclass(frozen=True)
class Ratio(NamedStatistic):
    """The mean of one metric over the mean of another, for `statistics`. That is a ratio of totals.

    Use it for a share of customers, or a cost for each unit. The mean of each replication's own ratio is another
    number, in which a quiet day counts as much as a busy one.

    Args:
        metric: The name of the metric above the line.
        per: The name of the one below it.

    Example:
        def day(slots, rng):
            customers = rng.poisson(300 if rng.random() < 0.15 else 100)
            return {"late": max(customers - slots, 0), "customers": customers}

        statistics = {"late_share": simselect.Ratio("late", per="customers")}
        question = simselect.Compare(replications=400)
        print(simselect.select(day, simselect.grid(slots=[200, 250]), question, statistics=statistics, workers=0))
    """

    metric: str
    per: str

    kind = "ratio"
    least_replications = ENOUGH_REPLICATIONS

    def __post_init__(self) -> None:
        checked_name("Ratio", "metric", self.metric)
        checked_name("Ratio", "per", self.per)

    @property
    def sources(self) -> tuple[str, ...]:
        return self.metric, self.per

    def stored(self) -> dict[str, Any]:
        return {"of": self.metric, "per": self.per}

    def words(self) -> str:
        return f"the total of {self.metric!r} over the total of {self.per!r}"

    def at_looks(self, followed: Followed) -> RatioAtLooks:
        return RatioAtLooks(followed)

    def leads(self, followed: Followed, needs: Needs) -> RatioLeads:
        return RatioLeads(self.at_looks(followed), needs)

    def sample_of(self, columns: Mapping[str, Floats]) -> Floats:
        return np.array([columns[self.metric], columns[self.per]])

    def value(self, sample: Floats) -> float:
        return _Fit(sample).value

    def estimates(
        self, samples: Samples, terms: IntervalTerms
    ) -> tuple[dict[int, Figure], dict[int, Change]]:
        """The mean's intervals on the pseudo-values have the widenings, and Fieller's are made from those."""
        samples = cast(Mapping[int, Floats], samples)
        fits = {i: _Fit(sample) for i, sample in samples.items()}
        linear, changes = MEAN.estimates({i: fit.pseudo_values for i, fit in fits.items()}, terms)
        alpha = terms.alpha_of_a_figure
        figures = {i: Figure(fit.n, fit.value, fit.reach(alpha, linear[i].reach)) for i, fit in fits.items()}
        for i, base in with_bases(samples, terms).items():
            common = min(samples[i].shape[1], samples[base].shape[1]) if terms.paired else None
            pair = _Fit(samples[i][:, :common]), _Fit(samples[base][:, :common])
            if not all(fit.is_steady(terms.alpha_of_a_change) for fit in pair):
                changes[i] = _by_separate_ends(*pair, terms.alpha_of_a_change / 4)
        return figures, changes

    def pseudo_values(self, sample: Floats) -> Floats:
        """Their mean is the ratio, and their spread is that of its estimate. A replication that is missing has NaN."""
        return _Fit(sample).pseudo_values

    def replications_wanted(self, sample: Floats, terms: IntervalTerms) -> float:
        alpha = terms.alpha_of_a_figure
        if terms.difference_count:
            alpha = min(alpha, terms.alpha_of_a_change / 2)
        fit = _Fit(sample)
        t = two_sided_t(math.inf, alpha)
        wanted = max(math.ceil(fit.variation * (t / ADVISED_SHARE) ** 2), 2 * fit.n)
        return wanted if wanted < MOST_ADVISED else math.inf

    def why_unbounded(self, wanted: float) -> str:
        doubt = f"It divides by the mean of {self.per!r}, which may be zero."
        if wanted >= MOST_ADVISED:
            return f"{doubt} Nothing so far says how many replications would show that it is not."
        return f"{doubt} If that mean stays as it is, about {wanted:,.0f} replications of a system would do."

    def why_hopeless(self, sample: Floats, amount: float) -> str | None:
        denominators = sample[1]
        n = len(denominators)
        is_always_zero = n >= MOST_ZEROS and not denominators.any()
        stays_near_zero = n >= HOPELESS_REPLICATIONS and 9 * _Fit(sample).variation > n
        if not is_always_zero and not stays_near_zero:
            return None
        return (
            f"It divides by the mean of {self.per!r}, which {n:,} replications have not told from zero, so it may have "
            f"no value. Leave such systems out, or ask about {self.metric!r} itself."
        )

    def is_near_zero(self, sample: Floats) -> bool:
        return near_zero(sample[0])

    def unseen_reach(self, samples: list[Floats], chance: float) -> float:
        """Only if there are few events. One more is taken to be as large as any so far, or else as a whole share."""
        singles = [single_ratios(sample[:1], sample[1:]) for sample in samples]
        size = np.array([sum(np.abs(one).max() for one in singles)])
        studied = singles[0] if len(singles) == 1 else singles[0] - singles[1]
        if not Shape.of(studied, size).has_few_events.item():
            return 0
        step = max(float(np.ptp(self.pseudo_values(sample))) for sample in samples)
        if not step and all(np.isin(one, (0, 1)).all() for one in singles):
            step = 1
        return step * unseen_share(studied.shape[1], chance)


class _Fit:
    """One sample of a ratio, without the replications that lack either metric."""

    def __init__(self, sample: Floats) -> None:
        is_whole = present(sample).all(axis=0)
        self.n = int(is_whole.sum())
        self.value = math.nan
        self.variation = UNBOUNDED
        self.covariance = 0.0
        self.pseudo_values = np.full(sample.shape[1], np.nan)
        above, below = sample[:, is_whole]
        if self.n == 1 and below.item():
            self.value = above.item() / below.item()
        if self.n < 2:
            return
        fit = Linearised.of(above[None], below[None])
        self.variation = fit.variation.item()
        self.covariance = fit.covariance.item()
        if self.variation < UNBOUNDED:
            self.value = fit.ratio.item()
            self.pseudo_values[is_whole] = fit.pseudo_values[0]

    def _t_over_root_n(self, alpha: float) -> float:
        return two_sided_t(self.n - 1, alpha) / math.sqrt(self.n)

    def is_steady(self, alpha: float) -> bool:
        return self.n > 1 and self._t_over_root_n(alpha) * math.sqrt(self.variation) < STEADY_SHARE

    def reach(self, alpha: float, linear: Reach | None = None) -> Reach:
        """Of Fieller's interval. `linear` is that of the pseudo-values' mean, if it has been widened."""
        if self.variation >= UNBOUNDED:
            return UNKNOWN
        reach = self._t_over_root_n(alpha)
        plain = reach * float(np.nanstd(self.pseudo_values, ddof=1))
        widths = np.array(linear or (plain, plain))
        covariances = self.covariance * np.array([LOWER, UPPER])
        return Reach(*fieller_reach(widths, np.array(reach), np.array(self.variation), covariances).tolist())


def _by_separate_ends(own: _Fit, base: _Fit, chance: float) -> Change:
    """From each system's own Fieller interval, each of whose ends is wrong with this chance."""
    own_reach = own.reach(2 * chance)
    base_reach = base.reach(2 * chance)
    reach = Reach(own_reach.below + base_reach.above, own_reach.above + base_reach.below)
    return Change(own.value - base.value, reach)
