"""`analyze`: which systems may be best, judging by output that already exists."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from orchestrator.contest import refusals
from procedures import assumptions
from procedures.analysis import METHODS, MOST_FOR_ALL_PAIRS, Method, Samples
from procedures.procedure import check_alpha
from procedures.settings import Alpha, Settings, suggest
from simselect.data.observations import read_observations
from simselect.records import AnalysisRecord, AnalyzedSystem, Pair
from simselect.run.options import Goal, plain_errors
from simselect.views.analysis_text import analysis_summary
from simselect.views.live_line import notices_if_watched
from simselect.wording import listing
from workers.errors import InputError


class Analysis(AnalysisRecord):
    """What `analyze` found. `subset` has the names that may be best. It prints as a table."""

    def __str__(self) -> str:
        return analysis_summary(self).text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return analysis_summary(self).html()


class _Options(Settings):
    goal: Goal
    alpha: Alpha
    metric: str | None


def analyze(
    path_or_mapping: Any, *, goal: str, method: str = "screen", alpha: float = 0.05, metric: str | None = None
) -> Analysis:
    """Compare systems by a file of their output, or by a mapping of each name to its values.

    `method` is "screen" (any variances, and common random numbers), "gupta", "mcb" or "tukey" (independent
    systems with equal variances), or for two systems "welch", "pooled" or "paired".
    """
    with plain_errors():
        alpha = _Options(goal=goal, alpha=alpha, metric=metric).alpha
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method = {method!r}, but there is no such method. {suggest(method, METHODS)}")
    with notices_if_watched():
        read = read_observations(path_or_mapping, metric)
    observed = {name: columns[read.key] for name, columns in read.systems.items()}
    names, sign = list(observed), 1 if goal == "max" else -1
    if len(names) < 2:
        raise InputError(f"The data has {len(names)} system, but it takes at least 2 to compare.")
    if short := [name for name in names if len(observed[name]) < 2]:
        raise InputError(f"{listing(short)}: fewer than 2 replications, and a variance needs 2. Add more.")
    samples = Samples([sign * values for values in observed.values()])
    with refusals():
        check_alpha(alpha, samples.k)
        found = METHODS[method].compare(samples, alpha)
    means, sds = (sign * samples.means + 0.0).tolist(), np.sqrt(samples.variances).tolist()
    intervals = (
        [None] * samples.k
        if found.intervals is None
        else map(tuple, np.sort(sign * found.intervals + 0.0).tolist())
    )
    differences = [(names[a], names[b], means[a] - means[b], half) for a, b, half in found.pairs]
    return Analysis(
        method=method,
        goal=cast(Any, goal),
        alpha=alpha,
        systems=list(map(AnalyzedSystem, names, samples.n.tolist(), means, sds, cast(Any, intervals))),
        pairs=[
            Pair(a, b, difference, (difference - half, difference + half))
            for a, b, difference, half in differences
        ],
        subset=[name for name, kept in zip(names, found.subset) if kept],
        warnings=list(_cautions(method, METHODS[method], samples, names, sign)),
    )


def _cautions(name: str, method: Method, samples: Samples, names: list[str], sign: int) -> Iterator[str]:
    scores = assumptions.standard_scores(samples.centred)
    correlation = assumptions.strong_correlation(scores)
    if method.needs_equal_variances and assumptions.unequal_variances(samples.n, samples.variances):
        low, high = np.sqrt([samples.variances.min(), samples.variances.max()])
        yield (
            f"{name} assumes equal variances, but the standard deviations run from {low:.3g} to {high:.3g}. "
            f"Use {'welch' if name == 'pooled' else 'screen'}, which does not."
        )
    if correlation is not None and method.needs_independence:
        yield (
            f"{name} assumes independent systems, but their replications have a mean correlation of "
            f"{correlation:.2f}, as with common random numbers. Use {'paired' if samples.k == 2 else 'screen'}."
        )
    elif correlation is not None and correlation < 0 and not samples.balanced:
        yield "With unequal counts, screen assumes correlations of at least 0, but these are negative."
    if (skewness := assumptions.strong_skewness(scores, crn=True)) is not None:
        yield (
            f"The output is strongly skewed (skewness {sign * skewness:.1f}) and the method assumes normal output, so "
            "the confidence may be lower than stated. More replications help."
        )
    if constant := [names[i] for i in np.flatnonzero(samples.variances == 0)]:
        yield f"The output of {listing(constant)} is constant. Check that the model does not ignore its seed."
    if len(best := [names[i] for i in np.flatnonzero(samples.means == samples.means.max())]) > 1:
        yield f"{listing(best)} are tied for the best mean."
    if name == "tukey" and samples.k > MOST_FOR_ALL_PAIRS:
        yield f"Among more than {MOST_FOR_ALL_PAIRS} systems, only the pairs with the best mean are listed."
