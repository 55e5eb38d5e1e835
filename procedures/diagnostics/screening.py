"""What output that already exists says against the methods that screen it for the best."""

from collections.abc import Iterator

import numpy as np

from procedures.core.finding import Finding
from procedures.core.wording import listing, unseen_events
from procedures.diagnostics.words import kind_of_output, range_of_sds
from procedures.multiple_comparisons import METHODS, MOST_FOR_ALL_PAIRS, FixedData
from procedures.stats import departures
from procedures.stats.robustness import Doubts, replications_to_allow_for

MOST_EXAMINED = 200  # of the leading systems


def against_screening(name: str, samples: FixedData, names: list[str], sign: int) -> Iterator[Finding]:
    """`name` is the method's. The samples have been multiplied by `sign`, so that larger is better."""
    method = METHODS[name]
    correlation = departures.strong_correlation(samples.centred)
    if method.needs_equal_variances and departures.unequal_variances(samples.n, samples.variances):
        other = "welch" if name == "pooled" else "screen"
        message = f"{name} assumes equal variances, but {range_of_sds(samples.variances)}. Use {other}, which does not."
        yield Finding("variances", message)
    if correlation is not None and method.needs_independence:
        other = "paired" if samples.k == 2 and samples.balanced else "screen, or for intervals compare"
        message = (
            f"{name} assumes independent systems, but their replications have a mean correlation of "
            f"{correlation:.2f}, as with common random numbers. Use {other}."
        )
        yield Finding("correlated_systems", message)
    elif correlation is not None and correlation < 0 and not samples.balanced:
        message = "With unequal counts, screen assumes correlations of at least 0, but these are negative."
        yield Finding("correlated_systems", message)
    yield from _not_normal(samples, names, sign, paired=samples.balanced and not method.needs_independence)
    best = [names[i] for i in np.flatnonzero(samples.means == samples.means.max())]
    if len(best) > 1:
        yield Finding("tie", f"{listing(best)} are tied for the best mean.", best)
    if name == "tukey" and samples.k > MOST_FOR_ALL_PAIRS:
        message = (
            f"Among more than {MOST_FOR_ALL_PAIRS} systems, only the pairs with the best mean are listed."
        )
        yield Finding("procedure", message)


def _not_normal(samples: FixedData, names: list[str], sign: int, paired: bool) -> Iterator[Finding]:
    leaders = np.argsort(-samples.means, kind="stable")[:MOST_EXAMINED].tolist()
    leader = names[leaders[0]]
    n = int(samples.n.min())
    doubts = Doubts({system: samples.columns[system] for system in leaders}, leaders[0], paired)
    varied = [system for system in doubts.rivals if paired and samples.variances[system] > 0]
    if steady := [names[system] for system in varied if doubts.times_differed(system) == 0]:
        message = (
            f"{listing(steady)} kept a constant distance from {leader!r}, or never differed from it, so any "
            f"interval between them has no width. {unseen_events(n)} If one could part them, get more replications."
        )
        yield Finding("lockstep", message, [leader, *steady])
    elif few := doubts.with_few_events():
        what = kind_of_output(doubts, rarely="differs between systems only rarely")
        message = (
            f"The output is {what}, with too few exceptions for a method that assumes normal output, so the "
            "confidence may be far lower than stated. Get more replications."
        )
        yield Finding("few_events", message, [names[system] for system in sorted(few)])
    elif (skewness := doubts.skewness(n)) is not None:
        about = float(f"{replications_to_allow_for(skewness):.1e}")
        message = (
            f"The output is too skewed (skewness {sign * skewness:.1f}) for {n:,} replications, so the confidence may "
            f"be lower than stated. Get about {about:,.0f} or more of each."
        )
        yield Finding("skewed", message)
    if not doubts.is_zero_one and (constant := [names[i] for i in np.flatnonzero(samples.variances == 0)]):
        message = (
            f"The output of {listing(constant)} is constant. Check that the model does not ignore its seed."
        )
        yield Finding("constant", message, constant)
